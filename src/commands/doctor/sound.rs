//! Sound cards, their mixers, the output device and the music.

use serde_json::{Value, json};

use super::Report;
use crate::animation::Blob;
use crate::audio::{self, controls};
use crate::config::Config;
use crate::locate::Found;

/// Returns whether sound is off.
pub fn examine(report: &mut Report, config: &Config, silenced: Option<String>) -> bool {
    report.heading("Sound");
    let silenced =
        silenced.or(config.audio_device.is_none().then(|| "audio-device is none".to_owned()));
    let listed =
        controls::cards().map_err(|error| report.problem(error.remedy("install libasound2")));
    let mut cards = Vec::new();
    for controls::Card { number, name } in listed.iter().flatten() {
        let muting = controls::muting(*number);
        report.line(format_args!(
            "card {number}: {name}{}",
            if muting.is_some() { ", muted" } else { "" }
        ));
        cards.push(json!({"number": number, "name": name, "muted": muting.is_some()}));
        report.problems.extend(muting.filter(|_| silenced.is_none() && config.unmute.is_none()));
    }
    if cards.is_empty() {
        report.line("no sound card");
    }

    let device = config.audio_device.as_deref().filter(|_| silenced.is_none() && listed.is_ok());
    let opens = device.map(|device| {
        let opens = controls::try_device(device).map_err(|error| report.problem(error)).is_ok();
        report.line(format_args!(
            "device {device}: {}",
            if opens { "opens" } else { "cannot be opened" }
        ));
        opens
    });
    silenced.iter().for_each(|reason| report.line(format_args!("off, because {reason}")));

    let device = &config.audio_device;
    report
        .field("sound", json!({"cards": cards, "device": device, "opens": opens, "off": silenced}));
    silenced.is_some()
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
