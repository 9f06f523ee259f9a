//! Between an intro and an outro, something has to wait for the boot to end.

use super::input::Source;
use super::play_once;
use crate::base::error::Result;
use crate::base::geometry::Size;
use crate::base::picture::Bitmap;
use crate::formats::animation::{self, Content, Ending, Frame, Part};
use crate::formats::blob::Blob;
use crate::formats::image;

/// An endless part of one tick, which shows the last picture of `source`.
pub fn last_picture(source: &Source, canvas: Size) -> Result<Source> {
    let Part { name, fps, background, clock, shows_progress, .. } = source.part.clone();
    let (mut playback, mut last) = (play_once(&source.part, Some(canvas), false)?, None::<Bitmap>);
    while let Some(tick) = playback.next_tick()? {
        last = Some(tick.bitmap.clone());
    }
    let last = last.ok_or_else(|| animation::undecodable(&name))?;
    let image = Blob::memory(&name, image::encode_small_png(&last)?);
    let still = Part::plain(name, Content::Frames([Frame { image, trim: None }].into()), fps);
    let part =
        Part { on_exit: Ending::Complete, count: 0, background, clock, shows_progress, ..still };
    Ok(Source { part, timing: None, has_track: false, ..source.clone() })
}
