mod checksums;
mod fenced;
mod kernels;
mod noise;
mod workload;

use std::sync::Arc;

use proptest::prelude::*;

use self::noise::Noise;
use super::*;
use crate::base::frame::Layout;
use crate::base::{BLACK, Finish, Orientation, Rotation, Still};

fn scene(still: Still, orientation: Orientation, place: Rect, size: Size) -> Scene {
    let main = Layer { picture: Picture::Still(Arc::new(still)), orientation, place };
    Scene { size, background: 0xff10_2030, main, fade: 0, labels: Vec::new() }
}

fn drawn(scene: &Scene) -> Bitmap {
    drawn_by(Cpu::default().kernels, scene)
}

fn drawn_by(kernels: &'static dyn Kernels, scene: &Scene) -> Bitmap {
    let mut bitmap = Bitmap::default();
    Cpu::with(kernels).update(&mut bitmap, scene, None);
    bitmap
}

fn greys(width: u32, levels: &[u32]) -> Still {
    let pixels = levels.iter().map(|level| BLACK | (level * 0x01_0101)).collect();
    Still::whole(Bitmap { size: Size::new(width, levels.len() as u32 / width), pixels })
}

fn filling(still: Still, orientation: Orientation, size: Size) -> Vec<u32> {
    let bitmap = drawn(&scene(still, orientation, size.into(), size));
    bitmap.pixels.iter().map(|pixel| pixel & 0xff).collect()
}

#[test]
fn turns_clockwise() {
    let turned = |rotation: Rotation| {
        let turn = Orientation::from(rotation);
        filling(greys(3, &[1, 2, 3, 4, 5, 6]), turn, turn.size(Size::new(3, 2)))
    };
    assert_eq!(turned(Rotation::Quarter), [4, 1, 5, 2, 6, 3]);
    assert_eq!(turned(Rotation::Half), [6, 5, 4, 3, 2, 1]);
    assert_eq!(turned(Rotation::ThreeQuarters), [3, 6, 2, 5, 1, 4]);
}

#[test]
fn enlarging_interpolates_and_shrinking_averages() {
    let scaled =
        |still, width, height| filling(still, Orientation::UPRIGHT, Size::new(width, height));
    let levels = [0, 0, 0, 200, 40, 40, 0, 0];
    assert_eq!(scaled(greys(2, &[0, 200]), 4, 1), [0, 50, 150, 200]);
    assert_eq!(scaled(greys(1, &levels), 1, 2), [50, 20]);
    assert_eq!(scaled(greys(8, &levels), 2, 1), [50, 20]);
}

#[test]
fn writes_each_format_of_frame_buffer() {
    let size = Size::new(1, 1);
    let orange = Still::whole(Bitmap { size, pixels: vec![0xffff_8008] });
    let scene = scene(orange, Orientation::UPRIGHT, size.into(), size);
    let bytes = |format| {
        let mut bytes = [0; 4];
        Cpu::default().draw(&scene, size.into(), Target { bytes: &mut bytes, stride: 4, format });
        bytes
    };
    assert_eq!(bytes(Format::Xrgb8888), [0x08, 0x80, 0xff, 0xff]);
    assert_eq!(bytes(Format::Xbgr8888), [0xff, 0x80, 0x08, 0xff]);
    assert_eq!(bytes(Format::Rgb565), [0x01, 0xfc, 0, 0]);
    assert_eq!(bytes(Format::Bgr565), [0x1f, 0x0c, 0, 0]);
}

fn dotted(size: Size, dots: &[usize]) -> Bitmap {
    let mut pixels = vec![0xff40_4040; size.area()];
    dots.iter().for_each(|dot| pixels[dot % size.area()] = 0xffff_c000);
    Bitmap { size, pixels }
}

fn differs_by_at_most(levels: u8, this: &Bitmap, other: &Bitmap) -> bool {
    let [this, other] = [this, other].map(|it| bytemuck::cast_slice::<_, u8>(&it.pixels));
    this.iter().zip(other).all(|(a, b)| a.abs_diff(*b) <= levels)
}

#[test]
fn text_for_a_plane_is_blended_with_its_ground_and_with_other_text_and_multiplied_by_its_alpha() {
    let label = |x, colour| Layer {
        picture: Bitmap::filled(Size::new(2, 1), colour).into(),
        orientation: Orientation::UPRIGHT,
        place: Rect::new(x, 7, 2, 1),
    };
    let labels = [label(12, 0x80ff_0000), label(13, 0x8000_ff00)];
    let (place, hole, stale) =
        (Rect::new(10, 7, 6, 1), Rect::new(13, 7, 3, 1), Rect::new(11, 7, 5, 1));
    let mut pixels = [1; 6];
    let target = Target::of_pixels(&mut pixels, place.size());
    Cpu::default().draw_labels(&labels, (0xff00_00ff, hole), stale, (place, target));
    assert_eq!(pixels, [1, 0xff00_00ff, 0xff80_007f, 0xc040_8000, 0x8000_8000, 0]);
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn cropping_and_damage_change_no_pixel(
        size in (1..90u32, 1..90u32).prop_map(|(width, height)| Size::new(width, height)),
        place in (-30..50, -30..50, 1..150u32, 1..150u32),
        (transpose, mirror_x, mirror_y, is_scaled) in any::<(bool, bool, bool, bool)>(),
        dots in prop::collection::vec(0..10_000usize, 1..5),
    ) {
        let turn = Orientation { transpose, mirror_x, mirror_y };
        let own = turn.size(size);
        let (width, height) = if is_scaled { (place.2, place.3) } else { (own.width, own.height) };
        let place = Rect::new(place.0, place.1, width, height);
        let of = |still| scene(still, turn, place, Size::new(100, 80));
        let cropped = |dots| of(Still::cropped(&mut dotted(size, dots), Finish::Over(BLACK)));

        let (before, after) = (cropped(&dots[1..]), cropped(&dots));
        let mut screen = drawn(&before);
        Cpu::default().update(&mut screen, &after, Some(&before));
        prop_assert!(screen == drawn(&after));
        // The order of the two passes, and so the rounding, may depend on the crop.
        let whole = drawn(&of(Still::whole(dotted(size, &dots))));
        prop_assert!(differs_by_at_most(1, &screen, &whole));
    }

    #[test]
    fn a_decoders_padded_nv12_looks_like_packed_planes_wherever_it_is_put(
        size in (1..90u32, 1..90u32).prop_map(|(width, height)| Size::new(width, height)),
        (x, y, width, height) in (-30..50, -30..50, 1..150u32, 1..150u32),
        is_scaled: bool,
        padding in 0..20usize,
    ) {
        let (width, height) = if is_scaled { (width, height) } else { (size.width, size.height) };
        let drawn_from = |layout, padding| {
            let picture = Noise::new(size, layout, padding).into();
            drawn(&Scene::plain(picture, Rect::new(x, y, width, height), Size::new(100, 80)))
        };
        let packed = drawn_from(Layout::Yuv420, 0);
        for layout in [Layout::Nv12, Layout::Yuv420] {
            prop_assert!(drawn_from(layout, padding) == packed, "{layout:?}");
        }
    }
}
