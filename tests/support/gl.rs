//! A pipeline that has each of the usual GL elements, and the picture that it makes.

use super::media::Video;
use super::{BLACK, Picture, Sound};

/// It turns the video upside down, swaps its red and blue, and lays a patch over its corner. The
/// patch is black, as a white picture has no edges to find.
pub const EVERY_ELEMENT: &str = r#"
    glvideomixer name=mixer sink_1::xpos=16 sink_1::ypos=16 ! glimagesink
    filesrc name=source ! decodebin ! glupload ! glcolorconvert ! gltransformation rotation-z=180
      ! glshader fragment="precision mediump float; varying vec2 v_texcoord; uniform sampler2D tex;
          void main() { gl_FragColor = texture2D(tex, v_texcoord).bgra; }"
      ! mixer.sink_0
    gltestsrc pattern=white num-buffers=5 ! video/x-raw(memory:GLMemory),width=64,height=32,framerate=10/1
      ! gleffects effect=sobel ! mixer.sink_1"#;

/// Variables for an emulated machine. Its registry is ready-made. Mesa's software GL must not use
/// AVX2 there, as QEMU 7.2 gathers some texels from the wrong place.
pub const IN_A_GUEST: &str = "GST_REGISTRY_UPDATE=no GALLIUM_OVERRIDE_CPU_CAPS=sse4.1";

pub const PICTURES: usize = 5;

/// Half a second, with a tone of 660 Hz.
pub fn video() -> Vec<u8> {
    let frames = vec![Picture::quadrants(320, 180); PICTURES];
    Video::new(&frames, 10).sound(&Sound::tone(660.0, 0.5)).encode()
}

/// What [`EVERY_ELEMENT`] makes of [`video`], enlarged by a whole factor.
pub fn expected(zoom: u32) -> Picture {
    let turned = Picture::quadrants(320, 180).turned().turned();
    Picture::from_fn(320 * zoom, 180 * zoom, |x, y| match (x / zoom, y / zoom) {
        (16..80, 16..48) => BLACK,
        (x, y) => {
            let [red, green, blue] = turned.at(x, y);
            [blue, green, red]
        }
    })
}
