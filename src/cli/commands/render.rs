//! `bootplay render`.

use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{ArgMatches, Command};

use crate::base::Result;
use crate::config::{Places, PlayOptions};
use crate::tools::export::{self, Device, Expectation, Format, Job, Tolerance};
use crate::video;

#[derive(clap::Args)]
#[command(after_help = "\
With --root it obeys that device's settings, and the flags win over them. Without --root it obeys \
only the flags.

Examples:
  bootplay render bootanimation.zip --out sheet.png
  bootplay render bootanimation.zip --out preview.mp4 --music boot.wav
  bootplay render bootanimation.zip --out frames --size 1280x720 --exit-after 90
  bootplay render --root rootfs --message Updating --progress 40 --out preview.gif
  bootplay render intro.mp4 --pipeline board.gst --expect frames")]
pub struct Args {
    /// FILE.mp4, FILE.gif, FILE.png for a contact sheet, or a folder for one PNG of each tick
    #[arg(long, value_name = "PATH", required_unless_present = "expect")]
    out: Option<PathBuf>,
    /// Raise the exit flag once N ticks are out [default: after one pass of the first endless part]
    #[arg(long, value_name = "N")]
    exit_after: Option<u64>,
    /// Stop after N ticks
    #[arg(long, value_name = "N")]
    frames: Option<u64>,
    /// Fail with status 1 unless the pictures are those that an earlier --out DIR wrote
    #[arg(long, help_heading = COMPARING, value_name = "DIR")]
    expect: Option<PathBuf>,
    /// How far a pixel's red, green or blue may be from the expected one, out of 255 [default: 8, and
    /// 24 for one pixel in 1,000]
    #[arg(long, help_heading = COMPARING, value_name = "0..254", requires = "expect")]
    #[arg(value_parser = clap::value_parser!(u8).range(..255))]
    tolerance: Option<u8>,
    /// Where to save the PNG that shows the first difference [default: DIR.diff.png]
    #[arg(long, help_heading = COMPARING, value_name = "FILE", requires = "expect")]
    diff: Option<PathBuf>,
    /// Draw this message over the pictures
    #[arg(long, help_heading = "Status", value_name = "TEXT")]
    message: Option<String>,
    /// Draw the bar this full; a negative value fills it from the right
    #[arg(long, help_heading = "Status", value_name = "PERCENT", allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(i8).range(-100..=100))]
    progress: Option<i8>,
    #[command(flatten)]
    settings: Settings,
}

const COMPARING: &str = "Comparing";

/// Those of the player's options that `render` takes as flags.
struct Settings(PlayOptions);

impl clap::Args for Settings {
    fn augment_args(command: Command) -> Command {
        let reworded = [
            ("size", "The screen [default: the device's, or else the media's own size]"),
            ("music", "The sound of an MP4, in place of the media's own"),
            ("shutdown", "Render the device's shutdown media"),
            ("timeout", "Raise the exit flag at this time of the media"),
            (
                "media",
                "A video, a zip, an unpacked animation, a folder of images or one image [default: \
                 what --pipeline yields, or what the device at --root plays]",
            ),
        ];
        let mut command = command.args(PlayOptions::arguments(&export::FLAGS));
        for (id, help) in reworded {
            command = command.mut_arg(id, |argument| argument.help(help));
        }
        command.mut_arg("exit_deadline", |argument| argument.hide_default_value(true))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Settings {
    fn from_arg_matches(matches: &ArgMatches) -> clap::error::Result<Self> {
        PlayOptions::from_arg_matches(matches).map(Self)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        self.0.update_from_arg_matches(matches)
    }
}

pub fn run(args: Args, places: &Places) -> Result<()> {
    let Args { out, exit_after, frames, expect, tolerance, diff, message, progress, settings } =
        args;
    let device = Device::new(&settings.0, places, progress);
    let config = &device.config;
    if config.media.is_none() && config.pipeline.is_none() && !device.has_root() {
        let mistake = "there is nothing to render; give MEDIA, --pipeline or --root\n";
        clap::Error::raw(ErrorKind::MissingRequiredArgument, mistake).exit();
    }
    let format = out.as_deref().map(Format::of).transpose()?;
    // Only the registry knows the encoders, and every element that a pipeline may name.
    if format != Some(Format::Mp4) && config.pipeline.is_none() {
        // SAFETY: no thread has been started yet.
        unsafe { video::skip_registry() };
    }
    let tolerance = tolerance.map(Tolerance::exactly).unwrap_or_default();
    let expectation = expect.map(|folder| Expectation { folder, tolerance, diff });
    let (out, message) = (out.zip(format), message.unwrap_or_default());
    super::exit_at_once(Job { device, out, expectation, exit_after, frames, message }.run())
}
