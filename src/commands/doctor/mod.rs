//! `bootplay doctor`: what this device would play, with what, and what is missing.

mod holders;
mod media;
mod poster;
mod screens;
mod sound;
mod system;
mod trial;
mod unused;

use std::fmt::Display;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use serde_json::{Map, Value, json};

use self::trial::Trial;
use crate::config::{self, Config, Origin, PlayOptions};
use crate::error::{Error, Printable, Result};
use crate::properties::Properties;
use crate::properties::exit::{self, ExitRequest};
use crate::runtime::Runtime;
use crate::{locate, sync};

#[derive(clap::Args)]
#[command(after_help = "\
It takes the options of play, and says what play would do with them. Without --try it changes nothing \
on screen, and its status is 0 whatever it finds.

With --try the status is 0 if media played, and 1 if none did or the logo had to stand in for it. \
Add --no-fallback to accept only the first choice. The exit flag is neither obeyed nor changed.

Examples:
  bootplay doctor
  bootplay doctor intro.mp4 --connector HDMI-A-1 --json
  bootplay doctor --try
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

/// The same findings, for people and for programs.
#[derive(Clone, Default)]
struct Report {
    text: String,
    json: Map<String, Value>,
    problems: Vec<Error>,
    /// The files that were tried, each with the reason if it is not used.
    tried: Vec<(PathBuf, Option<String>)>,
}

impl Report {
    fn heading(&mut self, title: &str) {
        self.text += &format!("\n{title}\n");
    }

    fn line(&mut self, line: impl Display) {
        self.text += &format!("  {}\n", Printable(&line.to_string()));
    }

    fn field(&mut self, name: &str, value: impl Into<Value>) {
        self.json.insert(name.to_owned(), value.into());
    }

    fn problem(&mut self, problem: Error) {
        if !self.problems.contains(&problem) {
            self.problems.push(problem);
        }
    }
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let (config, warnings) = args.options.load_with_warnings();
    // It comes first, so that the probes have warmed no cache and hold no device.
    let mut trial =
        args.trial.map(|length| Trial::run(&args.options, &config, length)).transpose()?;
    // SAFETY: no thread has been started yet.
    unsafe { super::play::prepare_libraries(&config) };
    let mut report = Report { problems: warnings, ..Report::default() };
    match &trial {
        Some(trial) if trial.interruption().is_some() => system::examine(&mut report, &config),
        Some(_) => report = examine_in_time(report, config)?,
        None => examine(&mut report, config, |_, _| {}),
    }
    if trial.as_ref().and_then(Trial::interruption).is_none() {
        problems(&mut report);
    }
    trial.iter_mut().for_each(|trial| trial.add_to(&mut report));
    let text = match args.json {
        true => super::json_text(report.json.into()),
        false => report.text.trim_start().to_owned(),
    };
    let printed = super::print(&text);
    super::exit_at_once(printed.and(trial.map_or(Ok(()), Trial::conclude)))
}

/// A driver that has hung the player would hang a probe too, and the report would be lost.
fn examine_in_time(mut report: Report, config: Config) -> Result<Report> {
    let patience = trial::patience(&config);
    let deadline = Instant::now() + patience;
    let ((sender, drafts), mut draft) = (mpsc::channel(), report.clone());
    sync::spawn("examine", move || {
        examine(&mut draft, config, |draft, next| _ = sender.send((draft.clone(), Some(next))));
        let _ = sender.send((draft, None));
    })?;
    let mut subject = "the system";
    while let Ok((draft, next)) =
        drafts.recv_timeout(deadline.saturating_duration_since(Instant::now()))
    {
        let Some(next) = next else { return Ok(draft) };
        (report, subject) = (draft, next);
    }
    let cause =
        format!("this report is cut short: {subject} could not be examined in {patience:?}");
    report.problem(Error::new(cause).remedy(trial::IF_STUCK));
    Ok(report)
}

/// `announce` gets the report so far, and the subject that comes next.
fn examine(report: &mut Report, mut config: Config, announce: impl Fn(&Report, &'static str)) {
    system::examine(report, &config);
    announce(report, "GStreamer");
    system::gstreamer(report);
    announce(report, "the files");
    let runtime =
        Runtime::open(config.runtime_dir.as_deref()).map_err(|it| report.problem(it.into())).ok();
    let properties =
        Properties::new(&config.root, runtime.as_ref()).with_area(config.property_area.as_deref());
    let property = |name: &str| properties.get(name);
    if locate::is_shutdown(&property) {
        config.turn_to_shutdown();
    }
    let found = locate::search(&config.root, config.shutdown, &property);

    let disabled = switches(report, &config, &properties);
    announce(report, "the displays");
    let output = screens::examine(report, &config);
    announce(report, "the media");
    let has_sound = media::examine(report, &config, &found, &output);
    announce(report, "the sound");
    let is_silenced = sound::examine(report, &config, locate::sound_disabled(&property));
    let obstacles = [
        (disabled, "nothing plays"),
        (is_silenced, "sound is off"),
        (has_sound && config.music.is_none(), "the media has a sound of its own"),
    ];
    let obstacle = obstacles.into_iter().find_map(|(applies, reason)| applies.then_some(reason));
    sound::music(report, &config, &found, obstacle);
    announce(report, "the files");
    if let Some(font) = &config.font {
        report.tried.push((font.clone(), None));
        crate::ui::check_font(font).unwrap_or_else(|problem| report.problem(problem));
    }
    unused::examine(report, &config, &found);
    configuration(report, &config);
}

/// Returns whether the animation is turned off.
fn switches(report: &mut Report, config: &Config, properties: &Properties) -> bool {
    let disabled = crate::player::why_disabled(config, properties);
    report.field("enabled", disabled.is_none());
    if let Some(reason) = &disabled {
        let error = Error::new(format_args!("nothing plays, because {reason}"));
        report.problem(error.remedy("change that where it is set"));
    }
    if exit::request(properties) != ExitRequest::None {
        let error = Error::new("the exit flag is up, so a player that starts now leaves at once");
        report.problem(error.remedy(format_args!("run: bootplay setprop {} 0", exit::FLAG)));
    }
    disabled.is_some()
}

fn configuration(report: &mut Report, config: &Config) {
    report.heading("Configuration");
    let mut entries = Vec::new();
    for entry in config.describe() {
        let (key, value, origin) = (&entry.key, entry.value.to_string_lossy(), &entry.origin);
        let shown = if value.is_empty() && *origin == Origin::Default { "-" } else { &value };
        report.line(format_args!("{key:<14} {shown:<12} {origin}"));
        entries.push(json!({"key": key, "value": value, "origin": origin.to_string()}));
    }
    report.field("config", entries);
}

fn problems(report: &mut Report) {
    let problems = std::mem::take(&mut report.problems);
    report.heading(if problems.is_empty() { "No problems found" } else { "Problems" });
    problems.iter().for_each(|problem| report.line(problem));
    report.field("problems", Value::from_iter(problems.iter().map(Error::to_json)));
}
