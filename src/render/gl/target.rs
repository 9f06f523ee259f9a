//! A framebuffer that is on no screen, and drawing into whichever one is bound. Every function needs
//! the context to be current.

use glow::{HasContext, PixelPackData};

use super::texture::{Shape, Texture};
use crate::base::{BLACK, Bitmap, Context, Pixel, Rect, Result, Size};

pub struct Target {
    framebuffer: glow::Framebuffer,
    texture: Texture,
    size: Option<Size>,
}

impl Target {
    /// It takes no memory until it is bound.
    pub fn new(gl: &glow::Context) -> Result<Self> {
        // SAFETY: the context is current.
        let framebuffer = unsafe { gl.create_framebuffer() };
        let framebuffer = framebuffer.context("cannot create a GL framebuffer")?;
        Ok(Self { framebuffer, texture: Texture::new(gl, glow::TEXTURE_2D)?, size: None })
    }

    /// It may unbind the first texture.
    pub fn bind(&mut self, gl: &glow::Context, size: Size) {
        // SAFETY: the context is current, and the framebuffer is its own.
        unsafe { gl.bind_framebuffer(glow::FRAMEBUFFER, Some(self.framebuffer)) };
        if self.size.replace(size) != Some(size) {
            self.texture.allocate(gl, Shape::rgba(size));
            let (point, Texture { handle, target }) = (glow::COLOR_ATTACHMENT0, self.texture);
            // SAFETY: the context is current, and the texture is its own.
            unsafe { gl.framebuffer_texture_2d(glow::FRAMEBUFFER, point, target, Some(handle), 0) };
        }
    }

    /// It must be bound.
    pub fn read(&self, gl: &glow::Context, bitmap: &mut Bitmap) {
        let Some(size) = self.size else { return };
        bitmap.size = size;
        bitmap.pixels.resize(size.area(), 0);
        let bytes = PixelPackData::Slice(Some(bytemuck::cast_slice_mut(&mut bitmap.pixels)));
        let (width, height) = (size.width as i32, size.height as i32);
        // SAFETY: the context is current, and the slice has four bytes for each pixel.
        unsafe { gl.read_pixels(0, 0, width, height, glow::RGBA, glow::UNSIGNED_BYTE, bytes) };
        for pixel in &mut bitmap.pixels {
            *pixel = Pixel::from_be_bytes(pixel.to_ne_bytes()) >> 8 | BLACK;
        }
    }
}

pub fn clear(gl: &glow::Context, [red, green, blue]: [f32; 3]) {
    // SAFETY: the context is current.
    unsafe {
        gl.clear_color(red, green, blue, 1.0);
        gl.clear(glow::COLOR_BUFFER_BIT);
    }
}

/// Runs the selected program over `area`.
pub fn fill(gl: &glow::Context, area: Rect, blends: bool) {
    // SAFETY: the context is current, and the painter has bound the four corners.
    unsafe {
        if blends {
            gl.enable(glow::BLEND)
        } else {
            gl.disable(glow::BLEND)
        }
        gl.viewport(area.x, area.y, area.width as i32, area.height as i32);
        gl.draw_arrays(glow::TRIANGLE_STRIP, 0, 4);
    }
}
