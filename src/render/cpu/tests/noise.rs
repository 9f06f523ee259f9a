//! Pictures in which every sample is arbitrary, and the same on every processor.

use std::sync::Arc;

use crate::base::frame::{Encoding, Layout, Matrix, PixelPlane, VideoFrame};
use crate::base::{Bitmap, Picture, Pixel, Size};

pub const LAYOUTS: [Layout; 4] = [Layout::Yuv420, Layout::Nv12, Layout::Yuv422, Layout::Yuv444];
pub const MATRICES: [Matrix; 5] =
    [Matrix::Bt601, Matrix::Bt709, Matrix::Bt2020, Matrix::Smpte240, Matrix::Fcc];

/// A frame. NV12 and I420 show the same picture.
pub struct Noise {
    pub encoding: Encoding,
    /// The bytes and the stride of each.
    planes: Vec<(Vec<u8>, usize)>,
}

fn hash(x: usize, y: usize, channel: usize) -> u32 {
    let stir = |it: u32| (it ^ it >> 15).wrapping_mul(0x9e37_79b1);
    stir(stir((x << 16 | y << 2 | channel) as u32 + 1))
}

pub fn pixels(Size { width, height }: Size) -> Vec<Pixel> {
    let row = |y| (0..width as usize).map(move |x| hash(x, y, 0));
    (0..height as usize).flat_map(row).collect()
}

pub fn still(size: Size) -> Picture {
    Bitmap { size, pixels: pixels(size) }.into()
}

impl Noise {
    /// There is `padding` beside and below each plane.
    pub fn new(size: Size, layout: Layout, padding: usize) -> Self {
        let plane = |index: usize| {
            let Size { width, height } = layout.plane_size(index, size);
            let stride = width as usize + padding;
            let sample = |x: usize, y: usize| match (layout, index) {
                (Layout::Nv12, 1) => hash(x / 2, y, 1 + x % 2),
                _ => hash(x, y, index),
            };
            let row = |y| (0..stride).map(move |x| (sample(x, y) >> 24) as u8);
            ((0..height as usize + padding).flat_map(row).collect(), stride)
        };
        let planes = (0..if layout == Layout::Nv12 { 2 } else { 3 }).map(plane).collect();
        let encoding = Encoding { size, layout, matrix: Matrix::Bt709, full_range: false };
        Self { encoding, planes }
    }

    pub fn coded(self, matrix: Matrix, full_range: bool) -> Self {
        Self { encoding: Encoding { matrix, full_range, ..self.encoding }, ..self }
    }

    pub fn without_last_byte_of(mut self, plane: usize) -> Self {
        self.planes[plane].0.pop();
        self
    }
}

impl VideoFrame for Noise {
    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn planes(&self) -> Vec<PixelPlane<'_>> {
        self.planes.iter().map(|(bytes, stride)| PixelPlane { bytes, stride: *stride }).collect()
    }
}

impl From<Noise> for Picture {
    fn from(frame: Noise) -> Self {
        Self::Video(Arc::new(frame))
    }
}
