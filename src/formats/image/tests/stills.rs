//! Files that ffmpeg does not write, made by hand.

use std::io::Cursor;

use ::tiff::encoder::{TiffEncoder, colortype};
use ::tiff::tags::Tag;

use super::*;

const RED: Pixel = 0xffff_0000;
const BLUE: Pixel = 0xff00_00ff;

/// `extra` follows the header: a palette, or with the method 3 the masks that belong to it.
pub fn bmp(width: i32, height: i32, bits: u32, method: u32, extra: &[u32], data: &[u8]) -> Vec<u8> {
    let (offset, count) = (54 + 4 * extra.len() as u32, extra.len() as u32);
    let (header, colours) = if method == 3 { (offset - 14, 0) } else { (40, count) };
    let (width, height) = (width as u32, height as u32);
    let fields = [0, 0, offset, header, width, height, 1 | bits << 16, method, 0, 0, 0, colours, 0];
    let words = fields.iter().chain(extra).flat_map(|word| word.to_le_bytes());
    b"BM".iter().copied().chain(words).chain(data.iter().copied()).collect()
}

#[test]
fn bmp_is_read_in_either_direction_and_with_runs() {
    let palette = [0xff_0000, 0xff];
    for file in [
        bmp(2, 2, 4, 0, &palette, &[0x11, 0, 0, 0, 0x01, 0, 0, 0]),
        bmp(2, -2, 8, 0, &palette, &[0, 1, 0, 0, 1, 1, 0, 0]),
        bmp(2, 2, 8, 1, &palette, &[2, 1, 0, 0, 1, 0, 1, 1, 0, 1]),
        bmp(2, 2, 4, 2, &palette, &[2, 0x11, 0, 0, 2, 0x01, 0, 1]),
    ] {
        assert_eq!(pixels(&file), [RED, BLUE, BLUE, BLUE]);
    }
}

#[test]
fn a_fourth_byte_is_alpha_only_where_it_is_used() {
    let masks = [0xff_0000, 0xff00, 0xff, 0xff00_0000];
    let tga =
        |data: &[u8]| [&[0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 1, 0, 32, 8], data].concat();
    for (data, expected) in [
        ([0, 0, 255, 0, 255, 0, 0, 0], [RED, BLUE]),
        ([0, 0, 255, 0, 255, 0, 0, 128], [0xff_0000, 0x8000_00ff]),
        ([0; 8], [0, 0]),
    ] {
        assert_eq!(pixels(&bmp(2, 1, 32, 3, &masks, &data)), expected);
        assert_eq!(pixels(&tga(&data)), expected);
    }
    assert_eq!(pixels(&bmp(2, 1, 32, 0, &[], &[0, 0, 255, 0, 255, 0, 0, 7])), [RED, BLUE]);
}

#[test]
fn netpbm_is_read_as_text_too() {
    assert_eq!(pixels(b"P3\r\n# logo\r\n2 1\r\n15\r\n15 0 0  0 0 15\r\n"), [RED, BLUE]);
    assert_eq!(pixels(b"P2 2 1 3 1 3"), [0xff55_5555, !0]);
    assert_eq!(pixels(b"P1\n2 1\n10"), [BLACK, !0]);
}

#[test]
fn other_files_are_not_taken_for_images() {
    let starts: [&[u8]; 7] = [
        b"\0\0\x02\0moov\0\0\0\x6cmvhd\x18\0",
        b"\0\0\x01\xba\x21\0\x01\0\x01\x80\x1b\x83\x01\0\x01\xbb\x08\0",
        b"\0\0\x02\0\x01\0\x20\x20\0\0\x01\0\x01\0\x30\x01\x20\0",
        &[0; 18],
        b"P1 0 part0\n",
        b"BMW logo, drawn in 2020\n",
        b"IMAGES of the boot\n",
    ];
    for start in starts {
        assert_eq!((Format::of(start), unsupported_format(start)), (None, None), "{start:?}");
    }
}

fn tiff_of<C: colortype::ColorType<Inner = u8>>(
    size: Size,
    tag: (Tag, u16),
    data: &[u8],
) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    let mut image = encoder.new_image::<C>(size.width, size.height).unwrap();
    image.encoder().write_tag(tag.0, tag.1).unwrap();
    image.write_data(data).unwrap();
    file.into_inner()
}

#[test]
fn tiff_inks_and_multiplied_alpha_become_plain_colours() {
    let size = Size::new(2, 1);
    let inks = [0, 255, 255, 0, 0, 0, 0, 255];
    let inks = tiff_of::<colortype::CMYK8>(size, (Tag::Orientation, 1), &inks);
    assert_eq!(pixels(&inks), [RED, BLACK]);
    let multiplied = [51, 0, 0, 51, 0, 0, 255, 255];
    let multiplied = tiff_of::<colortype::RGBA8>(size, (Tag::ExtraSamples, 1), &multiplied);
    assert_eq!(pixels(&multiplied), [0x33ff_0000, BLUE]);
}

#[test]
fn a_tiff_with_colour_at_half_the_height_is_read_strip_by_strip() {
    let (file, expected) = through_ffmpeg("-c:v tiff -s 300x200 -pix_fmt yuv420p");
    let pixels = pixels(&file);
    let ours: &[u8] = bytemuck::cast_slice(&pixels);
    assert_eq!(ours.len(), expected.len());
    assert!(ours.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 6));
}

/// Each format that has an orientation, without one and with this one.
fn turned_files(value: u8) -> [[Vec<u8>; 2]; 4] {
    let big =
        [b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0", &[value; 1][..], &[0; 6]].concat();
    let little =
        [b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0", &[value; 1][..], &[0; 7]].concat();

    let (jpeg, _) = through_ffmpeg("-c:v mjpeg");
    let turned_jpeg = [&jpeg[..2], b"\xff\xe1\0\x22Exif\0\0", &big, &jpeg[2..]].concat();

    let png = encode_png(&gradient()).unwrap();
    let chunk = [b"eXIf", &little[..]].concat();
    let checksum = crc32fast::hash(&chunk).to_be_bytes();
    let turned_png = [&png[..33], &[0, 0, 0, 26], &chunk, &checksum, &png[33..]].concat();

    let grey: Vec<_> = (0..SIZE.area()).map(|index| index as u8).collect();
    let webp = [Vec::new(), little].map(|exif| {
        let mut file = Vec::new();
        let mut encoder = image_webp::WebPEncoder::new(&mut file);
        encoder.set_exif_metadata(exif);
        encoder.encode(&grey, SIZE.width, SIZE.height, image_webp::ColorType::L8).unwrap();
        file
    });
    let tiff = [1, value.into()]
        .map(|value| tiff_of::<colortype::Gray8>(SIZE, (Tag::Orientation, value), &grey));
    [[jpeg, turned_jpeg], [png, turned_png], webp, tiff]
}

#[test]
fn every_exif_orientation_is_undone() {
    let (right, bottom) = (SIZE.width - 1, SIZE.height - 1);
    for value in 0..=9 {
        // Where the pixel that is shown at x, y is stored.
        let source = |x: u32, y: u32| match value {
            2 => (right - x, y),
            3 => (right - x, bottom - y),
            4 => (x, bottom - y),
            5 => (y, x),
            6 => (y, bottom - x),
            7 => (right - y, bottom - x),
            8 => (right - y, x),
            _ => (x, y),
        };
        let shown = if (5..=8).contains(&value) { SIZE.transposed() } else { SIZE };
        for [plain, turned] in turned_files(value) {
            let stored = pixels(&plain);
            let places = (0..shown.area() as u32).map(|i| source(i % shown.width, i / shown.width));
            let pixels = places.map(|(x, y)| stored[(y * SIZE.width + x) as usize]).collect();
            let case = format!("{:?} with {value}", Format::of(&plain));
            assert!(decoded(&turned) == Ok(Bitmap { size: shown, pixels }), "{case}");
            assert_eq!(size(&turned), Ok(shown), "{case}");
            let suits = suits_android(&plain) && !(2..=8).contains(&value);
            assert_eq!(suits_android(&turned), suits, "{case}");
        }
    }
}
