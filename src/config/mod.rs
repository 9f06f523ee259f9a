//! The configuration in force: flags over the environment, over the kernel command line, over
//! `/etc/bootplay.toml`, over a package's defaults.
//!
//! Every layer yields [`Entry`]s of text, and all text goes through the parsers of the flags, so an
//! option means the same wherever it is written.

mod file;
pub mod kernel;
mod layers;
mod options;
mod reading;
#[cfg(test)]
mod tests;
mod values;

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{ArgMatches, Command};

use self::layers::Layers;
pub use self::options::Config;
pub use self::values::*;
use crate::base::Error;

/// Under the root.
pub const FILE: &str = "etc/bootplay.toml";

/// In the same form, for a package to change a default without touching the administrator's file.
const DEFAULTS_FILE: &str = "usr/lib/bootplay/defaults.toml";

/// One option's value as it was written, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// As the flag is spelled, without its dashes.
    pub key: String,
    pub value: OsString,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    Default,
    File { path: PathBuf, line: usize },
    Kernel,
    Environment(&'static str),
    Flag,
}

/// The flags of `play` as they were given, before the other layers are put under them.
#[derive(Clone, Debug, Default)]
pub struct PlayOptions {
    flags: Vec<Entry>,
}

/// The two options that every command takes, and the player's property area.
#[derive(Clone, Debug)]
pub struct Places {
    pub root: PathBuf,
    pub runtime_dir: Option<PathBuf>,
    pub property_area: Option<PathBuf>,
}

impl Config {
    /// Every option, with its value and where that came from.
    pub fn describe(&self) -> &[Entry] {
        &self.entries
    }

    /// Drops the media and the music that the device's own files name, which are for its boot.
    pub fn turn_to_shutdown(&mut self) {
        self.shutdown = true;
        for (key, path) in [("media", &mut self.media), ("music", &mut self.music)] {
            let is_the_devices = |it: &&mut Entry| it.key == key && it.origin != Origin::Flag;
            if let Some(entry) = self.entries.iter_mut().find(is_the_devices) {
                (*entry, *path) = (Entry::new(key, "", Origin::Default), None);
            }
        }
    }

    pub fn shows_progress_bar(&self) -> bool {
        self.progress_bar.unwrap_or(self.protocols.any())
    }

    pub fn is_default(&self, key: &str) -> bool {
        self.entries.iter().all(|entry| entry.key != key || entry.origin == Origin::Default)
    }

    pub fn is_flag(&self, key: &str) -> bool {
        self.entries.iter().any(|entry| entry.key == key && entry.origin == Origin::Flag)
    }
}

impl PlayOptions {
    /// `None` unless the words are these options and nothing else.
    pub fn parse(words: &[OsString]) -> Option<Self> {
        // Each building of the definition delays the first picture, and a boot gives no words.
        if words.is_empty() {
            return Some(Self::default());
        }
        let mut definition = layers::definition();
        let matches = definition.try_get_matches_from_mut(words).ok()?;
        Some(Self::given(&definition, &matches))
    }

    fn given(definition: &Command, matches: &ArgMatches) -> Self {
        let given = |arg: &clap::Arg| {
            let id = arg.get_id().as_str();
            let value = matches.try_get_raw(id).ok()??.next()?;
            (matches.value_source(id)? == ValueSource::CommandLine)
                .then(|| Entry::new(id, value, Origin::Flag))
        };
        Self { flags: definition.get_arguments().filter_map(given).collect() }
    }

    /// The configuration in force, and what is wrong in the file or the kernel's arguments.
    pub fn load_with_warnings(&self) -> (Config, Vec<Error>) {
        Layers::read_with(&self.flags, kernel::entries).resolve()
    }

    /// The same for a `--root` that is to boot elsewhere, and not with this kernel's arguments.
    pub fn load_for_image(&self) -> (Config, Vec<Error>) {
        Layers::read_with(&self.flags, kernel::entries_inside).resolve()
    }

    /// The flags over the defaults, with no file read.
    pub fn load_flags(&self) -> Config {
        Layers::of_flags(&self.flags).resolve().0
    }

    /// Whether a flag or the environment gives `--root`.
    pub fn names_root(&self) -> bool {
        layers::names_root(&self.flags)
    }

    /// The definitions of some of the options, for a command that takes only those.
    pub fn arguments(keys: &[&str]) -> Vec<clap::Arg> {
        let is_wanted =
            |arg: &&clap::Arg| keys.contains(&&*arg.get_id().as_str().replace('_', "-"));
        layers::definition().get_arguments().filter(is_wanted).cloned().collect()
    }

    /// The places in force. Mistakes in the player's options are left for the player to report.
    pub fn places(&self) -> Places {
        let (Config { root, runtime_dir, property_area, .. }, _) = self.load_with_warnings();
        Places { root, runtime_dir, property_area }
    }

    /// The words of a command line that gives the same options.
    pub fn words(&self) -> Vec<OsString> {
        layers::words(&self.flags).collect()
    }

    /// MEDIA, if the command line has it.
    pub fn media(&self) -> Option<&OsStr> {
        self.flags.iter().find(|flag| flag.key == "media").map(|flag| &*flag.value)
    }

    /// The first flag given that no command but `play` takes.
    pub fn first_local_flag(&self) -> Option<String> {
        let flag = self.flags.iter().find(|flag| !["root", "runtime-dir"].contains(&&*flag.key))?;
        Some(flag.as_word().to_string_lossy().into_owned())
    }
}

impl clap::Args for PlayOptions {
    fn augment_args(command: Command) -> Command {
        Config::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Config::augment_args_for_update(command)
    }
}

impl clap::FromArgMatches for PlayOptions {
    fn from_arg_matches(matches: &ArgMatches) -> clap::error::Result<Self> {
        Ok(Self::given(&layers::definition(), matches))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        self.flags.extend(Self::from_arg_matches(matches)?.flags);
        Ok(())
    }
}

impl Entry {
    /// Keys are the same in any letter case, and with dashes, underscores or spaces.
    fn new(key: &str, value: impl Into<OsString>, origin: Origin) -> Self {
        let key = key.trim().trim_start_matches('-').to_lowercase().replace(['_', ' '], "-");
        Self { key, value: value.into(), origin }
    }

    /// The word of a command line that says the same.
    fn as_word(&self) -> OsString {
        let mut word = OsString::new();
        if self.key != "media" {
            word.push(format!("--{}=", self.key));
        }
        word.push(&self.value);
        word
    }
}

impl Origin {
    /// A complaint about what is written here.
    fn error(&self, cause: impl fmt::Display) -> Error {
        match self {
            Self::File { path, line } => Error::new(cause).in_file(path.display()).at_line(*line),
            other => Error::new(cause).in_file(other),
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Default => f.write_str("default"),
            Self::File { path, line } => write!(f, "{}:{line}", path.display()),
            Self::Kernel => f.write_str("kernel command line"),
            Self::Environment(variable) => f.write_str(variable),
            Self::Flag => f.write_str("command line"),
        }
    }
}
