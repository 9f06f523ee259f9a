//! The shaders, and the values that they draw one layer with.

use glow::HasContext;

use crate::error::{Context, Error, Result};
use crate::frame::{Encoding, Layout};
use crate::geometry::{Rect, Size};
use crate::scene::{Layer, samples_per_pixel};

/// What a program is compiled for. Small GPUs unroll every loop, so the counts are constants.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Variant {
    pub planes: Planes,
    pub samples: [u32; 2],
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
}

#[derive(Clone, Copy, Debug)]
pub struct Texture {
    pub id: u32,
    /// With any padding.
    pub size: Size,
    /// Plain GLES2 has no red-green textures, and keeps a second channel in alpha.
    pub second_channel_is_alpha: bool,
}

#[derive(Clone, Copy)]
pub struct Program(glow::Program);

/// Uniforms by name. The number of values says which type each has.
pub type Uniforms = Vec<(&'static str, Vec<f32>)>;

impl Variant {
    pub fn of(layer: &Layer, layout: Layout, textures: &[Texture]) -> Self {
        let planes = match (layout, textures) {
            (Layout::Bgrx, _) => Planes::Bgra,
            (Layout::Rgbx, _) => Planes::Rgba,
            (Layout::Nv12, &[_, Texture { second_channel_is_alpha, .. }]) => {
                Planes::TwoYuv { second_channel_is_alpha }
            }
            _ => Planes::ThreeYuv,
        };
        let (from, to) = (layer.picture.size(), layer.scaled_size());
        let samples =
            [samples_per_pixel(from.width, to.width), samples_per_pixel(from.height, to.height)];
        Self { planes, samples }
    }

    fn definitions(self) -> String {
        let planes = match self.planes {
            Planes::Bgra => "RGBA bgra",
            Planes::Rgba => "RGBA rgba",
            Planes::ThreeYuv => {
                "CHROMA texture2D(plane1, chroma * texel1).r, texture2D(plane2, chroma * texel2).r"
            }
            Planes::TwoYuv { second_channel_is_alpha: true } => {
                "CHROMA texture2D(plane1, chroma * texel1).ra"
            }
            Planes::TwoYuv { .. } => "CHROMA texture2D(plane1, chroma * texel1).rg",
        };
        let [across, down] = self.samples;
        format!("#define SAMPLES_X {across}\n#define SAMPLES_Y {down}\n#define {planes}\n")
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
                return Err(Error::new(format_args!("the GL driver refuses our shaders: {log}")));
            }
            gl.use_program(Some(program));
            for (unit, name) in (0..).zip(["plane0", "plane1", "plane2"]) {
                gl.uniform_1_i32(gl.get_uniform_location(program, name).as_ref(), unit);
            }
            Ok(Self(program))
        }
    }

    pub fn select(self, gl: &glow::Context, uniforms: &Uniforms) {
        // SAFETY: the program's context is current, and each length is matched with its call.
        unsafe {
            gl.use_program(Some(self.0));
            for (name, values) in uniforms {
                let location = gl.get_uniform_location(self.0, name);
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
}

/// How the `visible` part of the screen maps to the stored part of the layer's picture.
pub fn geometry(layer: &Layer, visible: Rect, variant: Variant, textures: &[Texture]) -> Uniforms {
    let (size, scaled, stored) =
        (layer.picture.size(), layer.scaled_size(), layer.picture.stored());
    let step = [size.width as f32 / scaled.width as f32, size.height as f32 / scaled.height as f32];
    let part = layer.unturned(visible);
    let mut origin =
        [part.x as f32 * step[0] - stored.x as f32, part.y as f32 * step[1] - stored.y as f32];
    let mut sides = [[part.width as f32 * step[0], 0.0], [0.0, part.height as f32 * step[1]]];
    let turn = layer.orientation;
    if turn.transpose {
        sides.reverse();
    }
    for (side, is_mirrored) in sides.iter_mut().zip([turn.mirror_x, turn.mirror_y]) {
        if is_mirrored {
            origin = [origin[0] + side[0], origin[1] + side[1]];
            *side = side.map(|length| -length);
        }
    }
    let mut uniforms = vec![
        ("origin", origin.to_vec()),
        ("across", sides[0].to_vec()),
        ("down", sides[1].to_vec()),
        ("last", vec![stored.width as f32 - 1.0, stored.height as f32 - 1.0]),
        ("spacing", [0, 1].map(|axis| step[axis] / variant.samples[axis] as f32).to_vec()),
    ];
    let texel = |it: &Texture| vec![1.0 / it.size.width as f32, 1.0 / it.size.height as f32];
    uniforms.extend(["texel0", "texel1", "texel2"].into_iter().zip(textures.iter().map(texel)));
    uniforms
}

pub fn colours(encoding: Encoding) -> Uniforms {
    let (red, blue) = encoding.matrix.weights();
    let green = 1.0 - red - blue;
    let (black, luma, chroma) =
        if encoding.full_range { (0.0, 1.0, 1.0) } else { (16.0, 255.0 / 219.0, 255.0 / 224.0) };
    let (from_u, from_v) = (2.0 * (1.0 - blue) * chroma, 2.0 * (1.0 - red) * chroma);
    let columns =
        [[luma; 3], [0.0, -from_u * blue / green, from_u], [from_v, -from_v * red / green, 0.0]];
    let (across, down) = encoding.layout.subsampling();
    vec![
        ("subsampled", vec![across as f32 - 1.0, down as f32 - 1.0]),
        ("yuv_zero", [black, 128.0, 128.0].map(|level| level / 255.0).to_vec()),
        ("yuv_to_rgb", columns.concat()),
    ]
}
