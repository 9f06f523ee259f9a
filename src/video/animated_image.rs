//! Plays a GIF, an APNG or a WebP as a video is played, but without GStreamer.

use std::io::BufReader;
use std::sync::Arc;
use std::time::Duration;

use super::channel::{Decoded, FrameSender};
use super::damage::Stream;
use super::options::Attempt;
use crate::base::{Finish, Orientation, Picture, Result, Still};
use crate::formats::blob::Blob;
use crate::formats::image::animated::AnimatedImage;

/// Returns at the end, or once the decoder has been dropped.
pub fn decode(file: &Blob, attempt: &Attempt, sender: &FrameSender) -> Result<()> {
    let mut image = AnimatedImage::open(&file.head()?, BufReader::new(file.open()?))?;
    sender.note(|stream| stream.codec = image.format().into());
    let mut time = Duration::ZERO;
    while let Some((canvas, duration)) = image.next()? {
        let still = Still::copied(canvas, Finish::Over(attempt.options.background))?;
        let (shape, orientation) = (still.size, Orientation::UPRIGHT);
        let picture = Picture::Still(Arc::new(still));
        let decoded = Decoded { picture, time, duration, skipped: 0, shape, orientation };
        sender.tally(Stream::Pictures, |tally| tally.deliver([time, time + duration]));
        if time < attempt.resume_at {
            sender.pass_over(&decoded);
        } else if !sender.push(decoded) {
            return Ok(());
        }
        time += duration;
    }
    sender.examine_container(file, attempt.options.largest_examined);
    Ok(())
}
