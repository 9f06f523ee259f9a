//! `link/startup.ld` names our functions by their paths, so a move or a new name voids it in silence.

use std::fs;

use crate::source::{ItemPath, Source, repository};

/// A few lost names cost a few pages, which is not worth the time that renewing the list takes.
const MOST_PERCENT_LOST: usize = 2;

#[test]
fn the_order_of_the_binary_names_code_that_exists() {
    let script = fs::read_to_string(repository("link/startup.ld")).unwrap();
    let source = Source::read();
    let paths = Vec::from_iter(script.lines().filter_map(own_path));
    let lost = Vec::from_iter(
        paths.iter().filter(|path| !exists(&source, path)).map(|path| path.join("::")),
    );
    assert!(paths.len() > 100, "only {} of our names can be read in link/startup.ld", paths.len());
    assert!(
        lost.len() * 100 <= paths.len() * MOST_PERCENT_LOST,
        "link/startup.ld is stale, so run scripts/order-startup; these are gone: {lost:#?}"
    );
}

#[test]
fn a_moved_or_renamed_function_counts_as_lost() {
    let module = vec!["base".to_owned(), "clock".to_owned()];
    let source = Source([(module, "impl Clock { fn now() {} }".into())].into());
    let cases = [
        (".text._ZN8bootplay4base5clock5Clock3now*", true),
        (".text._ZN8bootplay4base5clock5Clock3now28_$u7b$$u7b$closure$u7d$$u7d$*", true),
        (".text._ZN4core3ptr48drop_in_place$LT$bootplay..base..clock..Clock$GT$*", true),
        (".text._ZN8bootplay5clock5Clock3now*", false),
        (".text._ZN8bootplay4base5clock5Clock2no*", false),
        (".text._ZN4core3ptr48drop_in_place$LT$bootplay..base..clock..Timer$GT$*", false),
    ];
    for (line, expected) in cases {
        assert_eq!(exists(&source, &own_path(line).unwrap()), expected, "{line}");
    }
}

/// The first path into our crate that a section's mangled name holds.
fn own_path(line: &str) -> Option<ItemPath> {
    let Some((_, mut rest)) = line.split_once("_ZN8bootplay") else {
        let path = line.split_once("bootplay..")?.1.split('$').next()?;
        return Some(path.split("..").map(str::to_owned).collect());
    };
    let mut path = Vec::new();
    loop {
        let after_length = rest.trim_start_matches(|digit: char| digit.is_ascii_digit());
        let Ok(length) = rest[..rest.len() - after_length.len()].parse() else { return Some(path) };
        let name;
        (name, rest) = after_length.split_at_checked(length)?;
        // A closure or an `impl` block has no name in the source.
        if !name.contains('$') {
            path.push(name.to_owned());
        }
    }
}

fn exists(source: &Source, path: &[String]) -> bool {
    let module = source.module_of(path);
    let Some(text) = source.0.get(module) else { return false };
    let words = Vec::from_iter(text.split(|mark: char| !mark.is_alphanumeric() && mark != '_'));
    path[module.len()..].iter().all(|name| words.contains(&name.as_str()))
}
