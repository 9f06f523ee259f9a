//! Gathers the entries of every layer and settles which are in force.

use std::error::Error as _;
use std::ffi::OsString;
use std::path::Path;

use clap::error::ContextKind;
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};

use super::{Config, DEFAULTS_FILE, Entry, FILE, Origin, file, follow_links, kernel, rooted};
use crate::animation::is_firmware;
use crate::error::{Error, Result};

const ENVIRONMENT: [(&str, &str); 2] =
    [("root", "BOOTPLAY_ROOT"), ("runtime-dir", "BOOTPLAY_RUNTIME_DIR")];

pub struct Layers {
    parser: Command,
    /// One entry for each option, each of them accepted by the parser.
    entries: Vec<Entry>,
    warnings: Vec<Error>,
}

/// The options, as a command of their own.
pub fn definition() -> Command {
    Config::augment_args(Command::new("bootplay")).no_binary_name(true).disable_help_flag(true)
}

impl Layers {
    pub fn read(flags: &[Entry]) -> Self {
        let variable = |&(key, name): &(&str, &'static str)| {
            let value = std::env::var_os(name).filter(|value| !value.is_empty())?;
            Some(Entry::new(key, value, Origin::Environment(name)))
        };
        let own: Vec<_> = ENVIRONMENT.iter().filter_map(variable).chain(flags.to_vec()).collect();
        // Each layer may move the root under which the weaker ones are found.
        let kernel = kernel::entries(root_in(&own).unwrap_or(Path::new("/")));
        let root = root_in(&own).or(root_in(&kernel)).unwrap_or(Path::new("/"));
        let read = |name| file::entries(&follow_links(root, &root.join(name)));
        let files = [DEFAULTS_FILE, FILE].map(read).into_iter().flatten();

        let parser = definition();
        let entries = parser.get_arguments().map(default_entry).collect();
        let mut layers = Self { parser, entries, warnings: Vec::new() };
        for entry in files.chain(kernel.into_iter().map(Ok)) {
            match entry.and_then(|entry| layers.checked(entry)) {
                Ok(entry) => layers.put(entry),
                Err(warning) => layers.warnings.push(warning),
            }
        }
        own.into_iter().for_each(|entry| layers.put(entry));
        layers
    }

    pub fn resolve(mut self) -> (Config, Vec<Error>) {
        let given = self.entries.iter().filter(|entry| entry.origin != Origin::Default);
        let mut config = parse(&mut self.parser, given)
            .and_then(|matches| Config::from_arg_matches(&matches))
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

    /// The entry, if the parser accepts it. An empty value stands for the default.
    fn checked(&mut self, entry: Entry) -> Result<Entry> {
        let default = self.parser.get_arguments().map(default_entry).find(|d| d.key == entry.key);
        if entry.value.is_empty()
            && let Some(default) = default
        {
            return Ok(default);
        }
        let refusal = match parse(&mut self.parser, [&entry]) {
            Ok(_) if default.is_some() => return Ok(entry),
            outcome => outcome.err(),
        };
        let context = |kind| Some(refusal.as_ref()?.get(kind)?.to_string());
        let Entry { key, value, origin } = &entry;
        if default.is_none() {
            let remedy = match context(ContextKind::SuggestedArg) {
                Some(similar) => format!("did you mean {}?", similar.trim_start_matches('-')),
                None => "bootplay --help lists them".to_owned(),
            };
            return Err(origin.error(format_args!("there is no option \"{key}\"")).remedy(remedy));
        }
        let expected = context(ContextKind::ValidValue)
            .map(|values| format!("expected one of {values}"))
            .or_else(|| Some(refusal.as_ref()?.source()?.to_string()))
            .unwrap_or_else(|| "see bootplay --help".to_owned());
        let cause = format!("ignoring {key} = \"{}\"", value.display());
        Err(origin.error(cause).remedy(expected))
    }
}

fn parse<'a>(
    parser: &mut Command,
    entries: impl IntoIterator<Item = &'a Entry>,
) -> clap::error::Result<ArgMatches> {
    parser.try_get_matches_from_mut(words(entries))
}

pub fn words<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> impl Iterator<Item = OsString> {
    let (media, flags): (Vec<_>, Vec<_>) = entries.into_iter().partition(|e| e.key == "media");
    let flags = flags.into_iter().map(Entry::as_word);
    let media = media.into_iter().flat_map(|media| ["--".into(), media.as_word()]);
    flags.chain(media)
}

fn default_entry(arg: &Arg) -> Entry {
    let value = arg.get_default_values().first().cloned().unwrap_or_default();
    Entry::new(arg.get_id().as_str(), value, Origin::Default)
}

fn root_in(entries: &[Entry]) -> Option<&Path> {
    let entry = entries.iter().rfind(|entry| entry.key == "root" && !entry.value.is_empty())?;
    Some(Path::new(&entry.value))
}
