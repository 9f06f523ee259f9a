//! What is shown while a video's decoder starts: the user's image, or the first frame, kept as the
//! decoder gave it.

pub mod cache;
pub mod early;
mod fingerprint;
mod format;
mod margin;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use self::fingerprint::Fingerprint;
pub use self::format::{Refusal, encode};
use crate::base::frame::VideoFrame;
use crate::base::{
    BLACK, Bitmap, Finish, Orientation, Origin, Picture, Result, Size, Source, Still,
};
use crate::formats::blob::Blob;
use crate::formats::image;
use crate::render::scene::{Framing, Shot};

pub struct Poster {
    pub frame: Arc<dyn VideoFrame>,
    /// Its size when turned, in square pixels.
    pub shape: Size,
    pub orientation: Orientation,
}

impl Poster {
    pub fn into_shot(self) -> Shot {
        let Self { frame, shape, orientation } = self;
        shot(Picture::Video(frame), shape, orientation)
    }
}

pub fn of_image(image: &Blob) -> Result<Shot> {
    let mut bitmap = Bitmap::default();
    image::decode(&image.read()?, &mut bitmap).map_err(|error| error.in_file(image.name()))?;
    let shape = bitmap.size;
    let still = Still::cropped(&mut bitmap, Finish::Over(BLACK));
    Ok(shot(Picture::Still(Arc::new(still)), shape, Orientation::UPRIGHT))
}

/// Framed like the video, so that the picture does not move when that takes over.
fn shot(picture: Picture, shape: Size, orientation: Orientation) -> Shot {
    Shot {
        picture,
        framing: Framing::Video { canvas: None, shape, orientation },
        background: BLACK,
        fade: 0.0,
        origin: Origin { source: Source::Poster, part: 0, index: 0 },
    }
}
