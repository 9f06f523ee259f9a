//! Scales any part of a picture, with the filter that the `gl` renderer gets from its sampler.
//!
//! Resizing crates work on whole images with filters of their own. Damage, bands and equal
//! pictures from both renderers need this one.

use super::filter::Filter;
use super::kernels::Kernels;
use super::rows::{Rows, RowsMut, scratch_rows};
use crate::base::{Pixel, Rect, Size};

pub struct Scaler {
    across: Filter,
    down: Filter,
}

impl Scaler {
    /// For the part `wanted` of a picture scaled from `size` to `scaled`, of which `stored` exists.
    pub fn new(size: Size, stored: Rect, scaled: Size, wanted: Rect) -> Self {
        let (columns, rows) = (|it: Rect| [it.x, it.right()], |it: Rect| [it.y, it.bottom()]);
        Self {
            across: Filter::new(size.width, columns(stored), scaled.width, columns(wanted)),
            down: Filter::new(size.height, rows(stored), scaled.height, rows(wanted)),
        }
    }

    pub fn input_for(&self, output: Rect) -> Rect {
        let (left, right) = self.across.span(output.x, output.right());
        let (top, bottom) = self.down.span(output.y, output.bottom());
        Rect::from_edges(left, top, right, bottom)
    }

    pub fn scale(
        &self,
        kernels: &dyn Kernels,
        input: Rows<'_>,
        out: &mut RowsMut<'_>,
        scratch: &mut Vec<Pixel>,
    ) {
        // Going across is the dearer pass, so it goes where there are fewer rows.
        if self.down.taps <= 2 {
            let area = Rect { x: out.area.x, width: out.area.width, ..input.area };
            let mut half = scratch_rows(scratch, area);
            kernels.scale_across(&self.across, input, &mut half);
            kernels.scale_down(&self.down, half.finished(), out);
        } else {
            let area = Rect { y: out.area.y, height: out.area.height, ..input.area };
            let mut half = scratch_rows(scratch, area);
            kernels.scale_down(&self.down, input, &mut half);
            kernels.scale_across(&self.across, half.finished(), out);
        }
    }
}
