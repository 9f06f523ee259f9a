//! Decoded video frames. `video` makes them, and `render` and `display` take them.

use crate::geometry::Size;

pub trait VideoFrame: Send + Sync {
    fn encoding(&self) -> Encoding;

    /// The frame in memory; empty if it cannot be had. For one on the GPU this is a slow read-back.
    fn planes(&self) -> Vec<PixelPlane<'_>>;

    /// One texture for each plane, if the frame lives where the given EGL context can see it.
    fn textures(&self, context: usize) -> Option<&[Texture]>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    pub size: Size,
    pub layout: Layout,
    pub matrix: Matrix,
    pub full_range: bool,
}

/// All have eight bits for each sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Layout {
    Bgrx,
    Rgbx,
    Yuv420,
    Yuv422,
    Yuv444,
    Nv12,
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

#[derive(Clone, Copy, Debug)]
pub struct Texture {
    pub id: u32,
    /// With any padding.
    pub size: Size,
    /// Plain GLES2 has no red-green textures, and keeps a second channel in alpha.
    pub second_channel_is_alpha: bool,
}

impl Layout {
    /// How many pixels share a colour sample, across and down.
    pub fn subsampling(self) -> (u32, u32) {
        match self {
            Self::Yuv420 | Self::Nv12 => (2, 2),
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
