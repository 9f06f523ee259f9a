//! The values that the shaders draw one layer with.

use crate::base::Rect;
use crate::base::frame::Encoding;
use crate::render::scene::Layer;

/// By name. The number of values says which type each has.
pub type Uniforms = Vec<(&'static str, Vec<f32>)>;

/// How the `visible` part of the screen maps to the stored part of the layer's picture.
pub fn geometry(layer: &Layer, visible: Rect, samples: [u32; 2]) -> Uniforms {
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
    let spacing = [0, 1].map(|axis| step[axis] / samples[axis] as f32);
    let first = [0, 1].map(|axis| origin[axis] - (step[axis] - spacing[axis]) / 2.0);
    let on_texture = |[x, y]: [f32; 2]| vec![x / stored.width as f32, y / stored.height as f32];
    vec![
        ("origin", on_texture(first)),
        ("across", on_texture(sides[0])),
        ("down", on_texture(sides[1])),
        ("spacing", on_texture(spacing)),
    ]
}

pub fn colours(encoding: Encoding) -> Uniforms {
    let (red, blue) = encoding.matrix.weights();
    let green = 1.0 - red - blue;
    let (black, luma, chroma) =
        if encoding.full_range { (0.0, 1.0, 1.0) } else { (16.0, 255.0 / 219.0, 255.0 / 224.0) };
    let (from_u, from_v) = (2.0 * (1.0 - blue) * chroma, 2.0 * (1.0 - red) * chroma);
    let columns =
        [[luma; 3], [0.0, -from_u * blue / green, from_u], [from_v, -from_v * red / green, 0.0]];
    vec![
        ("chroma_scale", chroma_scale(encoding).to_vec()),
        ("yuv_zero", [black, 128.0, 128.0].map(|level| level / 255.0).to_vec()),
        ("yuv_to_rgb", columns.concat()),
    ]
}

/// How much of the colour planes the picture covers.
pub fn chroma_scale(Encoding { size, layout, .. }: Encoding) -> [f32; 2] {
    let (across, down) = layout.subsampling();
    let share = |length: u32, sharing| length as f32 / length.next_multiple_of(sharing) as f32;
    [share(size.width, across), share(size.height, down)]
}
