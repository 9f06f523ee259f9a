//! Sound cards, their mixers, the output device and the music.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use serde_json::{Value, json};

use super::Report;
use crate::animation::Blob;
use crate::audio::{self, controls, output};
use crate::config::Config;
use crate::error::{Context, Error};
use crate::locate::Found;
use crate::sync;

/// A server or a driver may never answer.
const PATIENCE: Duration = Duration::from_secs(20);

/// What the thread that asks ALSA has found, in this order.
enum Finding {
    NoAlsa(Error),
    Card(controls::Card, Option<Error>),
    Device { name: String, failure: Option<Error>, detour: Option<Error> },
}

/// Returns whether sound is off.
pub fn examine(report: &mut Report, config: &Config, silenced: Option<String>) -> bool {
    report.heading("Sound");
    let silenced =
        silenced.or(config.audio_device.is_none().then(|| "audio-device is none".to_owned()));
    let wanted = config.audio_device.clone().filter(|_| silenced.is_none());
    let (findings, is_complete) = survey(wanted.clone());
    if !findings.iter().any(|it| matches!(it, Finding::Card(..))) {
        report.line("no sound card");
    }
    let mut device = config.audio_device.as_deref().map(output::first_choice).map(str::to_owned);
    let (mut cards, mut opens) = (Vec::new(), None);
    for finding in findings {
        match finding {
            Finding::NoAlsa(error) => report.problem(error),
            Finding::Card(controls::Card { number, name }, muting) => {
                let muted = if muting.is_some() { ", muted" } else { "" };
                report.line(format_args!("card {number}: {name}{muted}"));
                cards.push(json!({"number": number, "name": name, "muted": muting.is_some()}));
                let matters = silenced.is_none() && config.unmute.is_none();
                report.problems.extend(muting.filter(|_| matters));
            }
            Finding::Device { name, failure, detour } => {
                let state = if failure.is_none() { "opens" } else { "cannot be opened" };
                report.line(format_args!("device {name}: {state}"));
                detour.iter().for_each(|detour| report.line(&detour.cause));
                (device, opens) = (Some(name), Some(failure.is_none()));
                report.problems.extend(failure);
            }
        }
    }
    if !is_complete {
        let error = Error::new(format_args!("the sound system gives no answer in {PATIENCE:?}"));
        report.problem(error.remedy("restart the sound server, or see the kernel's log"));
        opens = wanted.map(|_| false);
    }
    silenced.iter().for_each(|reason| report.line(format_args!("off, because {reason}")));

    report
        .field("sound", json!({"cards": cards, "device": device, "opens": opens, "off": silenced}));
    silenced.is_some()
}

/// Also returns whether that was all, within [`PATIENCE`].
fn survey(device: Option<String>) -> (Vec<Finding>, bool) {
    let (sender, inbox) = mpsc::channel();
    if let Err(error) = sync::spawn("sound", move || ask_alsa(device, |it| _ = sender.send(it))) {
        return (vec![Finding::NoAlsa(error)], true);
    }
    let mut findings = Vec::new();
    loop {
        match inbox.recv_timeout(PATIENCE) {
            Ok(finding) => findings.push(finding),
            Err(end) => return (findings, end == RecvTimeoutError::Disconnected),
        }
    }
}

/// Opens the device as the player would, and closes it again.
fn ask_alsa(device: Option<String>, tell: impl Fn(Finding)) {
    let cards = match controls::cards() {
        Ok(cards) => cards,
        Err(error) => return tell(Finding::NoAlsa(error.remedy("install libasound2"))),
    };
    for card in cards {
        let muting = controls::muting(card.number);
        tell(Finding::Card(card, muting));
    }
    let Some(device) = device else { return };
    let output::Attempt { name, outcome, detour } = output::open(&device, 0);
    let failure = outcome.context(format_args!("the sound device {name} cannot be opened")).err();
    let remedy = "give --audio-device a name from `aplay -L`, or none";
    tell(Finding::Device { name, failure: failure.map(|error| error.remedy(remedy)), detour });
}

/// Names the music, unless it is damaged or there is an `obstacle` to any.
pub fn music(report: &mut Report, config: &Config, found: &Found, obstacle: Option<&str>) {
    let (mut heard, mut why_none) = (None, None);
    if let Some(path) = config.music.as_ref().or(found.music.as_ref()) {
        let decoded = audio::decode(&Blob::file(&found.follow(path)));
        let fault = decoded.map(|mut pcm| report.problems.extend(pcm.take_warnings())).err();
        let fault = fault.map(|fault| found.dangling(path).unwrap_or(fault));
        why_none = obstacle.map(str::to_owned).or(fault.as_ref().map(|it| it.cause.clone()));
        heard = why_none.is_none().then(|| path.display().to_string());
        fault.into_iter().for_each(|fault| report.problem(fault));
        report.tried.push((path.clone(), why_none.clone()));
    }
    let because = why_none.as_ref().map(|reason| format!(" ({reason})")).unwrap_or_default();
    report.line(format_args!("music: {}{because}", heard.as_deref().unwrap_or("none")));
    if let Some(Value::Object(sound)) = report.json.get_mut("sound") {
        sound.extend([("music".into(), heard.into()), ("why_no_music".into(), why_none.into())]);
    }
}
