//! The values that properties have before anything sets them.

use std::collections::BTreeMap;
use std::path::Path;

use super::rules;
use crate::base::Error;
use crate::base::os::follow_links;
use crate::config::kernel;
use crate::formats::text_file;

const FILES: [&str; 3] = ["system/build.prop", "vendor/build.prop", "etc/bootplay/build.prop"];

/// The kernel's `androidboot.*` arguments, then the `build.prop` files. The last definition wins.
pub fn read(root: &Path) -> BTreeMap<String, String> {
    with_files(root, of_kernel(root))
}

/// The same, but never with this machine's arguments in place of those that `root` lacks.
pub fn read_inside(root: &Path) -> BTreeMap<String, String> {
    with_files(root, if kernel::is_inside(root) { of_kernel(root) } else { BTreeMap::new() })
}

fn of_kernel(root: &Path) -> BTreeMap<String, String> {
    let arguments = kernel::arguments(root).into_iter();
    let arguments = arguments.map(|(name, value)| (name, value.unwrap_or_default()));
    let bootconfig = kernel::read_proc(root, "/proc/bootconfig");
    arguments
        .chain(bootconfig.lines().filter_map(bootconfig_line))
        .filter_map(|(name, value)| {
            Some((format!("ro.boot.{}", name.strip_prefix("androidboot.")?), value))
        })
        .collect()
}

fn with_files(root: &Path, mut defaults: BTreeMap<String, String>) -> BTreeMap<String, String> {
    for path in FILES.map(|file| follow_links(root, &root.join(file))) {
        match text_file::read(&path) {
            Ok(text) => add_build_prop(&mut defaults, &path, &text.unwrap_or_default()),
            Err(error) => log::warn!("{error}"),
        }
    }
    defaults
}

/// The kernel prints `key = "value"`, and an array as `key = "a", "b"`, which Android joins.
fn bootconfig_line(line: &str) -> Option<(String, String)> {
    let (name, values) = line.split_once('=')?;
    let value = values.trim().trim_matches('"').replace("\", \"", ",");
    Some((name.trim().to_owned(), value))
}

fn add_build_prop(defaults: &mut BTreeMap<String, String>, path: &Path, text: &str) {
    for (line, number) in text.lines().map(str::trim).zip(1..) {
        let definition = line.split_once('=').map(|(name, value)| (name.trim(), value.trim()));
        let warn = |error: Error| log::warn!("{}", error.in_file(path.display()).at_line(number));
        let remedy = match definition {
            _ if line.is_empty() || line.starts_with('#') => continue,
            Some((name, value)) if rules::is_name(name) => {
                doubt_about(name, value).into_iter().for_each(warn);
                defaults.insert(name.to_owned(), value.to_owned());
                continue;
            }
            _ if line.starts_with("import ") => "copy that file's lines here",
            _ => "write NAME=VALUE, or begin a comment with #",
        };
        warn(Error::new(format_args!("ignoring \"{line}\"")).remedy(remedy));
    }
}

/// Android takes all that follows the `=` as the value, which its writer may not have expected.
fn doubt_about(name: &str, value: &str) -> Option<Error> {
    let (cause, remedy) = if value.contains(" #") || value.contains("\t#") {
        ("the # and what follows it are", "put a comment on a line of its own")
    } else if value.starts_with(['"', '\'', '“']) && value.ends_with(['"', '\'', '”']) {
        ("the quotes are", "leave them out")
    } else {
        return None;
    };
    Some(Error::new(format_args!("as on Android, {cause} part of {name}")).remedy(remedy))
}
