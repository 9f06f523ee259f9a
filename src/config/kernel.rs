//! The kernel's command line.

use std::path::Path;

use super::{Entry, Origin};
use crate::base::os::{file, rooted};

/// The `bootplay.KEY=VALUE` arguments. A key alone is a switch that is on.
pub(super) fn entries(root: &Path) -> Vec<Entry> {
    let entry = |(name, value): (String, Option<String>)| {
        let (prefix, key) = name.split_once('.')?;
        let value = value.unwrap_or_else(|| "true".to_owned());
        prefix.eq_ignore_ascii_case("bootplay").then(|| Entry::new(key, value, Origin::Kernel))
    };
    arguments(root).into_iter().filter_map(entry).collect()
}

/// The same, but never this machine's in place of those that `root` lacks.
pub(super) fn entries_inside(root: &Path) -> Vec<Entry> {
    if is_inside(root) { entries(root) } else { Vec::new() }
}

pub fn is_inside(root: &Path) -> bool {
    root.join("proc/cmdline").exists()
}

/// Each argument's name, and its value if it has an `=`.
pub fn arguments(root: &Path) -> Vec<(String, Option<String>)> {
    split(&read_proc(root, "/proc/cmdline"))
}

/// A file that the kernel makes, unless `root` has one to stand in for it. Empty if there is none.
pub fn read_proc(root: &Path, path: &str) -> String {
    let file = file::open(&rooted(root, Path::new(path)));
    let bytes = file.and_then(|file| file::read_up_to(file, file::MIB)).ok().flatten();
    String::from_utf8_lossy(&bytes.unwrap_or_default()).into_owned()
}

/// Splits as the kernel does: at white space outside of double quotes, with no escapes.
fn split(line: &str) -> Vec<(String, Option<String>)> {
    let mut quoted = false;
    let words = line.split(|c: char| {
        quoted ^= c == '"';
        !quoted && c.is_ascii_whitespace()
    });
    let argument = |word: &str| {
        let word = word.trim_end_matches('\n').replace('"', "");
        match word.split_once('=') {
            Some((name, value)) => (name.to_owned(), Some(value.to_owned())),
            None => (word, None),
        }
    };
    words.filter(|word| !word.is_empty()).map(argument).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_hold_a_value_or_a_whole_argument_together() {
        let arguments = split("quiet  a=\"x y\"\t\"b=p q=r\" c=\n");
        let arguments: Vec<_> = arguments.iter().map(|(n, v)| (n.as_str(), v.as_deref())).collect();
        let expected = [("quiet", None), ("a", Some("x y")), ("b", Some("p q=r")), ("c", Some(""))];
        assert_eq!(arguments, expected);
    }
}
