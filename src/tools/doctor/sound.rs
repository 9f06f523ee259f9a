//! Sound cards, their mixers, the output device and the music.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use serde_json::{Value, json};

use super::Report;
use crate::audio;
use crate::audio::alsa::choice::Port;
use crate::audio::alsa::output::{self, Output, Reason};
use crate::audio::alsa::{controls, ports};
use crate::base::{Context, Error, sync};
use crate::config::Config;
use crate::formats::blob::Blob;
use crate::player::search::Found;

/// A server or a driver may never answer.
const PATIENCE: Duration = Duration::from_secs(20);

/// What the thread that asks ALSA has found, in this order.
enum Finding {
    Card(controls::Card, Option<Error>),
    Port(Port),
    Problem(Error),
    Device(Device),
}

/// The PCM that the player would use.
struct Device {
    name: String,
    reason: Reason,
    card: Option<i32>,
    failure: Option<Error>,
    detour: Option<Error>,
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
    let (mut cards, mut ports, mut mutings) = (Vec::new(), Vec::new(), Vec::new());
    let (mut opens, mut chosen) = (None, None);
    for finding in findings {
        match finding {
            Finding::Card(controls::Card { number, name }, muting) => {
                let muted = if muting.is_some() { ", muted" } else { "" };
                report.line(format_args!("card {number}: {name}{muted}"));
                cards.push(json!({"number": number, "name": name, "muted": muting.is_some()}));
                mutings.extend(muting.map(|muting| (number, muting)));
            }
            Finding::Port(port) => ports.push(describe_port(report, &port)),
            Finding::Problem(error) => report.problem(error),
            Finding::Device(Device { name, reason, card, failure, detour }) => {
                // Behind a server or a device that does not open, any card may be the one that plays.
                let may_play = |number| card.is_none_or(|used| used == number);
                mutings.retain(|(number, _)| reason.is_behind_mixer() && may_play(*number));
                let state = if failure.is_none() { "opens" } else { "cannot be opened" };
                report.line(format_args!("device {name}: {state}"));
                report.line(format_args!("chosen because {reason}"));
                detour.iter().for_each(|detour| report.line(&detour.cause));
                (device, opens, chosen) = (Some(name), Some(failure.is_none()), Some(reason));
                report.problems.extend(failure);
            }
        }
    }
    if silenced.is_none() && config.unmute.is_none() {
        report.problems.extend(mutings.into_iter().map(|(_, muting)| muting));
    }
    if !is_complete {
        let error = Error::new(format_args!("the sound system gives no answer in {PATIENCE:?}"));
        report.problem(error.remedy("restart the sound server, or see the kernel's log"));
        opens = wanted.map(|_| false);
    }
    silenced.iter().for_each(|reason| report.line(format_args!("off, because {reason}")));

    let sound = json!({
        "cards": cards,
        "ports": ports,
        "device": device,
        "chosen_by": chosen.as_ref().map(keyword),
        "reason": chosen.as_ref().map(Reason::to_string),
        "opens": opens,
        "off": silenced,
    });
    report.field("sound", sound);
    silenced.is_some()
}

fn describe_port(report: &mut Report, Port { address, screen, .. }: &Port) -> Value {
    let name = screen.as_ref().map(|screen| &screen.name);
    let has_speakers = screen.as_ref().is_some_and(|screen| screen.has_speakers);
    let state = match name {
        Some(name) if has_speakers => format!("the screen \"{name}\", with speakers"),
        Some(name) => format!("the screen \"{name}\", without speakers"),
        None => "no screen with speakers".to_owned(),
    };
    report.line(format_args!("port at {address}: {state}"));
    json!({"card": address.card, "device": address.device, "screen": name, "speakers": has_speakers})
}

fn keyword(reason: &Reason) -> &'static str {
    match reason {
        Reason::Named => "option",
        Reason::Configured(_) => "configuration",
        Reason::Served(_) => "server",
        Reason::Screen(_) => "screen",
        Reason::NoScreen => "default",
    }
}

/// Also returns whether that was all, within [`PATIENCE`].
fn survey(device: Option<String>) -> (Vec<Finding>, bool) {
    let (sender, inbox) = mpsc::channel();
    if let Err(error) = sync::spawn("sound", move || ask_alsa(device, |it| _ = sender.send(it))) {
        return (vec![Finding::Problem(error)], true);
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
        Err(error) => return tell(Finding::Problem(error.remedy("install libasound2"))),
    };
    for card in cards {
        let muting = controls::muting(card.number);
        tell(Finding::Card(card, muting));
    }
    for port in ports::list() {
        tell(Finding::Port(port));
    }
    let Some(device) = device else { return };
    let mut output = Output::new(&device);
    let output::Attempt { name, reason, outcome, detour } = output.open();
    for refusal in &output.refusals {
        tell(Finding::Problem(refusal.warning()));
    }
    let card = outcome.as_ref().ok().and_then(|stream| Some(stream.address()?.card));
    let failure = outcome.context(format_args!("the sound device {name} cannot be opened")).err();
    let remedy = "give --audio-device a name from `aplay -L`, or none";
    let failure = failure.map(|error| error.remedy(remedy));
    tell(Finding::Device(Device { name, reason, card, failure, detour }));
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
