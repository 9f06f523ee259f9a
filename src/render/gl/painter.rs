//! The GL calls that draw a scene. Every method needs the context to be current.

use glow::HasContext;
use log::debug;

use super::egl::Egl;
use super::import::Imports;
use super::program::{Planes, Variant};
use super::programs::Programs;
use super::target::{self, Target};
use super::texture::{self, Source, Texture};
use super::uniforms;
use super::upload::{self, Uploads};
use crate::base::frame::SharedContext;
use crate::base::os::gpu;
use crate::base::{Context, Picture, Result, Size};
use crate::render::scene::{Layer, Scene};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Destination {
    Window,
    OffScreen,
}

pub struct Painter {
    pub(super) gl: glow::Context,
    pub(super) is_software: bool,
    longest_side: u32,
    context: SharedContext,
    pub(super) programs: Programs,
    pub(super) uploads: Uploads,
    pub(super) imports: Imports,
    pub(super) off_screen: Target,
    /// How the last frame reached the GPU.
    pub(super) route: &'static str,
}

impl Painter {
    pub fn new(egl: &Egl) -> Result<Self> {
        const CORNERS: [f32; 8] = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0];
        let gl = egl.load_functions();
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
        debug!("GL renderer: {name}");
        let mut programs = Programs::new(&gl, &name)?;
        // This is not yet the thread that draws.
        programs.warm_up(&gl)?;
        let is_software = gpu::is_software(&name);
        Ok(Self {
            is_software,
            longest_side: longest_side as u32,
            context: egl.shared,
            programs,
            uploads: Uploads::new(&gl),
            // Software GL takes any DMA-BUF, and then crashes on all but its own card's, which tests use.
            imports: Imports::new(egl, &gl, !is_software || cfg!(test)),
            off_screen: Target::new(&gl)?,
            route: "",
            gl,
        })
    }

    pub fn can_draw(&mut self, scene: &Scene) -> bool {
        self.imports.sweep(&self.gl);
        let longest_side = self.longest_side;
        let fits = |size: Size| size.width.max(size.height) <= longest_side;
        fits(scene.size)
            && layers(scene).all(|Layer { picture, .. }| {
                fits(picture.stored().size())
                    && (self.pipelines_texture(picture).is_some()
                        || self.imports.load(&self.gl, picture).is_some()
                        || upload::planes_of(picture).is_some())
            })
    }

    pub fn draw(&mut self, scene: &Scene, destination: Destination) -> Result<()> {
        // All is made ready first: a tiling GPU would write out the half-drawn screen for a probe.
        let mut ready = Vec::new();
        for (index, layer) in layers(scene).enumerate() {
            let visible = layer.place.intersection(scene.size.into());
            if !visible.is_empty() {
                let source = self.load(index, &layer.picture)?;
                let wanted = Variant::of(layer, source.planes);
                let program = self.programs.get(&self.gl, wanted, &source)?;
                ready.push((index == 0, layer, visible, source, program));
            }
        }
        match destination {
            // SAFETY: the context is current.
            Destination::Window => unsafe { self.gl.bind_framebuffer(glow::FRAMEBUFFER, None) },
            Destination::OffScreen => self.off_screen.bind(&self.gl, scene.size),
        }
        let [red, green, blue] =
            [16, 8, 0].map(|shift| (scene.background >> shift & 0xff) as f32 / 255.0);
        target::clear(&self.gl, [red, green, blue]);
        for (is_main, layer, mut visible, source, program) in ready {
            let fade = if is_main { scene.fade as f32 / 256.0 } else { 0.0 };
            let flip = if destination == Destination::Window { -1.0 } else { 1.0 };
            let mut values = vec![("fade", vec![red, green, blue, fade]), ("flip", vec![flip])];
            values.extend(uniforms::geometry(layer, visible, program.variant.samples));
            if let Picture::Video(frame) = &layer.picture {
                values.extend(uniforms::colours(frame.encoding()));
            }
            source.bind(&self.gl);
            program.select(&self.gl, &values);
            if destination == Destination::Window {
                visible.y = scene.size.height as i32 - visible.bottom();
            }
            // Only a pipeline's texture has not been laid over the background already.
            let has_alpha = !is_main || self.pipelines_texture(&layer.picture).is_some();
            target::fill(&self.gl, visible, has_alpha);
        }
        if destination == Destination::OffScreen {
            // SAFETY: the context is current.
            unsafe { self.gl.finish() };
        }
        texture::check(&self.gl)
    }

    /// For a context that is given up. Its successor shares its textures, which would live on.
    pub fn free_pictures(&mut self) {
        self.imports.free_all(&self.gl);
        self.uploads.free_all(&self.gl);
    }

    /// The frame keeps it alive, and it is never ours to delete.
    fn pipelines_texture(&self, picture: &Picture) -> Option<Source> {
        let Picture::Video(frame) = picture else { return None };
        let shared = frame.texture().filter(|texture| texture.shared_with == self.context)?;
        let texture =
            Texture { handle: glow::NativeTexture(shared.name), target: glow::TEXTURE_2D };
        Some(Source { planes: Planes::Rgba, textures: vec![texture] })
    }

    fn load(&mut self, layer: usize, picture: &Picture) -> Result<Source> {
        if let Some(source) = self.pipelines_texture(picture) {
            return Ok(source);
        }
        let (source, route) = match self.imports.load(&self.gl, picture) {
            Some(source @ Source { planes: Planes::External { .. }, .. }) => {
                (source, "imported as external images")
            }
            Some(source) => (source, "imported plane by plane"),
            None => (self.uploads.load(&self.gl, layer, picture)?, "uploaded"),
        };
        if matches!(picture, Picture::Video(_)) && self.route != route {
            debug!("GL frames are {route}");
            self.route = route;
        }
        Ok(source)
    }
}

/// From the bottom up.
fn layers(scene: &Scene) -> impl Iterator<Item = &Layer> {
    [&scene.main].into_iter().chain(&scene.labels)
}
