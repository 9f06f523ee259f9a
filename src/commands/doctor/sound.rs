//! Sound cards, their mixers, the output device and the music.

use std::path::PathBuf;

use serde_json::json;

use super::Report;
use crate::animation::Blob;
use crate::audio::{self, controls};
use crate::config::Config;

pub fn examine(
    report: &mut Report,
    config: &Config,
    found: Option<PathBuf>,
    silenced: Option<String>,
) {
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

    let music = config.music.clone().or(found).map(|path| Blob::file(&path));
    report.line(format_args!("music: {}", music.as_ref().map_or("none", Blob::name)));
    report.problems.extend(music.as_ref().and_then(|music| audio::decode(music).err()));
    let (music, device) = (music.as_ref().map(Blob::name), &config.audio_device);
    report.field(
        "sound",
        json!({"cards": cards, "device": device, "opens": opens, "off": silenced, "music": music}),
    );
}
