//! Tells a mistyped command from the name of some media.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::error::ErrorKind;
use clap::{Arg, Command, CommandFactory};

use super::Cli;

/// What to write, and the words that people and other splash programs have for it.
const SYNONYMS: &[(&str, &str)] = &[
    ("play", "start run show show-splash open preview"),
    ("quit", "stop exit end kill close cancel abort halt hide hide-splash deactivate"),
    ("message", "msg display-message say"),
    ("setprop", "set"),
    ("getprop", "get"),
    ("propd", "daemon serve"),
    ("render", "export"),
    ("check", "validate verify test lint inspect probe"),
    ("prepare", "prep cache"),
    ("pack", "make create build convert zip"),
    ("doctor", "status info diagnose debug list"),
    ("manual", "man"),
    ("help", "usage"),
    ("--version", "version"),
    ("--shutdown", "shutdown poweroff"),
];

/// The error for a bare word that is no file and looks meant as a command.
pub fn refuse(word: &OsStr) -> Option<clap::Error> {
    let word = word.to_str().filter(|word| !word.contains(['/', '.']))?;
    let meant = meant_by(&word.to_lowercase())?;
    if Path::new(word).symlink_metadata().is_ok() {
        return None;
    }
    let mut cli = Cli::command();
    let is_built =
        meant.starts_with('-') || meant == "help" || cli.find_subcommand(meant).is_some();
    let hint = match is_built {
        true => format!("did you mean 'bootplay {meant}'?"),
        false => format!("this build leaves out 'bootplay {meant}'"),
    };
    let message = format!("'{word}' is neither a command nor a file; {hint}");
    Some(cli.error(ErrorKind::InvalidSubcommand, message))
}

/// The first word that is neither a flag nor a flag's value.
pub fn first_operand(words: &[OsString]) -> Option<&OsStr> {
    let cli = Cli::command();
    let mut words = words.iter();
    loop {
        let word = words.next()?;
        match word.to_str().filter(|word| word.starts_with('-')) {
            Some(flag) if takes_next_word(&cli, flag) => _ = words.next(),
            Some(_) => {}
            None => return Some(word),
        }
    }
}

fn takes_next_word(cli: &Command, flag: &str) -> bool {
    let is_it = |arg: &&Arg| flag.strip_prefix("--").is_some_and(|it| arg.get_long() == Some(it));
    cli.get_arguments().find(is_it).is_some_and(|arg| !arg.is_require_equals_set())
}

fn meant_by(word: &str) -> Option<&'static str> {
    let mut commands = SYNONYMS.iter().map(|(command, _)| *command);
    let by_synonym = SYNONYMS.iter().find(|(_, others)| others.split(' ').any(|it| it == word));
    let within = |slips| {
        commands.clone().find(|command| {
            let command = command.trim_start_matches('-');
            // Two slips turn a short word into any other.
            (slips < 2 || command.len() > 4) && is_near(word.as_bytes(), command.as_bytes(), slips)
        })
    };
    let by_spelling = || (0..=2).find_map(within);
    let meant = by_synonym.map(|(command, _)| *command).or_else(by_spelling);
    meant.or_else(|| commands.find(|command| word.len() >= 3 && command.starts_with(word)))
}

/// A slip is a letter that is added, left out, replaced, or swapped with the next.
fn is_near(typed: &[u8], meant: &[u8], slips: usize) -> bool {
    let after_slip = |skip_typed: usize, skip_meant: usize| {
        let rests = typed.get(skip_typed..).zip(meant.get(skip_meant..));
        slips > 0 && rests.is_some_and(|(typed, meant)| is_near(typed, meant, slips - 1))
    };
    match (typed, meant) {
        ([], []) => true,
        ([a, typed @ ..], [b, meant @ ..]) if a == b => is_near(typed, meant, slips),
        ([a, b, ..], [c, d, ..]) if (a, b) == (d, c) && after_slip(2, 2) => true,
        _ => after_slip(1, 0) || after_slip(0, 1) || after_slip(1, 1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_is_known_and_the_usual_names_of_media_are_like_none() {
        for command in Cli::command().get_subcommands().map(Command::get_name) {
            assert_eq!(meant_by(command), Some(command));
        }
        for word in ["intro", "boot", "splash", "logo", "frames", "bootvideo", "part0", "a", ""] {
            assert_eq!(meant_by(word), None, "{word}");
        }
    }
}
