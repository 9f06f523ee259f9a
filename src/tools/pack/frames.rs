//! The frames of one part. Images are copied where Android shows them rightly as they are, and
//! otherwise encoded anew; only videos and images of another size go through the renderer.

use super::clip::Wav;
use super::input::Source;
use super::writer::{Picture, Writer};
use super::{Packer, play_once};
use crate::audio;
use crate::base::{BLACK, Bitmap, Error, Finish, Rect, Result, Size};
use crate::formats::animation::{self, Content, Examined, Frame, Part};
use crate::formats::image;
use crate::tools::mixdown::Mixdown;

/// Returns the video's sound track, unless music takes its place.
pub fn write(packer: &mut Packer, source: &Source, folder: &str) -> Result<Option<Wav>> {
    let track = source.has_track && packer.recipe.music.is_none();
    let frames = intact_frames(packer, source)?;
    // In a mask, no colour is the background.
    let trim = packer.recipe.trim && !source.has_masks();
    let as_they_are = can_skip_renderer(&source.part, &frames, packer.canvas, trim);
    let trim = trim || !as_they_are && frames.iter().any(|frame| frame.trim.is_some());
    let canvas = Rect::from(packer.canvas);
    let mut writer = Writer::new(packer, source, folder, trim);

    let mut wav = track.then(|| Wav::new(audio::RATE, 2, writer.packer.archive.scratch_file()));
    if as_they_are {
        for frame in &frames {
            let picture = prepare(writer.packer, source, frame, trim)?;
            writer.push(picture, frame.trim.unwrap_or(canvas), None)?;
        }
    } else {
        let mut part = source.part.clone();
        if !frames.is_empty() {
            part.content = Content::Frames(frames.into());
        }
        let mut playback = play_once(&part, Some(canvas.size()), track)?;
        let mut mixdown = Mixdown::new(100);
        while let Some(tick) = playback.next_tick()? {
            let end = tick.end();
            writer.push(Picture::Pixels(tick.bitmap.clone()), canvas, Some(end.as_secs_f64()))?;
            if let Some(wav) = &mut wav {
                mixdown.follow(tick.cues);
                while let Some(samples) = mixdown.next_until(end) {
                    wav.extend(samples.as_flattened());
                }
            }
        }
    }
    writer.finish().map(|()| wav.filter(|wav| !wav.is_empty()))
}

/// An animation's frames may be stretched by the player as before, unless they are to be trimmed.
fn can_skip_renderer(part: &Part, frames: &[Frame], canvas: Size, trim: bool) -> bool {
    let has_its_size = |frame: &Frame| {
        let size = frame.image.read().and_then(|bytes| image::size(&bytes));
        size == Ok(frame.trim.map_or(canvas, Rect::size))
    };
    match part.canvas {
        _ if frames.is_empty() => false,
        Some(own) if own != canvas => false,
        Some(_) if !trim => true,
        _ => frames.iter().all(has_its_size),
    }
}

/// The part's frames, with the one before standing in for each that is damaged, as in playing.
/// Only an animation is repaired: in other input, a damaged image is an error.
fn intact_frames(packer: &mut Packer, source: &Source) -> Result<Vec<Frame>> {
    let (mut frames, mut bitmap) = (Vec::new(), Bitmap::default());
    for frame in source.part.frames() {
        match animation::examine(&frame.image, &mut bitmap)? {
            Examined::Intact(_) => frames.push(Some(frame)),
            Examined::Damaged(error) if source.part.canvas.is_none() => return Err(error),
            Examined::Damaged(error) => {
                packer.note(error, &frame.image, "its neighbour takes its place");
                frames.push(frames.last().copied().flatten());
            }
        }
    }
    let first = frames.iter().copied().flatten().next();
    let frames: Option<_> = frames.iter().map(|frame| frame.or(first).cloned()).collect();
    frames.ok_or_else(|| animation::undecodable(&source.part.name))
}

fn prepare(packer: &mut Packer, source: &Source, frame: &Frame, trim: bool) -> Result<Picture> {
    let Part { background, canvas, .. } = source.part;
    let bytes = frame.image.read()?;
    let usable = image::suits_android(&bytes);
    // Android shows black through transparency, whatever the background.
    let alpha_matters = !source.has_masks() && (trim || background != BLACK);
    if usable && !alpha_matters {
        return Ok(Picture::File(bytes));
    }
    let mut bitmap = Bitmap::default();
    image::decode(&bytes, &mut bitmap).map_err(|error| error.in_file(frame.image.name()))?;
    let flatten = alpha_matters && !bitmap.is_opaque();
    if flatten {
        Finish::Over(background).apply(&mut bitmap.pixels);
    }
    let change = match (usable, flatten && background != BLACK) {
        (true, false) if !trim => return Ok(Picture::File(bytes)),
        (true, false) => None,
        (true, true) => Some("Android would show black through its transparent frames"),
        (false, _) => Some("not every Android can decode its frames"),
    };
    let change = change.filter(|_| canvas.is_some());
    let change = change.map(|cause| Error::new(cause).in_file(&source.part.name));
    let change = change.filter(|change| !packer.changes.contains(change));
    packer.changes.extend(change);
    Ok(Picture::Pixels(bitmap))
}
