//! Gathers the entries of every layer and settles which are in force.

use std::error::Error as _;
use std::ffi::OsString;
use std::path::Path;

use clap::error::ContextKind;
use clap::{Args, Command};

use super::{Config, DEFAULTS_FILE, Entry, FILE, Origin, file};
use crate::base::os::{follow_links, rooted};
use crate::base::{Error, Result};
use crate::formats::animation::is_firmware;

const ENVIRONMENT: [(&str, &str); 2] =
    [("root", "BOOTPLAY_ROOT"), ("runtime-dir", "BOOTPLAY_RUNTIME_DIR")];

pub struct Layers {
    /// One entry for each option, each with a good value.
    entries: Vec<Entry>,
    warnings: Vec<Error>,
}

/// The options, as a command of their own.
pub fn definition() -> Command {
    Config::augment_args(Command::new("bootplay")).no_binary_name(true).disable_help_flag(true)
}

/// What the environment and the flags say, the weaker first.
fn own_entries(flags: &[Entry]) -> Vec<Entry> {
    let variable = |&(key, name): &(&str, &'static str)| {
        let value = std::env::var_os(name).filter(|value| !value.is_empty())?;
        Some(Entry::new(key, value, Origin::Environment(name)))
    };
    ENVIRONMENT.iter().filter_map(variable).chain(flags.to_vec()).collect()
}

pub fn names_root(flags: &[Entry]) -> bool {
    root_in(&own_entries(flags)).is_some()
}

impl Layers {
    pub fn of_flags(flags: &[Entry]) -> Self {
        let mut layers = Self { entries: defaults(), warnings: Vec::new() };
        for flag in flags {
            layers.put(flag.clone());
        }
        layers
    }

    pub fn read_with(flags: &[Entry], kernel_entries: fn(&Path) -> Vec<Entry>) -> Self {
        let own = own_entries(flags);
        // Each layer may move the root under which the weaker ones are found.
        let kernel = kernel_entries(root_in(&own).unwrap_or(Path::new("/")));
        let root = root_in(&own).or(root_in(&kernel)).unwrap_or(Path::new("/"));
        let read = |name| file::entries(&follow_links(root, &root.join(name)));
        let files = [DEFAULTS_FILE, FILE].map(read).into_iter().flatten();

        let mut layers = Self { entries: defaults(), warnings: Vec::new() };
        for entry in files.chain(kernel.into_iter().map(Ok)) {
            match entry.and_then(checked) {
                Ok(entry) => layers.put(entry),
                Err(warning) => layers.warnings.push(warning),
            }
        }
        own.into_iter().for_each(|entry| layers.put(entry));
        layers
    }

    pub fn resolve(self) -> (Config, Vec<Error>) {
        let mut config = Config::of(&self.entries)
            .expect("each entry was accepted alone, and no option depends on another");

        config.entries = self.entries;
        // The device's own files name its media by the paths that the device has.
        let mut is_settled = ["media", "music", "font"].map(|key| config.is_flag(key));
        is_settled[0] |= config.media.as_deref().is_some_and(is_firmware);
        let paths = [&mut config.media, &mut config.music, &mut config.font];
        for (path, is_settled) in paths.into_iter().zip(is_settled) {
            path.iter_mut().filter(|_| !is_settled).for_each(|it| *it = rooted(&config.root, it));
        }
        if !config.is_flag("pipeline")
            && let Some(file) = config.pipeline.as_mut().filter(|it| it.starts_with('/'))
        {
            *file = rooted(&config.root, Path::new(file)).to_string_lossy().into_owned();
        }
        // Not `rooted`: an area that is yet to be made must not give way to this machine's.
        if !config.is_flag("property-area")
            && let Some(dir) = &mut config.property_area
        {
            let inside = config.root.join(dir.strip_prefix("/").unwrap_or(dir));
            *dir = follow_links(&config.root, &inside);
        }
        if config.shutdown && config.is_flag("shutdown") {
            config.turn_to_shutdown();
        }
        (config, self.warnings)
    }

    fn put(&mut self, entry: Entry) {
        let Some(slot) = self.entries.iter_mut().find(|slot| slot.key == entry.key) else { return };
        if let (Origin::File { path, line }, Origin::File { path: other, .. }) =
            (&slot.origin, &entry.origin)
            && path == other
        {
            let cause = format!("{} is also set on line {line}, and this one counts", entry.key);
            self.warnings.push(entry.origin.error(cause).remedy("remove one of them"));
        }
        *slot = entry;
    }
}

fn defaults() -> Vec<Entry> {
    Config::DEFAULTS.iter().map(|(key, value)| Entry::new(key, value, Origin::Default)).collect()
}

/// The entry, if it has a good value. An empty one stands for the default.
fn checked(entry: Entry) -> Result<Entry> {
    // It would turn one slow boot into a failed service.
    if entry.key == "strict" {
        let error = entry.origin.error("ignoring strict, which is for tests and not for a boot");
        return Err(error.remedy("give --strict on bootplay's command line"));
    }
    let mut entries = defaults();
    let Some(index) = entries.iter().position(|it| it.key == entry.key) else {
        let remedy = match context(refusal(&entry).as_ref(), ContextKind::SuggestedArg) {
            Some(similar) => format!("did you mean {}?", similar.trim_start_matches('-')),
            None => "bootplay --help lists them".to_owned(),
        };
        let cause = format!("there is no option \"{}\"", entry.key);
        return Err(entry.origin.error(cause).remedy(remedy));
    };
    if !entry.value.is_empty() {
        entries[index] = entry;
    }
    let (is_good, entry) = (Config::of(&entries).is_some(), entries.swap_remove(index));
    if is_good {
        return Ok(entry);
    }
    let refusal = refusal(&entry);
    let expected = context(refusal.as_ref(), ContextKind::ValidValue)
        .map(|values| format!("expected one of {values}"))
        .or_else(|| Some(refusal.as_ref()?.source()?.to_string()))
        .unwrap_or_else(|| "see bootplay --help".to_owned());
    let cause = format!("ignoring {} = \"{}\"", entry.key, entry.value.display());
    Err(entry.origin.error(cause).remedy(expected))
}

/// What would be said of it as a flag.
fn refusal(entry: &Entry) -> Option<clap::Error> {
    definition().try_get_matches_from(words([entry])).err()
}

fn context(refusal: Option<&clap::Error>, kind: ContextKind) -> Option<String> {
    Some(refusal?.get(kind)?.to_string())
}

pub fn words<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> impl Iterator<Item = OsString> {
    let (media, flags): (Vec<_>, Vec<_>) = entries.into_iter().partition(|e| e.key == "media");
    let flags = flags.into_iter().map(Entry::as_word);
    let media = media.into_iter().flat_map(|media| ["--".into(), media.as_word()]);
    flags.chain(media)
}

fn root_in(entries: &[Entry]) -> Option<&Path> {
    let entry = entries.iter().rfind(|entry| entry.key == "root" && !entry.value.is_empty())?;
    Some(Path::new(&entry.value))
}
