use std::sync::Arc;

use proptest::prelude::*;

use super::format::{self, HEADER_BYTES, Header};
use super::{Fingerprint, Poster, Refusal};
use crate::base::frame::{Encoding, Layout, Matrix, PixelPlane, VideoFrame};
use crate::base::{Orientation, Rect, Size};
use crate::formats::blob::Blob;
use crate::video::Description;

const FINGERPRINT: Fingerprint = Fingerprint { size: 5 << 32 | 7, content: 1, pipeline: 2 };
const LAYOUTS: [(Layout, usize); 6] = [
    (Layout::Yuv420, 3),
    (Layout::Yuv422, 3),
    (Layout::Yuv444, 3),
    (Layout::Nv12, 2),
    (Layout::Bgrx, 1),
    (Layout::Rgbx, 1),
];

/// A pattern on a flat ground, with padding after each row as a decoder leaves it.
struct Logo(Encoding, Vec<(Vec<u8>, usize)>);

impl VideoFrame for Logo {
    fn encoding(&self) -> Encoding {
        self.0
    }

    fn planes(&self) -> Vec<PixelPlane<'_>> {
        self.1.iter().map(|(bytes, stride)| PixelPlane { bytes, stride: *stride }).collect()
    }
}

/// `pattern` is in samples of each plane.
fn logo((layout, planes): (Layout, usize), size: Size, pattern: Rect) -> Poster {
    let plane = |index| {
        let Size { width, height } = layout.plane_size(index, size);
        let (stride, unit) = (width + 3, layout.plane_size(index, Size::new(1, 1)).width);
        let byte = |at: u32| {
            let (x, y) = (at % stride, at / stride);
            let is_ground = Rect::new((x / unit) as i32, y as i32, 1, 1).intersection(pattern);
            if x < width && is_ground.is_empty() { 16 + x % unit } else { x * 7 + y * 13 }
        };
        ((0..stride * height).map(|at| byte(at) as u8).collect(), stride as usize)
    };
    let encoding = Encoding { size, layout, matrix: Matrix::Bt709, full_range: true };
    Poster {
        frame: Arc::new(Logo(encoding, (0..planes).map(plane).collect())),
        shape: size.transposed(),
        orientation: Orientation { transpose: true, mirror_x: false, mirror_y: true },
    }
}

fn small_file() -> Vec<u8> {
    format::encode(&logo(LAYOUTS[3], Size::new(12, 10), Rect::new(1, 1, 3, 2)), FINGERPRINT)
        .unwrap()
}

fn read(mut file: &[u8]) -> Result<Poster, Refusal> {
    Header::read(&mut file)?.read_poster(&mut file)
}

fn samples(poster: &Poster) -> Vec<Vec<u8>> {
    let Encoding { layout, size, .. } = poster.frame.encoding();
    let of_plane = |(index, plane): (usize, &PixelPlane<'_>)| {
        let width = layout.plane_size(index, size).width as usize;
        plane.rows().flat_map(|row| &row[..width]).copied().collect()
    };
    poster.frame.planes().iter().enumerate().map(of_plane).collect()
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn every_sample_comes_back(
        layout in prop::sample::select(&LAYOUTS[..]),
        (width, height) in (1..24u32, 1..24u32),
        (x, y, across, down) in (-4..16, -4..16, 0..30u32, 0..30u32),
    ) {
        let poster = logo(layout, Size::new(width, height), Rect::new(x, y, across, down));
        let file = format::encode(&poster, FINGERPRINT).unwrap();
        let back = read(&file).unwrap();
        prop_assert_eq!(Header::read(&mut &file[..]).unwrap().fingerprint, FINGERPRINT);
        prop_assert_eq!(back.frame.encoding(), poster.frame.encoding());
        prop_assert_eq!((back.shape, back.orientation), (poster.shape, poster.orientation));
        prop_assert_eq!(samples(&back), samples(&poster));
    }
}

#[test]
fn a_logo_takes_its_own_area_and_one_sample_around_it() {
    let poster = logo(LAYOUTS[0], Size::new(640, 360), Rect::new(100, 100, 30, 20));
    assert_eq!(format::encode(&poster, FINGERPRINT).unwrap().len(), HEADER_BYTES + 3 * 32 * 22);
}

#[test]
fn every_cut_and_every_changed_byte_is_refused() {
    let file = small_file();
    for at in 0..file.len() {
        assert_eq!(read(&file[..at]).err(), Some(Refusal::CutShort), "{at}");
        let mut changed = file.clone();
        changed[at] ^= 0x10;
        let expected = if at / 4 == 4 { Refusal::OtherVersion } else { Refusal::Damaged };
        assert_eq!(read(&changed).err(), Some(expected), "{at}");
    }
}

#[test]
fn a_header_with_a_good_checksum_and_any_numbers_gives_a_whole_frame_or_none() {
    for at in (20..HEADER_BYTES - 4).step_by(4) {
        for number in [0, 1, 2, 3, 5, 7, 11, 8193, 1 << 31, u32::MAX] {
            let mut file = small_file();
            file[at..at + 4].copy_from_slice(&number.to_le_bytes());
            let checksum = crc32fast::hash(&file[..HEADER_BYTES - 4]);
            file[HEADER_BYTES - 4..HEADER_BYTES].copy_from_slice(&checksum.to_le_bytes());
            let Ok(poster) = read(&file) else { continue };
            let size = poster.frame.encoding().size;
            assert!(size.within_limits() && poster.shape.area() > 0, "{number} at {at}");
            assert_eq!(samples(&poster)[0].len(), size.area(), "{number} at {at}");
        }
    }
}

#[test]
fn the_fingerprint_sees_both_ends_the_index_the_first_frame_and_the_pipeline() {
    const BOX: usize = 200_000;
    let mut video = Vec::new();
    for name in [b"ftyp", b"mdat", b"moov", b"free"] {
        video.extend((BOX as u32).to_be_bytes().iter().chain(name).chain(&[0; BOX - 8]));
    }
    let of = |video: &[u8], pipeline| {
        let description = Description::find(pipeline).unwrap();
        Fingerprint::of(&Blob::memory("a.mp4", video.to_vec()), &description).unwrap()
    };
    let original = of(&video, "video");
    assert_ne!(of(&video, "h264-software"), original);
    let places = [100, BOX + 40_000, 2 * BOX + 40_000, 4 * BOX - 1].map(|at| (at, true));
    for (at, is_read) in places.into_iter().chain([(BOX + 100_000, false)]) {
        let mut changed = video.clone();
        changed[at] = 1;
        assert_eq!(of(&changed, "video") != original, is_read, "{at}");
    }
}
