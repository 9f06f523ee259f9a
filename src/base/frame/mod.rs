//! Decoded video frames. `video` makes them, and `render` and `display` take them.

mod dma_buf;
mod mapping;
mod output_caps;
mod texture;

use std::sync::Arc;

pub use self::dma_buf::{DmaBuf, DmaPlane, PixelFormat};
pub use self::mapping::Mapping;
pub use self::output_caps::{GpuCaps, GpuState, OutputCaps};
pub use self::texture::{SharedContext, SharedTexture};
use super::geometry::Size;

/// Its decoder may write the next picture over it as soon as it is dropped.
pub trait VideoFrame: Send + Sync {
    fn encoding(&self) -> Encoding;

    /// The frame in memory; empty if it cannot be had. A DMA-BUF is copied for this, once.
    fn planes(&self) -> Vec<PixelPlane<'_>>;

    /// A decoder's buffers come round again, each as the same `Arc`, so imports can be kept.
    fn dma_buf(&self) -> Option<&Arc<DmaBuf>> {
        None
    }

    /// The processor cannot read a frame that has one.
    fn texture(&self) -> Option<SharedTexture> {
        None
    }

    /// Whether it is a texture, or a DMA-BUF that the processor has not read so far.
    fn is_uncopied(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    pub size: Size,
    pub layout: Layout,
    pub matrix: Matrix,
    pub full_range: bool,
}

/// Those that the processor reads have eight bits for each sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Layout {
    Bgrx,
    Rgbx,
    Yuv420,
    Yuv422,
    Yuv444,
    Nv12,
    /// YUV that only a display plane or a GPU can read: tiled, compressed, packed or deep.
    Opaque,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matrix {
    Bt601,
    Bt709,
    Bt2020,
    Smpte240,
    Fcc,
}

#[derive(Clone, Copy)]
pub struct PixelPlane<'a> {
    pub bytes: &'a [u8],
    pub stride: usize,
}

impl<'a> PixelPlane<'a> {
    /// With their padding.
    pub fn rows(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        self.bytes.chunks(self.stride.max(1))
    }
}

impl Layout {
    const FOURCCS: [(Self, [u8; 4]); 6] = [
        (Self::Nv12, *b"NV12"),
        (Self::Yuv420, *b"YU12"),
        (Self::Yuv422, *b"YU16"),
        (Self::Yuv444, *b"YU24"),
        (Self::Bgrx, *b"XR24"),
        (Self::Rgbx, *b"XB24"),
    ];

    pub fn of(format: PixelFormat) -> Self {
        let found = Self::FOURCCS.iter().find(|(_, name)| PixelFormat::linear(*name) == format);
        found.map_or(Self::Opaque, |(layout, _)| *layout)
    }

    pub fn format(self) -> Option<PixelFormat> {
        let found = Self::FOURCCS.iter().find(|(layout, _)| *layout == self);
        found.map(|(_, name)| PixelFormat::linear(*name))
    }

    /// In bytes across, without padding, and in rows.
    pub fn plane_size(self, index: usize, picture: Size) -> Size {
        let (across, down) = if index == 0 { (1, 1) } else { self.subsampling() };
        let sample_bytes = match self {
            Self::Bgrx | Self::Rgbx => 4,
            Self::Nv12 if index == 1 => 2,
            _ => 1,
        };
        Size::new(picture.width.div_ceil(across) * sample_bytes, picture.height.div_ceil(down))
    }

    pub fn is_yuv(self) -> bool {
        !matches!(self, Self::Bgrx | Self::Rgbx)
    }

    /// How many pixels share a colour sample, across and down.
    pub fn subsampling(self) -> (u32, u32) {
        match self {
            Self::Yuv420 | Self::Nv12 | Self::Opaque => (2, 2),
            Self::Yuv422 => (2, 1),
            Self::Yuv444 | Self::Bgrx | Self::Rgbx => (1, 1),
        }
    }
}

impl Matrix {
    /// The shares of red and of blue in luma.
    pub fn weights(self) -> (f32, f32) {
        match self {
            Self::Bt601 => (0.299, 0.114),
            Self::Bt709 => (0.2126, 0.0722),
            Self::Bt2020 => (0.2627, 0.0593),
            Self::Smpte240 => (0.212, 0.087),
            Self::Fcc => (0.30, 0.11),
        }
    }
}
