//! A message that sends the user to a command of ours has a test that goes there.

use std::fs;

use crate::source::{Source, repository};

/// Most remedies are followed in the first. The others need a socket, a card or a decoder.
const FOLLOWERS: [&str; 4] = [
    "tests/cli/remedies.rs",
    "tests/cli/protocols/stress.rs",
    "tests/machine/devices.rs",
    "tests/board/stock.rs",
];

const COMMANDS: &str =
    "--help check doctor getprop manual message pack play prepare propd quit render setprop";

/// The strings that stand on one line of code, cut at their placeholders.
fn phrases(code: &str) -> impl Iterator<Item = &str> {
    let lines = code.lines().take_while(|line| *line != "mod tests {");
    let lines = lines.filter(|line| !line.trim_start().starts_with("//"));
    let strings = lines.flat_map(|line| line.split('"').skip(1).step_by(2));
    strings.flat_map(|string| string.split(['{', '}']).step_by(2)).map(str::trim)
}

fn names_a_command(phrase: &str) -> bool {
    let words = Vec::from_iter(phrase.split([' ', '`']));
    words.windows(2).any(|two| two[0] == "bootplay" && COMMANDS.split(' ').any(|it| it == two[1]))
}

#[test]
fn every_remedy_that_names_a_command_is_followed_by_a_test() {
    let tests = FOLLOWERS.map(|name| fs::read_to_string(repository(name)).unwrap()).concat();
    let source = Source::read();
    // The help has examples, and no remedies.
    let is_product = |path: &[String]| path.iter().all(|name| name != "cli" && name != "tests");
    let product = source.0.iter().filter(|(path, _)| is_product(path));
    let remedies = product.flat_map(|(_, code)| phrases(code)).filter(|it| names_a_command(it));
    let (followed, others): (Vec<_>, Vec<_>) = remedies.partition(|it| tests.contains(it));
    assert!(others.is_empty(), "follow these in {}: {others:#?}", FOLLOWERS[0]);
    assert!(followed.len() > 20, "{followed:#?}");
}
