//! Tries every candidate as far as its first picture.

use std::path::PathBuf;

use serde_json::json;

use super::Report;
use crate::animation::Part;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::image::{self, Bitmap};
use crate::locate;
use crate::player::playlist::{self, Candidate, Prepared};
use crate::video::{self, Input, Survey};

pub fn examine(report: &mut Report, config: &Config, found: &[PathBuf]) {
    report.heading("Media");
    let candidates = playlist::candidates(config, found);
    if candidates.len() == 1 {
        let folders = locate::FOLDERS.map(|folder| config.root.join(folder).display().to_string());
        let remedy = format!("put boot.mp4 or bootanimation.zip in one of {}", folders.join(", "));
        report.problem(Error::new("no media was found, so the logo plays").remedy(remedy));
    }
    let (mut entries, mut playing) = (Vec::new(), None);
    for candidate in candidates {
        let name = candidate.name();
        let outcome = try_out(report, candidate, config);
        let (status, reason) = match (&outcome, &playing) {
            (Err(error), _) => ("unusable", Some(error.cause.clone())),
            (Ok(_), Some(first)) => ("fallback", Some(format!("{first} comes before it"))),
            (Ok(_), None) => ("plays", None),
        };
        playing = playing.or_else(|| outcome.is_ok().then(|| name.clone()));
        let because = reason.as_ref().map(|reason| format!(" ({reason})")).unwrap_or_default();
        report.line(format_args!("{name}: {status}{because}"));

        let videos = outcome.map_err(|error| report.problem(error)).unwrap_or_default();
        let describe = |survey: Survey| {
            let Survey { size, codec, decoder, hardware, has_sound, .. } = survey;
            report.problems.extend(survey.why_software.into_iter().chain(survey.warnings));
            let kind = if hardware { "hardware" } else { "software" };
            report.line(format_args!("  {codec} {size}, decoded in {kind} by {decoder}"));
            json!({"codec": codec, "size": size.to_string(), "decoder": decoder, "hardware": hardware, "sound": has_sound})
        };
        let videos: Vec<_> =
            videos.into_iter().filter(|it| !it.decoder.is_empty()).map(describe).collect();
        entries.push(json!({"name": name, "status": status, "reason": reason, "videos": videos}));
    }
    report.field("media", entries);
}

fn try_out(report: &mut Report, candidate: Candidate, config: &Config) -> Result<Vec<Survey>> {
    let Prepared { animation, description, warnings, .. } = candidate.prepare(config)?;
    warnings.into_iter().for_each(|warning| report.problem(warning));
    // The player gives frames up only if none of them can be decoded.
    let decode = |frame: &crate::animation::Frame| {
        let decoded = image::decode(&frame.image.read()?, &mut Bitmap::default());
        decoded.map_err(|error| error.in_file(frame.image.name()))
    };
    let mut decoded = animation.parts.iter().flat_map(Part::frames).map(decode);
    if let Some(Err(error)) = decoded.next()
        && !decoded.any(|outcome| outcome.is_ok())
    {
        return Err(error);
    }
    let options = video::Options {
        description,
        sound: config.audio_device.is_some() && config.music.is_none(),
        stall_timeout: config.stall_timeout,
        may_replace_pipeline: !config.no_fallback,
        ..Default::default()
    };
    let first_picture = |part| {
        let (name, input) = Input::of(part);
        video::first_picture(name, input, options.clone())
    };
    animation.parts.iter().filter(|part| part.is_video()).map(first_picture).collect()
}
