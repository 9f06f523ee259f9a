//! Made-up frames, drawn by whatever GL there is and compared with the `cpu` renderer's picture.

mod on_a_card;

use std::sync::atomic::{AtomicUsize, Ordering};

use super::program::Limit;
use super::texture::Shape;
use super::*;
use crate::base::frame::{DmaBuf, DmaPlane, Encoding, Layout, Matrix, PixelPlane, VideoFrame};
use crate::base::{Picture, Size};
use crate::render::cpu::Cpu;

const LAYOUTS: [Layout; 6] =
    [Layout::Nv12, Layout::Yuv420, Layout::Yuv422, Layout::Yuv444, Layout::Bgrx, Layout::Rgbx];

struct Frame {
    encoding: Encoding,
    planes: Vec<(Vec<u8>, usize)>,
    buffer: Option<Arc<DmaBuf>>,
    reads: AtomicUsize,
}

impl Frame {
    /// Gentle slopes that start at `level`, and glaring padding, which the last row lacks.
    fn new(layout: Layout, size: Size, level: usize, stride_of: impl Fn(usize) -> usize) -> Self {
        let plane = |(index, shape): (usize, Shape)| {
            let (length, stride) = (shape.row_bytes(), stride_of(shape.row_bytes()));
            let rows = shape.size.height as usize;
            let byte = |at: usize| match (at % stride, at / stride) {
                (x, _) if x >= length => 255,
                (x, y) => {
                    let channel = index + x % shape.texel_bytes;
                    let across = x / shape.texel_bytes * 20 / shape.size.width as usize;
                    (level + channel * 25 + across + y * 15 / rows) as u8
                }
            };
            ((0..stride * (rows - 1) + length).map(byte).collect(), stride)
        };
        Self {
            encoding: Encoding { size, layout, matrix: Matrix::Bt709, full_range: false },
            planes: Shape::of_planes(layout, size).into_iter().enumerate().map(plane).collect(),
            buffer: None,
            reads: AtomicUsize::new(0),
        }
    }

    fn plain(layout: Layout, size: Size) -> Self {
        Self::new(layout, size, 70, |length| length)
    }

    fn reads(&self) -> usize {
        self.reads.load(Ordering::Relaxed)
    }
}

impl VideoFrame for Frame {
    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn planes(&self) -> Vec<PixelPlane<'_>> {
        self.reads.fetch_add(1, Ordering::Relaxed);
        self.planes.iter().map(|(bytes, stride)| PixelPlane { bytes, stride: *stride }).collect()
    }

    fn dma_buf(&self) -> Option<&Arc<DmaBuf>> {
        self.buffer.as_ref()
    }
}

fn filling(frame: impl Into<Arc<Frame>>, size: Size) -> Scene {
    Scene::plain(Picture::Video(frame.into()), size.into(), size)
}

fn drawn(gl: &mut Gl, scene: &Scene) -> Bitmap {
    let mut bitmap = Bitmap::default();
    assert!(gl.can_draw(scene));
    gl.draw_into(&mut bitmap, scene).unwrap();
    bitmap
}

#[track_caller]
fn assert_like_cpu(bitmap: &Bitmap, scene: &Scene, case: impl std::fmt::Debug) {
    let mut expected = Bitmap::default();
    Cpu::default().update(&mut expected, scene, None);
    assert_eq!(bitmap.size, expected.size);
    for (at, (ours, theirs)) in bitmap.pixels.iter().zip(&expected.pixels).enumerate() {
        let mut channels = ours.to_le_bytes().into_iter().zip(theirs.to_le_bytes());
        let is_close = channels.all(|(ours, theirs)| ours.abs_diff(theirs) <= 6);
        assert!(is_close, "{case:?}: pixel {at} is {ours:08x}, not {theirs:08x}");
    }
}

#[test]
fn padding_never_shows_in_any_layout_or_at_any_scale() {
    let sizes = [Size::new(61, 45), Size::new(200, 130), Size::new(40, 45), Size::new(15, 9)];
    for skips_padding in [true, false] {
        let mut gl = Gl::open(None).unwrap();
        gl.painter.uploads.skips_padding = skips_padding;
        for (layout, padding) in LAYOUTS.into_iter().flat_map(|it| [(it, 0), (it, 8), (it, 3)]) {
            for size in sizes {
                let frame = Frame::new(layout, Size::new(61, 45), 70, |length| length + padding);
                let scene = filling(frame, size);
                let case = (layout, padding, size, skips_padding);
                // The same picture in its plainest form.
                let planar = if layout == Layout::Nv12 { Layout::Yuv420 } else { layout };
                let unpadded = filling(Frame::plain(planar, Size::new(61, 45)), size);
                assert_like_cpu(&drawn(&mut gl, &scene), &unpadded, case);
            }
        }
    }
}

#[test]
fn each_frame_is_uploaded_once() {
    let (mut gl, size) = (Gl::open(None).unwrap(), Size::new(64, 48));
    for level in [70, 90] {
        let frame = Arc::new(Frame::new(Layout::Nv12, size, level, |length| length));
        let scene = filling(frame.clone(), size);
        (0..3).for_each(|_| gl.draw_off_screen(&scene).unwrap());
        assert_eq!(frame.reads(), 1);
        assert_like_cpu(&drawn(&mut gl, &scene), &scene, level);
    }
}

#[test]
fn frames_that_are_short_or_too_large_are_declined() {
    let (mut gl, size) = (Gl::open(None).unwrap(), Size::new(8, 8));
    let faults: [fn(&mut Frame); 5] = [
        |frame| frame.planes.truncate(1),
        |frame| frame.planes[1].0.truncate(31),
        |frame| frame.planes[0].1 = 0,
        |frame| frame.planes[0].1 = usize::MAX,
        |frame| *frame = Frame::plain(Layout::Nv12, Size::new(1 << 17, 2)),
    ];
    for fault in faults {
        let mut frame = Frame::plain(Layout::Nv12, size);
        fault(&mut frame);
        assert!(!gl.can_draw(&filling(frame, size)));
    }
}

#[test]
fn a_buffer_that_cannot_be_imported_is_uploaded_unless_it_is_opaque() {
    let (mut gl, size) = (Gl::open(None).unwrap(), Size::new(64, 48));
    let fd = Arc::new(OwnedFd::from(tempfile::tempfile().unwrap()));
    let planes = vec![DmaPlane { fd, offset: 0, stride: 64 }];
    let format = PixelFormat { modifier: 0x1234, ..PixelFormat::linear(*b"NV12") };
    let buffer = Some(Arc::new(DmaBuf { size, format, planes }));
    let scene =
        |layout| filling(Frame { buffer: buffer.clone(), ..Frame::plain(layout, size) }, size);
    assert_like_cpu(&drawn(&mut gl, &scene(Layout::Nv12)), &scene(Layout::Nv12), "uploaded");
    assert!(!gl.can_draw(&scene(Layout::Opaque)));
}

#[test]
fn small_gpus_are_known_by_name() {
    for (name, claims_highp, limit) in [
        ("Mali400", true, Some(Limit::Precision)),
        ("Mali-450 MP", false, Some(Limit::Precision)),
        ("Tegra", false, Some(Limit::Precision)),
        ("Vivante GC2000 rev 5108", true, Some(Limit::Length)),
        ("Mali-G31 (Panfrost)", true, None),
    ] {
        assert_eq!(programs::limit_of(name, claims_highp), limit, "{name}");
    }
}

#[test]
fn small_gpus_count_every_pixel_of_a_picture_shrunk_to_a_half_or_a_quarter() {
    let mut frame = Frame::plain(Layout::Yuv420, Size::new(1920, 8));
    frame.planes[0].0.iter_mut().step_by(4).for_each(|luma| *luma = 180);
    frame.planes[1..].iter_mut().for_each(|(chroma, _)| chroma.fill(128));
    let (mut gl, frame) = (Gl::open(None).unwrap(), Arc::new(frame));
    for (limit, widths) in [(Limit::Precision, [1920, 960]), (Limit::Length, [1280, 480])] {
        gl.painter.programs.limit = Some(limit);
        for width in widths {
            let scene = filling(frame.clone(), Size::new(width, 8));
            assert_like_cpu(&drawn(&mut gl, &scene), &scene, (limit, width));
        }
    }
}

#[test]
fn colour_stays_in_place_to_the_far_edge_of_a_picture_of_odd_size() {
    let size = Size::new(9, 2);
    let mut frame = Frame::plain(Layout::Yuv420, size);
    frame.planes[0].0.fill(120);
    frame.planes[1].0 = vec![90, 90, 90, 90, 170];
    frame.planes[2].0.fill(128);
    let bitmap = drawn(&mut Gl::open(None).unwrap(), &filling(frame, size));
    // The last sample lies between pixels 8 and 9, so that pixel 6 has none of it, and 7 a quarter.
    let [flat, sixth, seventh] = [0, 6, 7].map(|x| bitmap.pixels[x] & 0xff);
    assert!(sixth == flat && (seventh - flat).abs_diff(42) <= 2, "{flat} {sixth} {seventh}");
}

#[test]
fn a_program_that_draws_nothing_gives_way_to_a_simpler_one_or_to_an_error() {
    let scene = filling(Frame::plain(Layout::Nv12, Size::new(200, 200)), Size::new(30, 30));
    for most_samples in [4, 1, 0] {
        let mut gl = Gl::open(None).unwrap();
        gl.painter.programs.draws_nothing_past = most_samples;
        match most_samples {
            0 => assert!(gl.draw_off_screen(&scene).is_err()),
            _ => assert_like_cpu(&drawn(&mut gl, &scene), &scene, most_samples),
        }
    }
}
