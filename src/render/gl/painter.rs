//! The GL calls that draw a scene. Every method needs the context to be current.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::num::NonZero;
use std::sync::{Arc, Weak};

use glow::{HasContext, PixelPackData, PixelUnpackData};

use super::program::{self, Planes, Program, Texture, Uniforms, Variant};
use crate::error::{Context, Error, Result};
use crate::frame::{Layout, VideoFrame};
use crate::geometry::{Rect, Size};
use crate::image::{BLACK, Bitmap, Pixel};
use crate::scene::{Layer, Picture, Scene, Still};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Destination {
    Window,
    OffScreen,
}

pub struct Painter {
    gl: glow::Context,
    is_software: bool,
    longest_side: u32,
    programs: HashMap<Variant, Program>,
    /// For each layer of a scene, a texture and the picture that is in it.
    uploads: Vec<(glow::Texture, Weak<Still>)>,
    frame_planes: Vec<glow::Texture>,
    off_screen: Option<(glow::Framebuffer, glow::Texture, Size)>,
}

impl Painter {
    pub fn new(gl: glow::Context) -> Result<Self> {
        const CORNERS: [f32; 8] = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0];
        // SAFETY: the context is current, and the buffer holds the four corners that are drawn.
        let (name, longest_side) = unsafe {
            let corners = gl.create_buffer().context("cannot create a GL buffer")?;
            gl.bind_buffer(glow::ARRAY_BUFFER, Some(corners));
            let bytes = bytemuck::cast_slice(&CORNERS);
            gl.buffer_data_u8_slice(glow::ARRAY_BUFFER, bytes, glow::STATIC_DRAW);
            gl.vertex_attrib_pointer_f32(0, 2, glow::FLOAT, false, 0, 0);
            gl.enable_vertex_attrib_array(0);
            gl.blend_func(glow::SRC_ALPHA, glow::ONE_MINUS_SRC_ALPHA);
            gl.disable(glow::DITHER);
            (gl.get_parameter_string(glow::RENDERER), gl.get_parameter_i32(glow::MAX_TEXTURE_SIZE))
        };
        log::debug!("GL renderer: {name}");
        let mut painter = Self {
            gl,
            is_software: ["llvmpipe", "softpipe", "swrast", "SwiftShader"]
                .iter()
                .any(|software| name.contains(software)),
            longest_side: longest_side as u32,
            programs: HashMap::new(),
            uploads: Vec::new(),
            frame_planes: Vec::new(),
            off_screen: None,
        };
        // The first compilation is the slow one, and this is not yet the thread that draws.
        painter.program(Variant { planes: Planes::ThreeYuv, samples: [1, 1] })?;
        Ok(painter)
    }

    pub fn is_software(&self) -> bool {
        self.is_software
    }

    pub fn can_draw(&self, scene: &Scene) -> bool {
        let fits = |size: Size| size.width.max(size.height) <= self.longest_side;
        fits(scene.size)
            && scene.labels.iter().chain([&scene.main]).all(|layer| match &layer.picture {
                Picture::Still(still) => fits(still.stored.size()),
                Picture::Video(frame) => frame.encoding().layout != Layout::Opaque,
            })
    }

    pub fn draw(&mut self, scene: &Scene, destination: Destination) -> Result<()> {
        let framebuffer = match destination {
            Destination::Window => None,
            Destination::OffScreen => Some(self.off_screen(scene.size)?),
        };
        let [red, green, blue] =
            [16, 8, 0].map(|it| (scene.background >> it & 0xff) as f32 / 255.0);
        // SAFETY: the context is current, and the framebuffer is its own.
        unsafe {
            self.gl.bind_framebuffer(glow::FRAMEBUFFER, framebuffer);
            self.gl.clear_color(red, green, blue, 1.0);
            self.gl.clear(glow::COLOR_BUFFER_BIT);
        }
        for (index, layer) in [&scene.main].into_iter().chain(&scene.labels).enumerate() {
            let mut visible = layer.place.intersection(scene.size.into());
            if visible.is_empty() {
                continue;
            }
            let fade = if index == 0 { scene.fade as f32 / 256.0 } else { 0.0 };
            let flip = if destination == Destination::Window { -1.0 } else { 1.0 };
            let uniforms = vec![("fade", vec![red, green, blue, fade]), ("flip", vec![flip])];
            self.prepare(index, layer, visible, uniforms)?;
            if destination == Destination::Window {
                visible.y = scene.size.height as i32 - visible.bottom();
            }
            self.fill(visible, index > 0);
        }
        // SAFETY: the context is current.
        let error = unsafe {
            if destination == Destination::OffScreen {
                self.gl.finish();
            }
            self.gl.get_error()
        };
        match error {
            glow::NO_ERROR => Ok(()),
            code => Err(Error::new(format_args!("GL fails with error {code:#x}"))),
        }
    }

    /// Fetches what was last drawn off screen.
    pub fn read_back(&self, bitmap: &mut Bitmap, size: Size) {
        bitmap.size = size;
        bitmap.pixels.resize(size.area(), 0);
        let bytes = PixelPackData::Slice(Some(bytemuck::cast_slice_mut(&mut bitmap.pixels)));
        let (width, height) = (size.width as i32, size.height as i32);
        // SAFETY: the context is current, and the slice has four bytes for each pixel.
        unsafe { self.gl.read_pixels(0, 0, width, height, glow::RGBA, glow::UNSIGNED_BYTE, bytes) };
        for pixel in &mut bitmap.pixels {
            *pixel = Pixel::from_be_bytes(pixel.to_ne_bytes()) >> 8 | BLACK;
        }
    }

    /// Selects the program and the textures that draw `layer`.
    fn prepare(
        &mut self,
        index: usize,
        layer: &Layer,
        visible: Rect,
        mut uniforms: Uniforms,
    ) -> Result<()> {
        let (layout, textures) = match &layer.picture {
            Picture::Still(still) => (Layout::Bgrx, vec![self.upload(index, still)?]),
            Picture::Video(frame) => {
                uniforms.extend(program::colours(frame.encoding()));
                (frame.encoding().layout, self.upload_frame(&**frame)?)
            }
        };
        for (unit, texture) in (0..).zip(&textures) {
            self.bind(unit, NonZero::new(texture.id).map(glow::NativeTexture));
        }
        let variant = Variant::of(layer, layout, &textures);
        uniforms.extend(program::geometry(layer, visible, variant, &textures));
        self.program(variant)?.select(&self.gl, &uniforms);
        Ok(())
    }

    fn fill(&self, area: Rect, blends: bool) {
        // SAFETY: the context is current, and `new` has bound the corners.
        unsafe {
            if blends {
                self.gl.enable(glow::BLEND)
            } else {
                self.gl.disable(glow::BLEND)
            }
            self.gl.viewport(area.x, area.y, area.width as i32, area.height as i32);
            self.gl.draw_arrays(glow::TRIANGLE_STRIP, 0, 4);
        }
    }

    fn program(&mut self, variant: Variant) -> Result<Program> {
        Ok(match self.programs.entry(variant) {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => *entry.insert(Program::compile(&self.gl, variant)?),
        })
    }

    fn upload(&mut self, index: usize, still: &Arc<Still>) -> Result<Texture> {
        while self.uploads.len() <= index {
            self.uploads.push((self.create_texture()?, Weak::new()));
        }
        let (texture, size) = (self.uploads[index].0, still.stored.size());
        if self.uploads[index].1.as_ptr() != Arc::as_ptr(still) {
            self.store(texture, size, Some(&still.pixels));
            self.uploads[index].1 = Arc::downgrade(still);
        }
        Ok(Texture { id: texture.0.get(), size, second_channel_is_alpha: false })
    }

    /// Each texture is as wide as its plane's stride, since GLES2 cannot skip padding.
    fn upload_frame(&mut self, frame: &dyn VideoFrame) -> Result<Vec<Texture>> {
        let (encoding, mut textures) = (frame.encoding(), Vec::new());
        for (index, plane) in frame.planes().into_iter().enumerate() {
            if self.frame_planes.len() == index {
                self.frame_planes.push(self.create_texture()?);
            }
            let (format, texel_bytes) = match (encoding.layout, index) {
                (Layout::Bgrx | Layout::Rgbx, _) => (glow::RGBA, 4),
                (Layout::Nv12, 1) => (glow::LUMINANCE_ALPHA, 2),
                _ => (glow::LUMINANCE, 1),
            };
            let down = if index == 0 { 1 } else { encoding.layout.subsampling().1 };
            let rows = encoding.size.height.div_ceil(down) as usize;
            let rows = rows.min(plane.bytes.len() / plane.stride.max(1));
            let size = Size::new((plane.stride / texel_bytes) as u32, rows as u32);
            self.bind(0, Some(self.frame_planes[index]));
            // SAFETY: the context is current, and the plane has this many whole rows.
            unsafe {
                self.gl.pixel_store_i32(glow::UNPACK_ALIGNMENT, 1);
                let (width, height) = (size.width as i32, size.height as i32);
                let (target, kind) = (glow::TEXTURE_2D, glow::UNSIGNED_BYTE);
                let bytes = PixelUnpackData::Slice(Some(plane.bytes));
                self.gl.tex_image_2d(
                    target,
                    0,
                    format as i32,
                    width,
                    height,
                    0,
                    format,
                    kind,
                    bytes,
                );
            }
            let id = self.frame_planes[index].0.get();
            textures.push(Texture { id, size, second_channel_is_alpha: true });
        }
        Ok(textures)
    }

    fn off_screen(&mut self, size: Size) -> Result<glow::Framebuffer> {
        let (framebuffer, texture) = match self.off_screen {
            Some((framebuffer, _, old_size)) if old_size == size => return Ok(framebuffer),
            Some((framebuffer, texture, _)) => (framebuffer, texture),
            None => {
                // SAFETY: the context is current.
                let framebuffer = unsafe { self.gl.create_framebuffer() };
                (framebuffer.context("cannot create a GL framebuffer")?, self.create_texture()?)
            }
        };
        self.store(texture, size, None);
        let (target, attachment) = (glow::FRAMEBUFFER, glow::COLOR_ATTACHMENT0);
        // SAFETY: the context is current, and both handles are its own.
        unsafe {
            self.gl.bind_framebuffer(target, Some(framebuffer));
            self.gl.framebuffer_texture_2d(target, attachment, glow::TEXTURE_2D, Some(texture), 0);
        }
        self.off_screen = Some((framebuffer, texture, size));
        Ok(framebuffer)
    }

    fn create_texture(&self) -> Result<glow::Texture> {
        // SAFETY: the context is current.
        unsafe { self.gl.create_texture() }.context("cannot create a texture")
    }

    fn store(&self, texture: glow::Texture, size: Size, pixels: Option<&[Pixel]>) {
        let bytes = pixels.map(|pixels| bytemuck::cast_slice(&pixels[..size.area()]));
        let (width, height, format) = (size.width as i32, size.height as i32, glow::RGBA);
        self.bind(0, Some(texture));
        // SAFETY: the context is current, and the slice was cut to four bytes for each pixel.
        unsafe {
            let (kind, bytes) = (glow::UNSIGNED_BYTE, PixelUnpackData::Slice(bytes));
            self.gl.tex_image_2d(
                glow::TEXTURE_2D,
                0,
                format as i32,
                width,
                height,
                0,
                format,
                kind,
                bytes,
            );
        }
    }

    fn bind(&self, unit: u32, texture: Option<glow::Texture>) {
        let parameters = [
            (glow::TEXTURE_MIN_FILTER, glow::LINEAR),
            (glow::TEXTURE_MAG_FILTER, glow::LINEAR),
            (glow::TEXTURE_WRAP_S, glow::CLAMP_TO_EDGE),
            (glow::TEXTURE_WRAP_T, glow::CLAMP_TO_EDGE),
        ];
        // SAFETY: the context is current, and the texture is its own or shared with it.
        unsafe {
            self.gl.active_texture(glow::TEXTURE0 + unit);
            self.gl.bind_texture(glow::TEXTURE_2D, texture);
            for (name, value) in parameters {
                self.gl.tex_parameter_i32(glow::TEXTURE_2D, name, value as i32);
            }
        }
    }
}
