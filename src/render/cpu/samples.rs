//! The YUV samples of a part of a frame, row by row.

use super::rows::RowsMut;
use crate::base::frame::{Encoding, Layout, PixelPlane};
use crate::base::{Pixel, Size};

/// Each plane starts at the top left of the part.
pub struct Samples<'a> {
    pub encoding: Encoding,
    pub y: PixelPlane<'a>,
    pub u: PixelPlane<'a>,
    /// NV12 has its V in `u`.
    pub v: Option<PixelPlane<'a>>,
}

/// A row of U and V.
#[derive(Clone, Copy)]
pub enum Chroma<'a> {
    /// One of each for every pixel.
    Full(&'a [u8], &'a [u8]),
    /// One of each for two pixels.
    Halved(&'a [u8], &'a [u8]),
    /// The same, in turns.
    Interleaved(&'a [u8]),
}

/// A row of luma, and the pixels that it becomes.
pub struct Line<'a> {
    pub luma: &'a [u8],
    pub out: &'a mut [Pixel],
}

impl<'a> Samples<'a> {
    /// Those from a pixel on at which a colour sample starts. `None` if a plane is too small.
    pub fn moved(&self, x: u32, y: u32) -> Option<Self> {
        let moved = |index, PixelPlane { bytes, stride }: PixelPlane<'a>| {
            let skipped = self.encoding.layout.plane_size(index, Size::new(x, y));
            let start = skipped.height as usize * stride + skipped.width as usize;
            Some(PixelPlane { bytes: bytes.get(start..)?, stride })
        };
        let v = match self.v {
            Some(v) => Some(moved(2, v)?),
            None => None,
        };
        Some(Self { encoding: self.encoding, y: moved(0, self.y)?, u: moved(1, self.u)?, v })
    }

    /// Gives each row of chroma with the one or two lines that share it, so that it is read only
    /// once. Rows come without their padding. `None` if a plane is too small.
    pub fn for_each_chroma_row(
        &self,
        out: &mut RowsMut<'_>,
        mut convert: impl FnMut(Chroma<'_>, &mut [Line<'_>]),
    ) -> Option<()> {
        let width = out.area.width as usize;
        let lines_per_row = self.encoding.layout.subsampling().1 as usize;
        let line = |y, out| Some(Line { luma: row(self.y, y, width)?, out });
        let mut rows = out.rows().enumerate();
        while let Some((y, upper)) = rows.next() {
            let chroma = self.chroma(y / lines_per_row, width)?;
            match if lines_per_row == 2 { rows.next() } else { None } {
                Some((_, lower)) => convert(chroma, &mut [line(y, upper)?, line(y + 1, lower)?]),
                None => convert(chroma, &mut [line(y, upper)?]),
            }
        }
        Some(())
    }

    fn chroma(&self, y: usize, width: usize) -> Option<Chroma<'a>> {
        let half = width.div_ceil(2);
        Some(match (self.v, self.encoding.layout) {
            (None, _) => Chroma::Interleaved(row(self.u, y, 2 * half)?),
            (Some(v), Layout::Yuv444) => Chroma::Full(row(self.u, y, width)?, row(v, y, width)?),
            (Some(v), _) => Chroma::Halved(row(self.u, y, half)?, row(v, y, half)?),
        })
    }
}

fn row(plane: PixelPlane<'_>, y: usize, length: usize) -> Option<&[u8]> {
    plane.bytes.get(y * plane.stride..)?.get(..length)
}
