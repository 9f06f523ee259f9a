//! `bootplay doctor`.

use std::time::Duration;

use crate::base::Result;
use crate::config::{self, PlayOptions};
use crate::tools::doctor::{self, Trial};

#[derive(clap::Args)]
#[command(after_help = "\
It takes the options of play, and says what play would do with them. Without --try it changes nothing \
on screen, and its status is 0 whatever it finds.

With --try the status is 0 if media played, and 1 if none did or the logo had to stand in for it. \
Add --no-fallback to accept only the first choice, or --strict to fail on any fallback and on \
dropped or late pictures. The exit flag is neither obeyed nor changed.

Examples:
  bootplay doctor
  bootplay doctor intro.mp4 --connector HDMI-A-1 --json
  bootplay doctor --try
  bootplay doctor --try --strict
  bootplay doctor intro.mp4 --try=20 --at-end loop")]
pub struct Args {
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// Also play, with sound, for 5 seconds or as long as given, and report the decoder, the
    /// renderer, the time to the first picture, dropped pictures, CPU and memory
    #[arg(long = "try", value_name = "SECONDS", require_equals = true)]
    #[arg(value_parser = config::positive_seconds)]
    trial: Option<Option<Duration>>,
    #[command(flatten)]
    options: PlayOptions,
}

pub fn run(args: &Args) -> Result<()> {
    let (config, warnings) = args.options.load_with_warnings();
    if config.strict && args.trial.is_none() {
        let mistake = "--strict judges how the media plays, so it needs --try\n";
        clap::Error::raw(clap::error::ErrorKind::MissingRequiredArgument, mistake).exit();
    }
    // It comes first, so that the probes have warmed no cache and hold no device.
    let mut trial =
        args.trial.map(|length| Trial::run(&args.options, &config, length)).transpose()?;
    // SAFETY: no thread has been started yet.
    unsafe { super::play::prepare_libraries(&config) };
    let report = doctor::report(config, warnings, trial.as_mut())?;
    let text = match args.json {
        true => super::json_text(report.json.into()),
        false => report.text.trim_start().to_owned(),
    };
    let printed = super::print(&text);
    super::exit_at_once(printed.and(trial.map_or(Ok(()), Trial::conclude)))
}
