//! Every processor must draw the very same pictures, with its own kernels and with the portable ones.

use super::drawn_by;
use super::noise::{self, LAYOUTS, MATRICES, Noise};
use crate::base::frame::Layout;
use crate::base::{Rect, Rotation, Size};
use crate::render::cpu::kernels::{Portable, fastest};
use crate::render::scene::Scene;

const SCREEN: Size = Size::new(151, 67);

#[track_caller]
fn assert_checksum(scenes: &[Scene], expected: u32) {
    for (name, kernels) in [("fastest", fastest()), ("portable", &Portable)] {
        let mut sum = crc32fast::Hasher::new();
        for scene in scenes {
            sum.update(bytemuck::cast_slice(&drawn_by(kernels, scene).pixels));
        }
        let sum = sum.finalize();
        assert!(sum == expected, "the {name} kernels give {sum:#010x}, not {expected:#010x}");
    }
}

/// In every matrix and range: inside the screen, and cut by its edges at odd and even samples.
fn unscaled(layout: Layout) -> Vec<Scene> {
    let places = [Rect::new(3, 1, 131, 37), Rect::new(-5, -3, 64, 40), Rect::new(-2, 50, 170, 21)];
    let codings = MATRICES.into_iter().flat_map(|matrix| [(matrix, false), (matrix, true)]);
    let scenes = |(matrix, full_range)| {
        places.map(|place| {
            let frame = Noise::new(place.size(), layout, 5).coded(matrix, full_range);
            Scene::plain(frame.into(), place, SCREEN)
        })
    };
    codings.flat_map(scenes).collect()
}

/// A still and each layout: upright, cut by the screen's edges, and turned.
fn scaled_from(sizes: &[(u32, u32)]) -> Vec<Scene> {
    let pictures = sizes.iter().flat_map(|&(width, height)| {
        let size = Size::new(width, height);
        let frames = LAYOUTS.map(|layout| Noise::new(size, layout, 1).into());
        frames.into_iter().chain([noise::still(size)])
    });
    let scenes = |picture| {
        let whole = Scene::plain(picture, Rect::new(1, 2, 147, 63), SCREEN);
        let (mut cut, mut turned) = (whole.clone(), whole.clone());
        cut.main.place = cut.main.place.moved(-14, 9);
        turned.main.orientation = Rotation::Quarter.into();
        [whole, cut, turned]
    };
    pictures.flat_map(scenes).collect()
}

#[test]
fn each_layout() {
    assert_checksum(&unscaled(Layout::Yuv420), 0x662a_0d3e);
    assert_checksum(&unscaled(Layout::Nv12), 0x662a_0d3e);
    assert_checksum(&unscaled(Layout::Yuv422), 0x9888_6dff);
    assert_checksum(&unscaled(Layout::Yuv444), 0x611e_2fb6);
}

#[test]
fn enlarged_shrunk_and_stretched() {
    let larger = [(148, 64), (221, 95), (294, 126), (1301, 70), (150, 601)];
    assert_checksum(&scaled_from(&[(1, 1), (2, 3), (49, 21), (100, 41)]), 0xe586_f2c7);
    assert_checksum(&scaled_from(&larger), 0x3981_a5c1);
    assert_checksum(&scaled_from(&[(147, 30), (60, 63), (300, 17), (33, 200)]), 0x8c44_06d9);
}
