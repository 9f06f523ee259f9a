//! What a video asks of a screen's planes, and why they refuse it.

use drm::control::PlaneType;

use super::crtc::Crtc;
use super::placement::{Colours, Placement, ROTATE_0};
use super::plane::{self, Plane};
use crate::base::frame::{DmaBuf, Encoding, Layout, Matrix, PixelFormat, VideoFrame};
use crate::base::memory::contiguous;
use crate::base::{Pixel, Rect};
use crate::render::scene::{Scene, changed_labels};

/// All that a test commit depends on.
#[derive(Clone, PartialEq)]
pub struct Configuration {
    pub encoding: Encoding,
    /// A DMA-BUF's format and strides.
    pub imported: Option<(PixelFormat, Vec<u32>)>,
    pub video: Placement,
    pub background: Pixel,
    /// Where a plane for the text goes.
    pub text: Rect,
    pub text_covers_video: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Obstacle {
    /// It has refused every commit, or has no plane to try one with.
    Card,
    /// A buffer for a copy of the frame, or for what lies around it, could not be had.
    NoBuffer,
}

impl Configuration {
    pub fn of(scene: &Scene, frame: &dyn VideoFrame, text_before: Rect) -> Self {
        let is_on_video = |place: Rect| !place.intersection(scene.main.place).is_empty();
        let strides = |buffer: &DmaBuf| buffer.planes.iter().map(|plane| plane.stride).collect();
        let mut wanted = Self {
            encoding: frame.encoding(),
            imported: frame.dma_buf().map(|buffer| (buffer.format, strides(buffer))),
            video: Placement::of(&scene.main, scene.size),
            background: scene.background,
            text: text_area(scene, text_before),
            text_covers_video: scene.labels.iter().any(|label| is_on_video(label.place)),
        };
        wanted.video.colours = Some(wanted.colours());
        wanted
    }

    /// The formats that it could go to a plane in, the best first, each with the layout of its copy.
    pub fn plane_formats(&self) -> impl Iterator<Item = (Option<Layout>, PixelFormat)> {
        let layout = self.encoding.layout;
        let imported = self.imported.as_ref().map(|(format, _)| (None, *format));
        let copies = [Some(layout), (layout == Layout::Yuv420).then_some(Layout::Nv12)];
        let copies = copies.into_iter().filter_map(|layout| Some((layout, layout?.format()?)));
        imported.into_iter().chain(copies)
    }

    pub fn differs_only_in_text(&self, other: &Self) -> bool {
        let Self { text, text_covers_video, .. } = *other;
        self != other && Self { text, text_covers_video, ..self.clone() } == *other
    }

    pub fn colours(&self) -> Colours {
        Colours { matrix: self.encoding.matrix, full_range: self.encoding.full_range }
    }

    /// The cause and the remedy.
    pub fn why_refused(
        &self,
        crtc: &Crtc,
        scene: &Scene,
        obstacle: Obstacle,
        any_colours_do: bool,
    ) -> (String, String) {
        if !crtc.is_atomic() || !plane::suit_video(&crtc.planes) {
            return ("none takes the YUV that decoders give".into(), "use --renderer auto".into());
        }
        let takes_format = |plane: &&Plane| {
            !plane.is(PlaneType::Cursor)
                && self.plane_formats().any(|(_, format)| plane.formats().contains(&format))
        };
        let candidates = Vec::from_iter(crtc.planes.iter().filter(takes_format));
        if candidates.is_empty() {
            return ("none takes its format".into(), "encode it in 8-bit 4:2:0".into());
        }
        if !any_colours_do && !candidates.iter().any(|plane| plane.can_show(self.colours())) {
            let wired_for = crtc.card.habits().wired_for;
            let matrix = if wired_for == Matrix::Bt709 { "BT.709" } else { "BT.601" };
            let remedy = format!(
                "encode it as {matrix} in limited range, or accept other colours with --renderer plane"
            );
            return ("none can be told its colour encoding".into(), remedy);
        }
        let (size, scaled) = (self.encoding.size, scene.main.scaled_size());
        if obstacle == Obstacle::NoBuffer
            && let Some(lack) = contiguous::lack_for_screen(size)
        {
            return (lack.cause, lack.remedy.unwrap_or_default());
        }
        if size != scaled {
            let remedy = "encode it at the screen's size, or use --scale native";
            return (format!("the card does not scale {size} to {scaled}"), remedy.into());
        }
        if self.video.rotation != ROTATE_0 {
            return ("the card does not turn it".into(), "encode it turned".into());
        }
        if !self.text.is_empty() {
            let remedy =
                "keep the text off the video, or leave out the clock, the progress and messages";
            return ("there is no second one for the text".into(), remedy.into());
        }
        ("the card refuses it".into(), "encode it in 8-bit 4:2:0, at the screen's size".into())
    }
}

/// Whole eighths of the screen, and no less than `before` while there is text. So a change of text
/// seldom needs a test commit and new buffers, and yet the plane is not as large as the screen.
fn text_area(scene: &Scene, before: Rect) -> Rect {
    let text = changed_labels(&[], &scene.labels).intersection(scene.size.into());
    if text.is_empty() {
        return text;
    }
    let outwards = |start: i32, end: i32, side: u32| {
        let step = side.div_ceil(8).next_multiple_of(8) as i32;
        (start / step * step, (end + step - 1) / step * step)
    };
    let (left, right) = outwards(text.x, text.right(), scene.size.width);
    let (top, bottom) = outwards(text.y, text.bottom(), scene.size.height);
    Rect::from_edges(left, top, right, bottom).union(before).intersection(scene.size.into())
}
