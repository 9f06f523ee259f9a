//! This processor's kernels against the portable ones.

use proptest::prelude::*;
use proptest::sample::select;

use super::fenced::{Fenced, Side};
use super::noise::{self, LAYOUTS, MATRICES, Noise};
use super::{Scene, drawn_by};
use crate::base::frame::{PixelPlane, VideoFrame};
use crate::base::{BLACK, Pixel, Rect, Size};
use crate::render::cpu::coefficients::Coefficients;
use crate::render::cpu::filter::Filter;
use crate::render::cpu::kernels::{Kernels, Portable, fastest};
use crate::render::cpu::rows::{Rows, RowsMut};
use crate::render::cpu::samples::Samples;

const PADDING: usize = 3;

/// The stride and the length of padded rows, of which the last has no padding.
fn padded(size: Size) -> (usize, usize) {
    let stride = size.width as usize + PADDING;
    (stride, stride * size.height as usize - PADDING)
}

/// Both must leave the same in `area`, and in the padding between its rows.
fn agree(area: Rect, side: Side, run: impl Fn(&dyn Kernels, &mut RowsMut<'_>)) -> bool {
    let (stride, length) = padded(area.size());
    let [ours, portable] = [fastest(), &Portable].map(|kernels| {
        let mut out = Fenced::copy_of::<Pixel>(&vec![0x1234_5678; length], side);
        run(kernels, &mut RowsMut { pixels: out.values(), stride, area });
        out.values::<Pixel>().to_vec()
    });
    ours == portable
}

fn fenced_noise(size: Size, side: Side) -> (Fenced, usize) {
    let (stride, length) = padded(size);
    let pixels = noise::pixels(Size { width: stride as u32, ..size });
    (Fenced::copy_of(&pixels[..length], side), stride)
}

fn sides() -> impl Strategy<Value = Side> {
    select(&[Side::Before, Side::After][..])
}

/// How many inputs become how many outputs, and which of those outputs are wanted.
fn scalings() -> impl Strategy<Value = (u32, u32, i32, i32)> {
    let sizes = prop_oneof![
        4 => (1..120u32, 1..120u32),
        1 => (120..900u32, 1..40u32),
        // Here single inputs get all of the weight.
        1 => (1..40u32, select(&[1, 3, 5][..])).prop_map(|(from, times)| (from, from * times)),
        1 => (1..4u32, 600..900u32),
    ];
    (sizes, 0..8i32, 0..3i32).prop_map(|((from, to), skipped, spared)| {
        let start = skipped.min(to as i32 - 1);
        (from, to, start, (to as i32 - spared).max(start + 1))
    })
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn convert_alike(
        (width, height) in (1..100u32, 1..6u32),
        (layout, matrix, full_range) in (select(&LAYOUTS[..]), select(&MATRICES[..]), any::<bool>()),
        side in sides(),
    ) {
        let size = Size::new(width, height);
        let frame = Noise::new(size, layout, PADDING).coded(matrix, full_range);
        let fence = |(index, plane): (usize, &PixelPlane<'_>)| {
            let (stride, length) = padded(layout.plane_size(index, size));
            (Fenced::copy_of(&plane.bytes[..length], side), stride)
        };
        let mut fenced: Vec<_> = frame.planes().iter().enumerate().map(fence).collect();
        let mut planes =
            fenced.iter_mut().map(|(bytes, stride)| PixelPlane { bytes: bytes.values(), stride: *stride });
        let (y, u, v) = (planes.next().unwrap(), planes.next().unwrap(), planes.next());
        let samples = Samples { encoding: frame.encoding, y, u, v };
        prop_assert!(agree(size.into(), side, |kernels, out| kernels.convert(&samples, out).unwrap()));
    }

    #[test]
    fn scale_down_alike((from, to, top, bottom) in scalings(), width in 1..50u32, side in sides()) {
        let filter = Filter::new(from, [0, from as i32], to, [0, to as i32]);
        let (first, end) = filter.span(top, bottom);
        let area = Rect::new(5, first, width, (end - first) as u32);
        let (mut pixels, stride) = fenced_noise(area.size(), side);
        let input = Rows { pixels: pixels.values(), stride, area };
        let wanted = Rect { y: top, height: (bottom - top) as u32, ..area };
        prop_assert!(agree(wanted, side, |kernels, out| kernels.scale_down(&filter, input, out)));
    }

    #[test]
    fn scale_across_alike((from, to, left, right) in scalings(), height in 1..4u32, side in sides()) {
        let filter = Filter::new(from, [0, from as i32], to, [0, to as i32]);
        let (first, end) = filter.span(left, right);
        let area = Rect::new(first, 5, (end - first) as u32, height);
        let (mut pixels, stride) = fenced_noise(area.size(), side);
        let input = Rows { pixels: pixels.values(), stride, area };
        let wanted = Rect { x: left, width: (right - left) as u32, ..area };
        prop_assert!(agree(wanted, side, |kernels, out| kernels.scale_across(&filter, input, out)));
    }
}

#[test]
fn a_frame_with_a_short_plane_is_black() {
    let size = Size::new(48, 4);
    for kernels in [fastest(), &Portable] {
        for (layout, plane) in LAYOUTS.into_iter().flat_map(|layout| [(layout, 0), (layout, 1)]) {
            let frame = Noise::new(size, layout, 0).without_last_byte_of(plane);
            let bitmap = drawn_by(kernels, &Scene::plain(frame.into(), size.into(), size));
            assert!(bitmap.pixels.iter().all(|pixel| *pixel == BLACK), "{layout:?}, plane {plane}");
        }
    }
}

#[test]
fn the_colour_bars_of_bt709_come_out_as_their_colours() {
    let coefficients = Coefficients::of(Noise::new(Size::new(1, 1), LAYOUTS[0], 0).encoding);
    for ([y, u, v], expected) in [
        ([16, 128, 128], [0, 0, 0]),
        ([235, 128, 128], [255, 255, 255]),
        ([63, 102, 240], [255, 0, 0]),
        ([173, 42, 26], [0, 255, 0]),
        ([32, 240, 118], [0, 0, 255]),
    ] {
        let colour = coefficients.tint(u, v).map(|tint| coefficients.grey(y) + i32::from(tint));
        assert!(colour.iter().zip(expected).all(|(it, to)| it.abs_diff(to) <= 1), "{colour:?}");
    }
}

#[cfg(any(target_arch = "aarch64", target_arch = "arm"))]
#[test]
fn the_renderer_takes_neon_exactly_where_the_processor_has_it() {
    use crate::render::cpu::kernels::neon::PIXELS_WRITTEN;

    let vector = std::fs::read("/proc/self/auxv").unwrap();
    let entries = bytemuck::pod_collect_to_vec::<u8, [usize; 2]>(&vector);
    let [_, features] = entries.iter().find(|[key, _]| *key == libc::AT_HWCAP as usize).unwrap();
    let has_neon = features >> if cfg!(target_arch = "arm") { 12 } else { 1 } & 1 == 1;

    let screen = Size::new(128, 32);
    let passes_in_neon = |picture| {
        PIXELS_WRITTEN.set(0);
        super::drawn(&Scene::plain(picture, screen.into(), screen));
        PIXELS_WRITTEN.get() as f64 / screen.area() as f64
    };
    let conversions = LAYOUTS.map(|layout| (Noise::new(screen, layout, 0).into(), 1.0));
    // Neither of the two passes can reach its figure alone.
    let scalings =
        [(noise::still(Size::new(96, 24)), 1.5), (noise::still(Size::new(192, 48)), 2.4)];
    for (picture, least) in conversions.into_iter().chain(scalings) {
        let passes = passes_in_neon(picture);
        assert!(if has_neon { passes >= least } else { passes == 0.0 }, "{passes} of {least}");
    }
}
