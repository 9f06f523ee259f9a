//! What takes a kernel's help. A test of the board runs these there, with `--ignored`.

use std::fs::File;

use drm::buffer::{Buffer, DrmFourcc};
use drm::control::Device;

use super::*;

const SIZE: Size = Size::new(128, 64);

struct Card(File);

impl std::os::fd::AsFd for Card {
    fn as_fd(&self) -> std::os::fd::BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Card {}

impl Device for Card {}

impl Card {
    fn open() -> Self {
        Self(File::options().read(true).write(true).open("/dev/dri/card0").unwrap())
    }

    fn gl() -> Gl {
        Gl::open(Some(Self::open().0.into())).unwrap()
    }
}

/// A frame in the format, and the same picture as the `cpu` renderer can read it.
fn frame_and_twin(name: &[u8; 4], level: usize) -> (Frame, Frame) {
    let layout = Layout::of(PixelFormat::linear(*name));
    let tight = |layout| Frame::new(layout, SIZE, level, |length| length);
    if layout != Layout::Opaque {
        return (Frame::new(layout, SIZE, level, |length| length + 64), tight(layout));
    }
    let mut twin = tight(Layout::Yuv422);
    // One colour all over, as llvmpipe 25.0 does not follow YUYV's chroma along a row.
    twin.planes[1].0.fill(100);
    twin.planes[2].0.fill(170);
    let [y, u, v] = [0, 1, 2].map(|index| &twin.planes[index].0);
    let yuyv = (0..u.len()).flat_map(|at| [y[2 * at], u[at], y[2 * at + 1], v[at]]).collect();
    (Frame { planes: vec![(yuyv, 2 * SIZE.width as usize)], ..tight(layout) }, twin)
}

#[test]
#[ignore = "needs a DRM card"]
fn a_dma_buf_is_drawn_unread_in_its_own_colours_and_freed_with_its_buffer() {
    const PLANE_BYTES: usize = 1 << 16;
    let (mut gl, card) = (Card::gl(), Card::open());
    assert!(gl.import_formats().contains(&PixelFormat::linear(*b"NV12")));
    assert!(!gl.import_formats().contains(&PixelFormat::linear(*b"XR24")));
    // llvmpipe makes no image of several planes, so a packed format stands for the external ones.
    for (name, modifier, route) in [
        (b"NV12", PixelFormat::LINEAR, "imported plane by plane"),
        (b"YU12", PixelFormat::LINEAR, "imported plane by plane"),
        (b"YUYV", PixelFormat::LINEAR, "imported as external images"),
        (b"YUYV", PixelFormat::IMPLICIT, "imported as external images"),
    ] {
        let mut dumb = card.create_dumb_buffer((256, 256), DrmFourcc::Xrgb8888, 32).unwrap();
        let fd = Arc::new(card.buffer_to_prime_fd(dumb.handle(), drm::RDWR).unwrap());
        let plane = |(index, (_, stride)): (usize, &(_, usize))| DmaPlane {
            fd: fd.clone(),
            offset: (index * PLANE_BYTES) as u32,
            stride: *stride as u32,
        };
        let planes = frame_and_twin(name, 0).0.planes.iter().enumerate().map(plane).collect();
        let format = PixelFormat { modifier, ..PixelFormat::linear(*name) };
        let buffer = Arc::new(DmaBuf { size: SIZE, format, planes });
        for (level, matrix, full_range) in [
            (70, Matrix::Bt709, false),
            (50, Matrix::Bt709, false),
            (50, Matrix::Bt601, false),
            (50, Matrix::Bt709, true),
        ] {
            let (mut frame, mut twin) = frame_and_twin(name, level);
            for encoding in [&mut frame.encoding, &mut twin.encoding] {
                (encoding.matrix, encoding.full_range) = (matrix, full_range);
            }
            let mut memory = card.map_dumb_buffer(&mut dumb).unwrap();
            for (room, (bytes, _)) in memory.chunks_mut(PLANE_BYTES).zip(&frame.planes) {
                room[..bytes.len()].copy_from_slice(bytes);
            }
            let frame = Arc::new(Frame { buffer: Some(buffer.clone()), ..frame });
            let bitmap = drawn(&mut gl, &filling(frame.clone(), SIZE));
            let case = (format.to_string(), matrix, full_range);
            assert_eq!(gl.painter.route, route, "{case:?}");
            assert_eq!((frame.reads(), gl.painter.imports.kept.len()), (0, 1), "{case:?}");
            assert_like_cpu(&bitmap, &filling(twin, SIZE), case);
        }
    }
}

#[test]
#[ignore = "needs a DRM card"]
fn a_swapchain_has_the_format_that_it_was_asked_for() {
    let (mut gl, scene) = (Card::gl(), filling(Frame::plain(Layout::Nv12, SIZE), SIZE));
    for format in Format::ALL {
        match Swapchain::new(&mut gl, SIZE, format) {
            Ok(mut swapchain) => {
                let buffer = swapchain.draw(&mut gl, &scene).unwrap();
                assert_eq!(buffer.format.fourcc, format.pixel_format().fourcc);
            }
            Err(error) => {
                assert_ne!(format, Format::Xrgb8888);
                let message = error.to_string();
                assert!(message.contains("cannot draw in the display's format"), "{message}");
            }
        }
    }
}

#[test]
#[ignore = "needs a DRM card"]
fn a_context_that_is_tied_to_a_format_is_replaced_unless_it_is_in_use() {
    let (mut gl, scene) = (Card::gl(), filling(Frame::plain(Layout::Nv12, SIZE), SIZE));
    gl.egl.replace_context(gl.egl.config_for(Format::Xrgb8888).unwrap()).unwrap();
    let mut swapchain = Swapchain::new(&mut gl, SIZE, Format::Rgb565).unwrap();
    assert!(Swapchain::new(&mut gl, SIZE, Format::Xrgb8888).is_err());
    swapchain.draw(&mut gl, &scene).unwrap();
}
