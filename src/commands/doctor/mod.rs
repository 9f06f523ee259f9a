//! `bootplay doctor`: what this device would play, with what, and what is missing.

mod holders;
mod media;
mod screens;
mod sound;
mod unused;

use std::fmt::Display;
use std::path::PathBuf;
use std::process::ExitCode;

use serde_json::{Map, Value, json};

use crate::config::{Config, Origin, PlayOptions};
use crate::error::{Error, Printable, Result};
use crate::properties::Properties;
use crate::properties::exit::{self, ExitRequest};
use crate::runtime::Runtime;
use crate::{locate, video};

#[derive(clap::Args)]
#[command(after_help = "\
It takes the options of play, and says what play would do with them. It changes nothing on screen.

Examples:
  bootplay doctor
  bootplay doctor intro.mp4 --connector HDMI-A-1 --json")]
pub struct Args {
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: PlayOptions,
}

/// The same findings, for people and for programs.
#[derive(Default)]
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
    let (mut config, warnings) = args.options.load_with_warnings();
    if config.pipeline.is_none() {
        // SAFETY: no thread has been started yet.
        unsafe { video::skip_registry() };
    }
    // SAFETY: no thread has been started yet.
    unsafe { crate::audio::forbid_autospawn() };
    let mut report = Report { problems: warnings, ..Report::default() };
    let runtime =
        Runtime::open(config.runtime_dir.as_deref()).map_err(|it| report.problem(it.into())).ok();
    let properties = Properties::new(&config.root, runtime.as_ref());
    let property = |name: &str| properties.get(name);
    if locate::is_shutdown(&property) {
        config.turn_to_shutdown();
    }
    let found = locate::search(&config.root, config.shutdown, &property);

    let disabled = switches(&mut report, &config, &properties);
    screens::examine(&mut report, &config);
    let has_sound = media::examine(&mut report, &config, &found);
    let is_silenced = sound::examine(&mut report, &config, locate::sound_disabled(&property));
    let obstacles = [
        (disabled, "nothing plays"),
        (is_silenced, "sound is off"),
        (has_sound && config.music.is_none(), "the media has a sound of its own"),
    ];
    let obstacle = obstacles.into_iter().find_map(|(applies, reason)| applies.then_some(reason));
    sound::music(&mut report, &config, &found, obstacle);
    unused::examine(&mut report, &config, &found);
    configuration(&mut report, &config);
    problems(&mut report);
    let text = match args.json {
        true => super::json_text(report.json.into()),
        false => report.text.trim_start().to_owned(),
    };
    super::exit_at_once(super::print(&text))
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
    let describe = |Error { file, line, cause, remedy }| json!({"file": file, "line": line, "cause": cause, "remedy": remedy});
    report.field("problems", Value::from_iter(problems.into_iter().map(describe)));
}
