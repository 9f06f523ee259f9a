//! Says why no plane shows a video.

use drm::control::PlaneType;

use super::crtc::Crtc;
use super::placement::{Colours, Placement, ROTATE_0};
use super::plane::{self, Plane};
use crate::base::error::Error;
use crate::base::frame::{Matrix, PixelFormat};
use crate::base::geometry::Size;
use crate::base::memory::contiguous;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Obstacle {
    /// It has refused every commit, or has no plane to try one with.
    Card,
    /// A buffer for a copy of the frame, or for what lies around it, could not be had.
    NoBuffer,
}

/// What the card has been asked for.
pub struct Refused<'a> {
    pub obstacle: Obstacle,
    /// The frame's own, and those that it could be copied to.
    pub formats: &'a [PixelFormat],
    pub size: Size,
    pub scaled: Size,
    pub video: Placement,
    /// `None` if any will do.
    pub colours: Option<Colours>,
    pub has_text: bool,
}

impl Refused<'_> {
    pub fn explain(&self, crtc: &Crtc) -> Error {
        let (cause, remedy) = self.reason(crtc);
        Error::new(format_args!("the video is drawn, not put on a plane, as {cause}"))
            .remedy(remedy)
    }

    fn reason(&self, crtc: &Crtc) -> (String, String) {
        let Self { obstacle, formats, size, scaled, video, colours, has_text } = *self;
        if !crtc.is_atomic() || !plane::suit_video(&crtc.planes) {
            return ("none takes the YUV that decoders give".into(), "use --renderer auto".into());
        }
        let takes_format = |plane: &&Plane| {
            !plane.is(PlaneType::Cursor) && formats.iter().any(|one| plane.formats().contains(one))
        };
        let candidates = Vec::from_iter(crtc.planes.iter().filter(takes_format));
        if candidates.is_empty() {
            return ("none takes its format".into(), "encode it in 8-bit 4:2:0".into());
        }
        if colours.is_some_and(|colours| !candidates.iter().any(|plane| plane.can_show(colours))) {
            let wired_for = crtc.card.habits().wired_for;
            let matrix = if wired_for == Matrix::Bt709 { "BT.709" } else { "BT.601" };
            let remedy = format!(
                "encode it as {matrix} in limited range, or accept other colours with --renderer plane"
            );
            return ("none can be told its colour encoding".into(), remedy);
        }
        if obstacle == Obstacle::NoBuffer
            && let Some(lack) = contiguous::lack_for_screen(size)
        {
            return (lack.cause, lack.remedy.unwrap_or_default());
        }
        if size != scaled {
            let remedy = "encode it at the screen's size, or use --scale native";
            return (format!("the card does not scale {size} to {scaled}"), remedy.into());
        }
        if video.rotation != ROTATE_0 {
            return ("the card does not turn it".into(), "encode it turned".into());
        }
        if has_text {
            let remedy =
                "keep the text off the video, or leave out the clock, the progress and messages";
            return ("there is no second one for the text".into(), remedy.into());
        }
        ("the card refuses it".into(), "encode it in 8-bit 4:2:0, at the screen's size".into())
    }
}
