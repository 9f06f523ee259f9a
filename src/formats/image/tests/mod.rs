//! Each decoder against an independent one: ffmpeg, or `etc1tool`.

mod stills;

use std::path::Path;
use std::process::Command;

use proptest::prelude::*;

use super::*;
use crate::base::BLACK;
use crate::base::picture::argb;

/// Odd both ways, to catch mistakes with padding.
const SIZE: Size = Size::new(37, 23);

fn run(folder: &Path, command: &str) -> Vec<u8> {
    let mut words = command.split(' ');
    let program = words.next().unwrap();
    let output = Command::new(program).args(words).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn gradient() -> Bitmap {
    let pixel = |i: u32| {
        let (x, y) = ((i % SIZE.width) as u8, (i / SIZE.width) as u8);
        argb(255 - x * 3, x * 7, y * 11, 250 - x * 2 - y * 5)
    };
    Bitmap { size: SIZE, pixels: (0..SIZE.area() as u32).map(pixel).collect() }
}

/// The gradient as ffmpeg encodes it, and as ffmpeg decodes that.
fn through_ffmpeg(options: &str) -> (Vec<u8>, Vec<u8>) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("in.png"), encode_png(&gradient()).unwrap()).unwrap();
    run(folder.path(), &format!("ffmpeg -v error -i in.png {options} -f image2 out"));
    // Not every format can be told from its first bytes.
    let codec = options.split(' ').nth(1).unwrap().trim_start_matches("lib");
    let decode =
        format!("ffmpeg -v error -f image2 -c:v {codec} -i out -pix_fmt bgra -f rawvideo -");
    let bgra = run(folder.path(), &decode);
    (std::fs::read(folder.path().join("out")).unwrap(), bgra)
}

fn decoded(bytes: &[u8]) -> Result<Bitmap> {
    // What the bitmap held before must not show through.
    let mut bitmap = Bitmap::filled(Size::new(50, 50), 0x1234_5678);
    decode(bytes, &mut bitmap).map(|()| bitmap)
}

fn pixels(file: &[u8]) -> Vec<Pixel> {
    decoded(file).unwrap().pixels
}

#[test]
fn every_kind_of_image_matches_ffmpeg_and_is_refused_when_cut_short() {
    let cases = [
        ("png -pix_fmt rgb24", 0),
        ("png -pix_fmt rgba", 0),
        ("png -pix_fmt rgba -flags +ildct", 0),
        ("png -pix_fmt gray", 0),
        ("png -pix_fmt ya8", 0),
        ("png -pix_fmt monob", 0),
        ("png -pix_fmt pal8 -flags +ildct", 0),
        ("png -pix_fmt gray16be", 1),
        ("png -pix_fmt rgba64be", 1),
        ("mjpeg -q:v 2 -pix_fmt yuvj444p", 1),
        ("mjpeg -q:v 2 -pix_fmt yuvj420p", 4),
        ("libwebp -lossless 1 -pix_fmt bgra", 0),
        ("libwebp -quality 95 -pix_fmt yuv420p", 4),
        ("bmp -pix_fmt bgr24", 0),
        ("bmp -pix_fmt rgb565le", 1),
        ("bmp -pix_fmt rgb555le", 1),
        ("bmp -pix_fmt rgb8", 0),
        ("bmp -pix_fmt gray", 0),
        ("bmp -pix_fmt monob", 0),
        ("targa -pix_fmt bgr24", 0),
        ("targa -pix_fmt bgra -rle 0", 0),
        ("targa -pix_fmt rgb555le", 1),
        ("targa -pix_fmt gray", 0),
        ("targa -pix_fmt pal8", 0),
        ("ppm -pix_fmt rgb24", 0),
        ("ppm -pix_fmt rgb48be", 1),
        ("pgm -pix_fmt gray", 0),
        ("pbm", 0),
        ("pam -pix_fmt rgba", 0),
        ("pam -pix_fmt ya8", 0),
        ("tiff -pix_fmt rgb24", 0),
        ("tiff -pix_fmt rgba -compression_algo lzw", 0),
        ("tiff -pix_fmt rgb48le -compression_algo deflate", 1),
        ("tiff -pix_fmt rgb24 -compression_algo raw", 0),
        ("tiff -pix_fmt pal8", 0),
        ("tiff -pix_fmt gray", 0),
        ("tiff -pix_fmt ya8", 0),
        ("tiff -pix_fmt monow", 0),
        ("tiff -pix_fmt yuv444p", 2),
        ("tiff -pix_fmt yuv422p -compression_algo lzw", 4),
    ];
    for (codec, tolerance) in cases {
        let (file, expected) = through_ffmpeg(&format!("-c:v {codec}"));
        let bitmap = decoded(&file).unwrap();
        assert_eq!((bitmap.size, size(&file)), (SIZE, Ok(SIZE)), "{codec}");
        let ours: &[u8] = bytemuck::cast_slice(&bitmap.pixels);
        let total: usize = ours.iter().zip(expected).map(|(a, b)| usize::from(a.abs_diff(b))).sum();
        let mean = total.div_ceil(ours.len());
        assert!(mean <= tolerance, "{codec} is off by {mean} on average");
        let cut = decoded(&file[..file.len() * 3 / 4]).map(|it| it.size);
        assert!(cut.as_ref().is_err_and(|it| it.cause.contains("damaged")), "{codec}: {cut:?}");
    }
}

fn png_of(colour: ::png::ColorType, depth: ::png::BitDepth, clear: &[u8], row: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = ::png::Encoder::new(&mut bytes, 3, 1);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    if colour == ::png::ColorType::Indexed {
        encoder.set_palette([1, 2, 3, 4, 5, 6].as_slice());
    }
    encoder.set_trns(clear);
    encoder.write_header().unwrap().write_image_data(row).unwrap();
    bytes
}

#[test]
fn packed_pixels_and_transparent_colours_are_read() {
    use ::png::{BitDepth::*, ColorType::*};
    let indexed = png_of(Indexed, Four, &[9], &[0x01, 0x70]);
    assert_eq!(pixels(&indexed), [0x0901_0203, 0xff04_0506, BLACK]);
    assert_eq!(pixels(&png_of(Grayscale, Two, &[0, 1], &[0b0001_1100])), [BLACK, 0x55_5555, !0]);
    let rgb = png_of(Rgb, Eight, &[0, 1, 0, 2, 0, 3], &[1, 2, 3, 0, 0, 0, 3, 2, 1]);
    assert_eq!(pixels(&rgb), [0x01_0203, BLACK, 0xff03_0201]);
}

#[test]
fn png_keeps_every_pixel_with_and_without_alpha() {
    let mut bitmap = gradient();
    assert_eq!(decoded(&encode_png(&bitmap).unwrap()).unwrap(), bitmap);
    bitmap.pixels.iter_mut().for_each(|pixel| *pixel |= BLACK);
    assert_eq!(decoded(&encode_png(&bitmap).unwrap()).unwrap(), bitmap);
}

fn pkm(numbers: [u16; 5], blocks: &[u8]) -> Vec<u8> {
    [b"PKM 10", numbers.map(u16::to_be_bytes).as_flattened(), blocks].concat()
}

#[test]
fn etc1_matches_etc1tool_on_every_kind_of_block() {
    let noise: Vec<u8> = (0u32..480).map(|i| crc32fast::hash(&i.to_le_bytes()) as u8).collect();
    let file = pkm([0, 40, 24, 37, 23], &noise);
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("in.pkm"), &file).unwrap();
    run(folder.path(), "etc1tool in.pkm --decode -o out.png");
    let expected = decoded(&std::fs::read(folder.path().join("out.png")).unwrap()).unwrap();
    assert_eq!(decoded(&file).unwrap(), expected);
    assert!(decoded(&file[..400]).unwrap_err().cause.contains("cut short"));
    assert!(decoded(&pkm([1, 40, 24, 37, 23], &noise)).unwrap_err().cause.contains("not ETC1"));
}

#[test]
fn an_oversize_header_is_refused_before_any_memory_is_taken() {
    let mut png = Vec::new();
    drop(::png::Encoder::new(&mut png, 8193, 8000).write_header().unwrap());
    let (mut jpeg, _) = through_ffmpeg("-c:v mjpeg");
    let frame_header = jpeg.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
    jpeg[frame_header + 5..][..4].fill(0xf0);
    let (mut webp, _) = through_ffmpeg("-c:v libwebp -pix_fmt yuv420p");
    webp[26..30].copy_from_slice(&[0xff, 0x3f, 0xff, 0x3f]);

    let (mut tga, _) = through_ffmpeg("-c:v targa");
    tga[12..16].fill(0xf0);
    let (mut tiff, _) = through_ffmpeg("-c:v tiff");
    tags::Directory::of(&tiff.clone()).unwrap().set(&mut tiff, 256, 9000);
    let (bmp, pnm) = (stills::bmp(9000, -9000, 24, 0, &[], &[]), b"P6 9000 9000 255 ".to_vec());

    for file in [png, jpeg, webp, tga, tiff, bmp, pnm, pkm([0, 9000, 9000, 9000, 9000], &[])] {
        let mut bitmap = Bitmap::default();
        let error = decode(&file, &mut bitmap).unwrap_err();
        assert!(error.cause.contains("8192"), "{error}");
        assert_eq!(bitmap.pixels.capacity(), 0);
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn any_pkm_gives_a_whole_picture_or_an_error(
        [a, b, c, d] in prop::array::uniform4(0u16..14),
        blocks in prop::collection::vec(any::<u8>(), 0..160),
    ) {
        let mut bitmap = Bitmap::default();
        if etc1::decode(&pkm([0, a, b, c, d], &blocks), &mut bitmap).is_ok() {
            prop_assert_eq!(bitmap.size, Size::new(c.into(), d.into()));
            prop_assert!(bitmap.is_opaque());
        }
    }
}
