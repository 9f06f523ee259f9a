//! Yields the pixels that a layer has in any part of the screen: converted, scaled and turned.

use super::convert::Frame;
use super::kernels::Kernels;
use super::rows::{Rows, RowsMut, scratch_rows};
use super::scale::Scaler;
use crate::base::{Orientation, Picture, Pixel, Rect};
use crate::render::scene::Layer;

#[derive(Default)]
pub struct Scratch {
    converted: Vec<Pixel>,
    half_scaled: Vec<Pixel>,
    scaled: Vec<Pixel>,
}

pub struct Sampler<'a> {
    /// The part of the screen that it can be asked for.
    pub area: Rect,
    layer: &'a Layer,
    source: Source<'a>,
    scaler: Option<Scaler>,
    kernels: &'a dyn Kernels,
}

enum Source<'a> {
    Pixels(Rows<'a>),
    Video(Frame<'a>),
}

impl<'a> Sampler<'a> {
    pub fn new(layer: &'a Layer, within: Rect, kernels: &'a dyn Kernels) -> Self {
        let (size, stored) = (layer.picture.size(), layer.picture.stored());
        let area = layer.reach(stored).intersection(within);
        let source = match &layer.picture {
            Picture::Still(still) => Source::Pixels(Rows {
                pixels: &still.pixels,
                stride: stored.width as usize,
                area: stored,
            }),
            Picture::Video(frame) => Source::Video(Frame::new(&**frame, kernels)),
        };
        let scaler = (layer.scaled_size() != size && !area.is_empty())
            .then(|| Scaler::new(size, stored, layer.scaled_size(), layer.unturned(area)));
        Self { area, layer, source, scaler, kernels }
    }

    pub fn sample(&self, out: &mut RowsMut<'_>, scratch: &mut Scratch) {
        if out.area.is_empty() {
            return;
        }
        let (wanted, turn) = (self.layer.unturned(out.area), self.layer.orientation);
        let is_upright = turn == Orientation::UPRIGHT;
        match (&self.scaler, &self.source) {
            (None, Source::Video(frame)) if is_upright && frame.aligned(wanted) == wanted => {
                frame.convert(&mut out.as_area(wanted));
            }
            (None, source) => out.copy_turned(source.read(wanted, &mut scratch.converted), turn),
            (Some(scaler), source) => {
                let input = source.read(scaler.input_for(wanted), &mut scratch.converted);
                let half = &mut scratch.half_scaled;
                if is_upright {
                    return scaler.scale(self.kernels, input, &mut out.as_area(wanted), half);
                }
                let mut scaled = scratch_rows(&mut scratch.scaled, wanted);
                scaler.scale(self.kernels, input, &mut scaled, half);
                out.copy_turned(scaled.finished(), turn);
            }
        }
    }
}

impl Source<'_> {
    fn read<'a>(&'a self, area: Rect, scratch: &'a mut Vec<Pixel>) -> Rows<'a> {
        match self {
            Self::Pixels(rows) => rows.part(area),
            Self::Video(frame) => {
                let mut rows = scratch_rows(scratch, frame.aligned(area));
                frame.convert(&mut rows);
                rows.finished().part(area)
            }
        }
    }
}
