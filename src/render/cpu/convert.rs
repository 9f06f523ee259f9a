//! Turns any part of a video frame into our pixels.

use super::kernels::Kernels;
use super::rows::RowsMut;
use super::samples::Samples;
use crate::base::frame::{Encoding, Layout, PixelPlane, VideoFrame};
use crate::base::{BLACK, Pixel, Rect};

pub struct Frame<'a> {
    encoding: Encoding,
    planes: Vec<PixelPlane<'a>>,
    kernels: &'a dyn Kernels,
}

impl<'a> Frame<'a> {
    pub fn new(frame: &'a dyn VideoFrame, kernels: &'a dyn Kernels) -> Self {
        Self { encoding: frame.encoding(), planes: frame.planes(), kernels }
    }

    /// `area`, grown to start where a colour sample does.
    pub fn aligned(&self, area: Rect) -> Rect {
        let (across, down) = self.encoding.layout.subsampling();
        let (left, top) = (area.x - area.x % across as i32, area.y - area.y % down as i32);
        Rect::from_edges(left, top, area.right(), area.bottom())
    }

    /// Fills `out`, whose area must be aligned. A frame that cannot be read is black.
    pub fn convert(&self, out: &mut RowsMut<'_>) {
        let converted = match self.encoding.layout {
            Layout::Bgrx => self.unpack(out, Pixel::from_le_bytes),
            Layout::Rgbx => self.unpack(out, |bytes| Pixel::from_be_bytes(bytes).rotate_right(8)),
            _ => self.convert_yuv(out),
        };
        if converted.is_none() {
            out.fill_around(Rect::EMPTY, BLACK);
        }
    }

    fn unpack(&self, out: &mut RowsMut<'_>, pixel: impl Fn([u8; 4]) -> Pixel) -> Option<()> {
        let PixelPlane { bytes, stride } = *self.planes.first()?;
        let bytes = bytes.get(out.area.y as usize * stride + out.area.x as usize * 4..)?;
        for (row, line) in out.rows().zip(PixelPlane { bytes, stride }.rows()) {
            row.iter_mut().zip(line.as_chunks().0).for_each(|(out, &it)| *out = pixel(it) | BLACK);
        }
        Some(())
    }

    fn convert_yuv(&self, out: &mut RowsMut<'_>) -> Option<()> {
        let (y, u, v) = match (self.encoding.layout, &self.planes[..]) {
            (Layout::Nv12, &[y, both, ..]) => (y, both, None),
            (_, &[y, u, v, ..]) => (y, u, Some(v)),
            _ => return None,
        };
        let all = Samples { encoding: self.encoding, y, u, v };
        self.kernels.convert(&all.moved(out.area.x as u32, out.area.y as u32)?, out)
    }
}
