//! What decoders make and renderers draw: a still picture, or a frame of a video.

mod bitmap;
mod finish;
mod pixel;
mod still;

use std::sync::Arc;

pub use self::bitmap::{Bitmap, require_within_limits};
pub use self::finish::Finish;
pub use self::pixel::*;
pub use self::still::{Still, differing_area};
use super::frame::VideoFrame;
use super::geometry::{Rect, Size};

#[derive(Clone)]
pub enum Picture {
    Still(Arc<Still>),
    Video(Arc<dyn VideoFrame>),
}

impl Picture {
    /// Whether the `cpu` renderer can draw it. Finding out may copy a frame, as drawing it would.
    pub fn is_readable(&self) -> bool {
        !matches!(self, Self::Video(frame) if frame.planes().is_empty())
    }

    pub fn size(&self) -> Size {
        match self {
            Self::Still(still) => still.size,
            Self::Video(frame) => frame.encoding().size,
        }
    }

    /// The part that is held in memory. Its edge pixels extend over the rest.
    pub fn stored(&self) -> Rect {
        match self {
            Self::Still(still) => still.stored,
            Self::Video(_) => self.size().into(),
        }
    }
}

impl From<Bitmap> for Picture {
    fn from(bitmap: Bitmap) -> Self {
        Self::Still(Arc::new(Still::whole(bitmap)))
    }
}

impl PartialEq for Picture {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Still(this), Self::Still(other)) => Arc::ptr_eq(this, other),
            (Self::Video(this), Self::Video(other)) => Arc::ptr_eq(this, other),
            _ => false,
        }
    }
}

/// Which picture this is, for the trace and the window's title.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    pub source: Source,
    pub part: usize,
    pub index: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Video,
    Frames,
    Poster,
    Logo,
}

impl Source {
    pub fn name(self) -> &'static str {
        match self {
            Self::Video => "video",
            Self::Frames => "frames",
            Self::Poster => "poster",
            Self::Logo => "logo",
        }
    }
}
