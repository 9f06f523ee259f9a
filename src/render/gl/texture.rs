//! Textures. Every function needs the context to be current.

use glow::{HasContext, PixelUnpackData};

use super::program::Planes;
use crate::base::frame::{Layout, PixelPlane};
use crate::base::{Context, Error, Result, Size};

pub const EXTERNAL: u32 = 0x8d65;

/// Always exactly as large as its picture, so that the sampler's own clamping keeps padding out.
#[derive(Clone, Copy)]
pub struct Texture {
    pub handle: glow::Texture,
    pub target: u32,
}

/// The textures that hold one picture, and how a shader reads them.
#[derive(Clone)]
pub struct Source {
    pub planes: Planes,
    pub textures: Vec<Texture>,
}

/// One plane of a picture.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    pub size: Size,
    pub texel_bytes: usize,
}

impl Shape {
    /// Empty for a layout that is opaque.
    pub fn of_planes(layout: Layout, size: Size) -> Vec<Self> {
        let (across, down) = layout.subsampling();
        let half = Size::new(size.width.div_ceil(across), size.height.div_ceil(down));
        let luma = Self { size, texel_bytes: 1 };
        let chroma = |texel_bytes| Self { size: half, texel_bytes };
        match layout {
            Layout::Bgrx | Layout::Rgbx => vec![Self::rgba(size)],
            Layout::Yuv420 | Layout::Yuv422 | Layout::Yuv444 => vec![luma, chroma(1), chroma(1)],
            Layout::Nv12 => vec![luma, chroma(2)],
            Layout::Opaque => Vec::new(),
        }
    }

    pub fn rgba(size: Size) -> Self {
        Self { size, texel_bytes: 4 }
    }

    pub fn row_bytes(self) -> usize {
        self.size.width as usize * self.texel_bytes
    }

    /// The last row need not have its padding.
    pub fn is_in(self, plane: PixelPlane<'_>) -> bool {
        let end = (self.size.height as usize)
            .checked_sub(1)
            .and_then(|rows| rows.checked_mul(plane.stride)?.checked_add(self.row_bytes()));
        (1..=plane.stride).contains(&self.row_bytes())
            && end.is_some_and(|end| end <= plane.bytes.len())
    }

    /// Plain GLES2 has no red-green textures, and keeps a second channel in alpha.
    pub fn format(self) -> u32 {
        match self.texel_bytes {
            1 => glow::LUMINANCE,
            2 => glow::LUMINANCE_ALPHA,
            _ => glow::RGBA,
        }
    }
}

impl Texture {
    pub fn new(gl: &glow::Context, target: u32) -> Result<Self> {
        let parameters = [
            (glow::TEXTURE_MIN_FILTER, glow::LINEAR),
            (glow::TEXTURE_MAG_FILTER, glow::LINEAR),
            (glow::TEXTURE_WRAP_S, glow::CLAMP_TO_EDGE),
            (glow::TEXTURE_WRAP_T, glow::CLAMP_TO_EDGE),
        ];
        // SAFETY: the context is current.
        let handle = unsafe { gl.create_texture() }.context("cannot create a texture")?;
        let texture = Self { handle, target };
        texture.bind(gl, 0);
        for (name, value) in parameters {
            // SAFETY: the context is current.
            unsafe { gl.tex_parameter_i32(target, name, value as i32) };
        }
        Ok(texture)
    }

    pub fn bind(self, gl: &glow::Context, unit: u32) {
        // SAFETY: the context is current, and the texture is its own.
        unsafe {
            gl.active_texture(glow::TEXTURE0 + unit);
            gl.bind_texture(self.target, Some(self.handle));
        }
    }

    /// Gives it new memory, with nothing in it.
    pub fn allocate(self, gl: &glow::Context, shape: Shape) {
        let (width, height) = (shape.size.width as i32, shape.size.height as i32);
        let (format, kind) = (shape.format(), glow::UNSIGNED_BYTE);
        let nothing = PixelUnpackData::Slice(None);
        self.bind(gl, 0);
        // SAFETY: the context is current, and no memory is read.
        unsafe {
            gl.tex_image_2d(self.target, 0, format as i32, width, height, 0, format, kind, nothing);
        }
    }

    pub fn delete(self, gl: &glow::Context) {
        // SAFETY: the context is current, and the texture is its own.
        unsafe { gl.delete_texture(self.handle) };
    }
}

impl Source {
    pub fn bind(&self, gl: &glow::Context) {
        for (unit, texture) in (0..).zip(&self.textures) {
            texture.bind(gl, unit);
        }
    }
}

/// Whether any call has failed since this was last asked.
pub fn check(gl: &glow::Context) -> Result<()> {
    // SAFETY: the context is current.
    match unsafe { gl.get_error() } {
        glow::NO_ERROR => Ok(()),
        code => Err(Error::new(format_args!("GL fails with error {code:#x}"))),
    }
}
