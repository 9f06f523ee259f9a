//! What this device would play, with what, and what is missing.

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
use std::sync::mpsc;
use std::time::Instant;

use serde_json::{Map, Value, json};

pub use self::trial::Trial;
use crate::base::os::Runtime;
use crate::base::{Error, Printable, Result, sync};
use crate::config::{Config, Origin};
use crate::player::search;
use crate::properties::Properties;
use crate::properties::exit::{self, ExitRequest};

/// The same findings, for people and for programs.
#[derive(Clone, Default)]
pub struct Report {
    pub text: String,
    pub json: Map<String, Value>,
    pub problems: Vec<Error>,
    /// The files that were tried, each with the reason if it is not used.
    pub tried: Vec<(PathBuf, Option<String>)>,
}

impl Report {
    pub fn heading(&mut self, title: &str) {
        self.text += &format!("\n{title}\n");
    }

    pub fn line(&mut self, line: impl Display) {
        self.text += &format!("  {}\n", Printable(&line.to_string()));
    }

    pub fn field(&mut self, name: &str, value: impl Into<Value>) {
        self.json.insert(name.to_owned(), value.into());
    }

    pub fn problem(&mut self, problem: Error) {
        if !self.problems.contains(&problem) {
            self.problems.push(problem);
        }
    }
}

/// `problems` are those that reading the options has found.
pub fn report(config: Config, problems: Vec<Error>, trial: Option<&mut Trial>) -> Result<Report> {
    let mut report = Report { problems, ..Report::default() };
    let is_interrupted = trial.as_ref().is_some_and(|trial| trial.interruption.is_some());
    if is_interrupted {
        system::examine(&mut report, &config);
    } else {
        match &trial {
            Some(trial) => {
                report = examine_in_time(report, config)?;
                trial.add_problems_to(&mut report);
            }
            None => examine(&mut report, config, |_, _| {}),
        }
        list_problems(&mut report);
    }
    if let Some(trial) = trial {
        trial.add_to(&mut report);
    }
    Ok(report)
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
    if search::is_shutdown(&property) {
        config.turn_to_shutdown();
    }
    let found = search::search(&config.root, config.shutdown, &property);

    let disabled = switches(report, &config, &properties);
    announce(report, "the displays");
    let output = screens::examine(report, &config);
    announce(report, "the media");
    let has_sound = media::examine(report, &config, &found, &output);
    announce(report, "the sound");
    let is_silenced = sound::examine(report, &config, search::sound_disabled(&property));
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
        crate::render::ui::check_font(font).unwrap_or_else(|problem| report.problem(problem));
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

fn list_problems(report: &mut Report) {
    let problems = std::mem::take(&mut report.problems);
    report.heading(if problems.is_empty() { "No problems found" } else { "Problems" });
    problems.iter().for_each(|problem| report.line(problem));
    report.field("problems", Value::from_iter(problems.iter().map(Error::to_json)));
}
