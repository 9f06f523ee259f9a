//! Finds, for each variant, the nearest program that this GPU really runs. Every method needs the
//! context to be current.

use std::collections::HashMap;

use glow::HasContext;
use log::debug;

use super::program::{Limit, Planes, Program, Variant};
use super::target::{self, Target};
use super::texture::{Shape, Source, Texture};
use crate::base::{Bitmap, Error, Result, Size};

pub struct Programs {
    pub(super) limit: Option<Limit>,
    /// By the variant that was asked for.
    proven: HashMap<Variant, Program>,
    probe: Target,
    /// Stands in for a GPU that links a program, and then skips the draws that use it.
    #[cfg(test)]
    pub draws_nothing_past: u32,
}

impl Programs {
    pub fn new(gl: &glow::Context, renderer: &str) -> Result<Self> {
        // SAFETY: the context is current.
        let highp =
            unsafe { gl.get_shader_precision_format(glow::FRAGMENT_SHADER, glow::HIGH_FLOAT) };
        Ok(Self {
            limit: limit_of(renderer, highp.is_some()),
            proven: HashMap::new(),
            probe: Target::new(gl)?,
            #[cfg(test)]
            draws_nothing_past: u32::MAX,
        })
    }

    /// Proves the likeliest variant. A driver's first compilation and first draw are its slow ones.
    pub fn warm_up(&mut self, gl: &glow::Context) -> Result<()> {
        let (planes, texture) = (Planes::ThreeYuv, Texture::new(gl, glow::TEXTURE_2D)?);
        texture.allocate(gl, Shape { size: Size::new(2, 2), texel_bytes: 1 });
        let likely = Variant { planes, samples: [1, 1], scales_chroma: false };
        let proven = self.get(gl, likely, &Source { planes, textures: vec![texture; 3] });
        texture.delete(gl);
        proven.map(drop)
    }

    /// It may change the framebuffer and the textures that are bound.
    pub fn get(&mut self, gl: &glow::Context, wanted: Variant, source: &Source) -> Result<Program> {
        let wanted = self.limit.map_or(wanted, |limit| wanted.within(limit));
        if let Some(program) = self.proven.get(&wanted) {
            return Ok(*program);
        }
        let program = self.prove(gl, wanted, source).or_else(|error| {
            debug!("with {:?} samples a pixel, {error}", wanted.samples);
            self.get(gl, wanted.simpler().ok_or(error)?, source)
        })?;
        self.proven.insert(wanted, program);
        Ok(program)
    }

    /// etnaviv links a program that is too long for the GPU, and then skips every draw with no
    /// error. So each draws once, faded fully to white. That takes the real textures, because
    /// drivers add the code that converts an external one only when they see it.
    fn prove(&mut self, gl: &glow::Context, variant: Variant, source: &Source) -> Result<Program> {
        const SIZE: Size = Size::new(16, 16);
        let program = Program::compile(gl, variant)?;
        self.probe.bind(gl, SIZE);
        source.bind(gl);
        program.select(gl, &vec![("fade", vec![1.0; 4]), ("flip", vec![1.0])]);
        #[cfg(test)]
        if variant.samples[0] * variant.samples[1] > self.draws_nothing_past {
            program.select(gl, &vec![("flip", vec![0.0])]);
        }
        target::clear(gl, [0.0; 3]);
        target::fill(gl, SIZE.into(), false);
        let mut drawn = Bitmap::default();
        self.probe.read(gl, &mut drawn);
        if drawn.pixels.iter().all(|pixel| pixel & 0x80_8080 == 0x80_8080) {
            return Ok(program);
        }
        program.delete(gl);
        Err(Error::new("the GPU draws nothing with our shaders"))
    }
}

/// It takes the name, as lima claims `highp` and ignores it, and GLES2 tells no limit of length.
pub fn limit_of(renderer: &str, claims_highp: bool) -> Option<Limit> {
    if !claims_highp || ["Mali4", "Mali-4"].iter().any(|name| renderer.contains(name)) {
        return Some(Limit::Precision);
    }
    renderer.contains("Vivante").then_some(Limit::Length)
}
