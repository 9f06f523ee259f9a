//! The command line: which commands there are, and the exit status that they lead to.

mod commands;
mod mistyped;

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};

use crate::base::{Result, logging};
use crate::config::PlayOptions;
use crate::control;

const PLAY_EXAMPLES: &str = "\
Examples:
  bootplay                            Play the first usable media on this device
  bootplay boot.mp4 --music boot.wav  Play a video with music
  bootplay quit                       End it, from another shell

Every option but --strict is also a key of /etc/bootplay.toml and a kernel argument \
bootplay.KEY=VALUE.";

/// Play a boot video, an Android boot animation and boot music
#[derive(Parser)]
#[command(name = "bootplay", bin_name = "bootplay", version, max_term_width = 100)]
#[command(after_help = PLAY_EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// The options of the default command. Its global ones are gathered here for every command.
    #[command(flatten)]
    options: PlayOptions,
}

#[derive(Subcommand)]
enum Command {
    /// Play media until the exit flag is raised (the default command)
    #[command(after_help = PLAY_EXAMPLES)]
    Play(PlayOptions),
    /// Raise the exit flag, and return once the display and the sound card are free
    Quit(commands::quit::Args),
    /// Show a line of text over the media
    Message(commands::message::Args),
    /// Set a property
    Setprop(commands::props::SetArgs),
    /// Print one property, or all of them
    Getprop(commands::props::GetArgs),
    /// Serve Android's property socket, and run the services of .rc files
    Propd(commands::propd::Args),
    /// Play without a clock or a display, into files
    Render(commands::render::Args),
    /// Say what media holds, and what is wrong with it
    Check(commands::check::Args),
    /// Cache the first frame of the boot video, to be shown at once on the next boot
    Prepare(commands::prepare::Args),
    /// Make a boot animation from videos, GIFs or images, or repair one
    #[cfg(feature = "tools")]
    Pack(commands::pack::Args),
    /// Say what this device would play, with what, and what is missing; --try plays it
    #[cfg(feature = "tools")]
    Doctor(commands::doctor::Args),
    /// Write the manual pages and the shell completions
    #[cfg(feature = "tools")]
    Manual(commands::manual::Args),
}

/// The first word is the name that the program was started under.
pub fn run(words: Vec<OsString>) -> Result<ExitCode> {
    match words.first().and_then(|name| Path::new(name).file_name()?.to_str()) {
        Some("plymouth") => return control::run_plymouth_command(words),
        Some("psplash-write") => return control::run_psplash_write(words),
        _ => {}
    }
    match Cli::from_words(words) {
        Ok(cli) => cli.run().map(|()| ExitCode::SUCCESS),
        Err(usage) => Ok(logging::explain_usage(&usage)),
    }
}

impl Command {
    /// It is a function of its own, so that a boot does not read the tools' code from storage.
    #[inline(never)]
    fn run(self, options: &PlayOptions) -> Result<()> {
        if self.decodes() {
            // SAFETY: no thread has been started yet, and no file has been opened.
            unsafe { commands::prepare_tool() }?;
        }
        let places = || options.places();
        match self {
            Self::Play(options) => commands::play::run(&options),
            Self::Quit(args) => commands::quit::run(&args, &places()),
            Self::Message(args) => commands::message::run(&args, &places()),
            Self::Setprop(args) => commands::props::set(&args, &places()),
            Self::Getprop(args) => commands::props::get(&args, &places()),
            Self::Propd(args) => commands::propd::run(&args, &places()),
            Self::Render(args) => commands::render::run(args, &places()),
            Self::Check(args) => commands::check::run(&args, &places()),
            Self::Prepare(args) => commands::prepare::run(&args, options),
            #[cfg(feature = "tools")]
            Self::Pack(args) => commands::pack::run(args, &places()),
            #[cfg(feature = "tools")]
            Self::Doctor(args) => commands::doctor::run(&args),
            #[cfg(feature = "tools")]
            Self::Manual(args) => commands::manual::run(&args, Cli::command()),
        }
    }

    /// Whether it runs decoders, and is not the player.
    fn decodes(&self) -> bool {
        match self {
            Self::Render(_) | Self::Check(_) | Self::Prepare(_) => true,
            #[cfg(feature = "tools")]
            Self::Pack(_) | Self::Doctor(_) => true,
            _ => false,
        }
    }
}

impl Cli {
    fn from_words(mut words: Vec<OsString>) -> clap::error::Result<Self> {
        if let Some(command) = words.first().and_then(|name| command_named_by(name)) {
            words.insert(1, command.into());
        }
        // A boot need not build the definition of every command. Help and mistakes do.
        let is_command = |word: &str| word == "help" || Command::has_subcommand(word);
        let given = words.get(1..).unwrap_or_default();
        let after_play = given.strip_prefix(&["play".into()]);
        let rest = after_play.unwrap_or(given);
        if !rest.iter().filter_map(|word| word.to_str()).any(is_command)
            && let Some(options) = PlayOptions::parse(rest)
        {
            let slip = options.media().filter(|_| after_play.is_none()).and_then(mistyped::refuse);
            return slip.map_or(Ok(Self { command: None, options }), Err);
        }
        // What follows a mistyped command makes no sense to `play`, but is not the mistake.
        let slip = || {
            let word = mistyped::first_operand(given);
            word.filter(|word| !word.to_str().is_some_and(is_command)).and_then(mistyped::refuse)
        };
        let cli = Self::try_parse_from(&words).map_err(|error| slip().unwrap_or(error))?;
        match cli.options.first_local_flag().filter(|_| cli.command.is_some()) {
            Some(flag) => Err(Self::command().error(
                ErrorKind::ArgumentConflict,
                format_args!("'{flag}' stands before the command; put the command first"),
            )),
            None => Ok(cli),
        }
    }

    fn run(self) -> Result<()> {
        match self.command {
            None => commands::play::run(&self.options),
            Some(Command::Play(options)) => commands::play::run(&options),
            Some(command) => command.run(&self.options),
        }
    }
}

/// The command that Android has a program of this name for.
fn command_named_by(program: &OsStr) -> Option<&'static str> {
    match Path::new(program).file_name()?.to_str()? {
        "bootanimation" => Some("play"),
        "setprop" => Some("setprop"),
        "getprop" => Some("getprop"),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> clap::error::Result<Cli> {
        Cli::from_words(line.split(' ').map(OsString::from).collect())
    }

    #[test]
    fn the_definition_is_consistent_and_every_command_has_an_example() {
        Cli::command().debug_assert();
        for command in Cli::command().get_subcommands() {
            let help = command.clone().render_long_help().to_string();
            assert!(help.contains("Example"), "{} has no example", command.get_name());
        }
    }

    #[test]
    fn the_program_name_chooses_the_command() {
        let command = |line| parse(line).unwrap().command;
        assert!(matches!(command("/system/bin/bootanimation quit"), Some(Command::Play(_))));
        assert!(matches!(command("setprop quit -1"), Some(Command::Setprop(_))));
        assert!(matches!(command("./getprop"), Some(Command::Getprop(_))));
        assert!(command("bootplay boot.mp4 --fps 5").is_none());
    }

    #[test]
    fn global_options_stand_on_either_side_of_the_command() {
        for line in ["bootplay --runtime-dir /r quit", "bootplay quit --runtime-dir /r"] {
            assert_eq!(parse(line).unwrap().options.places().runtime_dir, Some("/r".into()));
        }
        let Some(Command::Play(options)) = parse("bootplay --root /r play").unwrap().command else {
            panic!("not parsed as play");
        };
        assert_eq!(options.load_with_warnings().0.root, Path::new("/r"));
    }

    #[test]
    fn a_play_option_before_a_command_is_bad_usage() {
        for line in ["bootplay --fps 5 quit", "bootplay boot.mp4 quit"] {
            assert_eq!(parse(line).err().map(|error| error.exit_code()), Some(2), "{line}");
        }
    }
}
