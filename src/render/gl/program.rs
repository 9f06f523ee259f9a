//! The shaders, and the variants that they are compiled in.

use glow::HasContext;

use super::uniforms::{Uniforms, chroma_scale};
use crate::base::{Context, Error, Picture, Result};
use crate::render::scene::{Layer, samples_per_pixel};

/// What a program is compiled for. Small GPUs unroll every loop, so the counts are constants.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Variant {
    pub planes: Planes,
    pub samples: [u32; 2],
    /// Without it, the colour of a picture of odd size is up to a pixel off at its far edge.
    pub scales_chroma: bool,
}

/// What a GPU's fragment shaders are short of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// There is room for 256 instructions, and four samples a pixel take about 30.
    Length,
    /// There is no `highp`, and so no arithmetic on coordinates: one sample a pixel.
    Precision,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Planes {
    /// Our own pixels, uploaded as if they were RGBA.
    Bgra,
    Rgba,
    ThreeYuv,
    TwoYuv {
        second_channel_is_alpha: bool,
    },
    /// The driver converts it, with code that depends on the format.
    External {
        fourcc: u32,
    },
}

#[derive(Clone, Copy)]
pub struct Program {
    handle: glow::Program,
    pub variant: Variant,
}

impl Variant {
    pub fn of(layer: &Layer, planes: Planes) -> Self {
        let (from, to) = (layer.picture.size(), layer.scaled_size());
        let samples =
            [samples_per_pixel(from.width, to.width), samples_per_pixel(from.height, to.height)];
        let scales_chroma = matches!(planes, Planes::ThreeYuv | Planes::TwoYuv { .. })
            && matches!(&layer.picture, Picture::Video(it) if chroma_scale(it.encoding()) != [1.0; 2]);
        Self { planes, samples, scales_chroma }
    }

    pub fn within(self, limit: Limit) -> Self {
        match limit {
            Limit::Length => Self { samples: self.samples.map(|count| count.min(2)), ..self },
            Limit::Precision => Self { samples: [1, 1], scales_chroma: false, ..self },
        }
    }

    pub fn simpler(self) -> Option<Self> {
        let within = [Limit::Length, Limit::Precision].map(|limit| self.within(limit));
        within.into_iter().find(|variant| *variant != self)
    }

    fn definitions(self) -> String {
        let reading = match self.planes {
            Planes::Bgra => "RGBA bgra",
            Planes::Rgba | Planes::External { .. } => "RGBA rgba",
            Planes::ThreeYuv => {
                "CHROMA(place) texture2D(plane1, place).r, texture2D(plane2, place).r"
            }
            Planes::TwoYuv { second_channel_is_alpha: true } => {
                "CHROMA(place) texture2D(plane1, place).ra"
            }
            Planes::TwoYuv { .. } => "CHROMA(place) texture2D(plane1, place).rg",
        };
        let sampler = match self.planes {
            Planes::External { .. } => {
                "#extension GL_OES_EGL_image_external : require\n#define SAMPLER samplerExternalOES"
            }
            _ => "#define SAMPLER sampler2D",
        };
        let chroma = if self.scales_chroma { "#define SCALES_CHROMA\n" } else { "" };
        let [across, down] = self.samples;
        let samples = format!("#define SAMPLES_X {across}\n#define SAMPLES_Y {down}\n");
        format!("{sampler}\n#define {reading}\n{chroma}{samples}")
    }
}

impl Program {
    pub fn compile(gl: &glow::Context, variant: Variant) -> Result<Self> {
        let stages = [
            (glow::VERTEX_SHADER, include_str!("layer.vert").to_owned()),
            (glow::FRAGMENT_SHADER, variant.definitions() + include_str!("layer.frag")),
        ];
        // SAFETY: the context is current, and every handle comes from it.
        unsafe {
            let program = gl.create_program().context("cannot create a GL program")?;
            let mut log = String::new();
            for (stage, source) in stages {
                let shader = gl.create_shader(stage).context("cannot create a shader")?;
                gl.shader_source(shader, &source);
                gl.compile_shader(shader);
                log += &gl.get_shader_info_log(shader);
                gl.attach_shader(program, shader);
                gl.delete_shader(shader);
            }
            gl.bind_attrib_location(program, 0, "corner");
            gl.link_program(program);
            if !gl.get_program_link_status(program) {
                log += &gl.get_program_info_log(program);
                gl.delete_program(program);
                return Err(Error::new(format_args!("the GL driver refuses our shaders: {log}")));
            }
            gl.use_program(Some(program));
            for (unit, name) in (0..).zip(["plane0", "plane1", "plane2"]) {
                gl.uniform_1_i32(gl.get_uniform_location(program, name).as_ref(), unit);
            }
            Ok(Self { handle: program, variant })
        }
    }

    pub fn select(self, gl: &glow::Context, uniforms: &Uniforms) {
        // SAFETY: the program's context is current, and each length is matched with its call.
        unsafe {
            gl.use_program(Some(self.handle));
            for (name, values) in uniforms {
                let location = gl.get_uniform_location(self.handle, name);
                match values.len() {
                    1 => gl.uniform_1_f32_slice(location.as_ref(), values),
                    2 => gl.uniform_2_f32_slice(location.as_ref(), values),
                    3 => gl.uniform_3_f32_slice(location.as_ref(), values),
                    4 => gl.uniform_4_f32_slice(location.as_ref(), values),
                    _ => gl.uniform_matrix_3_f32_slice(location.as_ref(), false, values),
                }
            }
        }
    }

    pub fn delete(self, gl: &glow::Context) {
        // SAFETY: the program's context is current.
        unsafe { gl.delete_program(self.handle) };
    }
}
