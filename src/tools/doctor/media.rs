//! Tries every candidate as far as its first picture.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::json;

use super::Report;
use super::poster::PosterChoice;
use crate::audio;
use crate::base::frame::OutputCaps;
use crate::base::{Bitmap, Error, Result};
use crate::config::{AtEnd, Config};
use crate::formats::animation::{Animation, Frame, Part};
use crate::formats::blob::Blob;
use crate::formats::image;
use crate::player::playlist::{self, Candidate, Prepared};
use crate::player::search::{self, Found};
use crate::video::{self, Input, Survey};

/// A candidate that works.
struct Trial {
    animation: Arc<Animation>,
    videos: Vec<Survey>,
    poster: PosterChoice,
}

/// Returns whether the media that plays has a sound of its own.
pub fn examine(report: &mut Report, config: &Config, found: &Found, output: &OutputCaps) -> bool {
    report.heading("Media");
    let candidates = playlist::candidates(config, found).into_iter();
    let candidates =
        candidates.filter_map(|it| Some((it.is_last_resort(), it.settle(found, config)?)));
    let candidates: Vec<_> = candidates.collect();
    if candidates.len() == 1 {
        let folders = search::FOLDERS.map(|folder| config.root.join(folder).display().to_string());
        let remedy = format!("put boot.mp4 or bootanimation.zip in one of {}", folders.join(", "));
        report.problem(Error::new("no media was found, so the logo plays").remedy(remedy));
    }
    let (mut entries, mut playing) = (Vec::new(), None);
    let mut first_poster = PosterChoice::NotNeeded;
    let (mut has_own_sound, mut goes_on) = (false, false);
    for (is_last_resort, candidate) in candidates {
        let name = candidate.name();
        let outcome = try_out(report, candidate.clone(), found, config, output);
        let (status, reason) = match (&outcome, &playing) {
            (Err(error), _) => ("unusable", Some(error.cause.clone())),
            (Ok(_), Some(first)) => ("fallback", Some(format!("{first} comes before it"))),
            (Ok(_), None) => ("plays", None),
        };
        let mut why_unused = reason.clone();
        match &outcome {
            Ok(Trial { animation, videos, poster }) if playing.is_none() => {
                first_poster = poster.clone();
                playing = Some(name.clone());
                has_own_sound = videos.iter().any(|video| video.has_sound)
                    || animation.parts.iter().any(|part| part.audio.is_some());
                goes_on = config.at_end == AtEnd::Next && animation.is_plain_video();
                let poster = animation.poster.as_ref().and_then(Blob::path);
                report.tried.extend(poster.map(|poster| (poster.to_owned(), None)));
            }
            Ok(next) if goes_on && !is_last_resort && !next.animation.is_plain_video() => {
                (goes_on, why_unused) = (false, None);
            }
            _ => {}
        }
        if let Candidate::Media(path, _) = candidate {
            let files = match &outcome {
                Ok(trial) if path == found.own_folder() => files_of(&trial.animation, found),
                _ => vec![path],
            };
            report.tried.extend(files.into_iter().map(|file| (file, why_unused.clone())));
        }
        let because = reason.as_ref().map(|reason| format!(" ({reason})")).unwrap_or_default();
        report.line(format_args!("{name}: {status}{because}"));

        let videos =
            outcome.map(|it| it.videos).map_err(|it| report.problem(it)).unwrap_or_default();
        let describe = |survey: Survey| {
            let Survey { size, codec, decoder, hardware, has_sound, .. } = survey;
            report.problems.extend(survey.fallback.into_iter().chain(survey.warnings));
            let kind = if hardware { "hardware" } else { "software" };
            report.line(format_args!("  {codec} {size}, decoded in {kind} by {decoder}"));
            json!({"codec": codec, "size": size.to_string(), "decoder": decoder, "hardware": hardware, "sound": has_sound})
        };
        let videos: Vec<_> =
            videos.into_iter().filter(|it| !it.decoder.is_empty()).map(describe).collect();
        entries.push(json!({"name": name, "status": status, "reason": reason, "videos": videos}));
    }
    report.field("media", entries);
    first_poster.add_to(report);
    has_own_sound
}

/// Of an animation that shares `/etc/bootplay` with other files.
fn files_of(animation: &Animation, found: &Found) -> Vec<PathBuf> {
    let descriptions = found.own_descriptions().map(|entry| entry.path.as_path());
    animation.blobs().filter_map(Blob::path).chain(descriptions).map(Path::to_owned).collect()
}

fn try_out(
    report: &mut Report,
    candidate: Candidate,
    found: &Found,
    config: &Config,
    output: &OutputCaps,
) -> Result<Trial> {
    let prepared = candidate.prepare(found, config)?;
    let choice = PosterChoice::of(&prepared, config);
    let Prepared { animation, description, warnings, poster, .. } = prepared;
    warnings.into_iter().for_each(|warning| report.problem(warning));
    for clip in animation.parts.iter().filter_map(|part| part.audio.as_ref()) {
        let faults =
            audio::decode(clip).map_or_else(|fault| vec![fault], |mut it| it.take_warnings());
        faults.into_iter().for_each(|fault| report.problem(fault));
    }
    // The player gives frames up only if none of them can be decoded.
    let decode = |frame: &Frame| {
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
        output: output.clone(),
        sound: config.audio_device.is_some() && config.music.is_none(),
        stall_timeout: config.stall_timeout,
        may_replace_pipeline: !config.no_fallback,
        ..Default::default()
    };
    let first_picture = |part| {
        let (name, input) = Input::of(part);
        video::first_picture(name, input, options.clone())
    };
    let videos = animation.parts.iter().filter(|part| part.is_video()).map(first_picture);
    let videos = videos.collect::<Result<Vec<_>>>()?;
    if let Some((poster, video)) = poster.zip(videos.first()) {
        report.problems.extend(animation.poster_misfit(poster.framing.canvas(), video.size));
    }
    Ok(Trial { videos, animation, poster: choice })
}
