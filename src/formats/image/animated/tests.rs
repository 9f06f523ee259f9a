use proptest::prelude::*;

use super::*;
use crate::base::Pixel;
use crate::formats::image;

const RED: Pixel = 0xffff_0000;
const GREEN: Pixel = 0xff00_ff00;
const BLUE: Pixel = 0xff00_00ff;
const HALF_BLUE: Pixel = 0x8000_00ff;

fn pictures(file: &[u8]) -> Result<Vec<(Vec<Pixel>, u128)>> {
    let (mut image, mut all) = (AnimatedImage::open(file, Cursor::new(file))?, Vec::new());
    while let Some((picture, delay)) = image.next()? {
        all.push((picture.pixels.clone(), delay.as_millis()));
    }
    Ok(all)
}

fn passes_of(file: &[u8]) -> Option<u32> {
    passes(file, Cursor::new(file))
}

fn rgba(pixels: &[Pixel]) -> Vec<u8> {
    pixels.iter().flat_map(|pixel| pixel.rotate_left(8).to_be_bytes()).collect()
}

/// All of these are three pixels wide and one high.
fn gif(count: usize) -> Vec<u8> {
    use ::gif::DisposalMethod::{Background, Keep, Previous};
    let frames: [(u16, &[u8], _, u16); 4] = [
        (0, &[0, 0, 0], Keep, 4),
        (1, &[1, 3], Previous, 1),
        (0, &[2], Background, 25),
        (2, &[1, 1], Keep, 2),
    ];
    let palette = [255, 0, 0, 0, 255, 0, 0, 0, 255, 9, 9, 9];
    let mut encoder = ::gif::Encoder::new(Vec::new(), 3, 1, &palette).unwrap();
    encoder.set_repeat(::gif::Repeat::Finite(2)).unwrap();
    for (left, indices, dispose, delay) in frames.into_iter().take(count) {
        let frame = ::gif::Frame::from_indexed_pixels(indices.len() as u16, 1, indices, Some(3));
        encoder.write_frame(&::gif::Frame { left, dispose, delay, ..frame }).unwrap();
    }
    encoder.into_inner().unwrap()
}

fn apng() -> Vec<u8> {
    use ::png::BlendOp::{Over, Source};
    use ::png::DisposeOp::{Background, None, Previous};
    let mut file = Vec::new();
    let mut encoder = ::png::Encoder::new(&mut file, 3, 1);
    encoder.set_color(::png::ColorType::Rgba);
    encoder.set_animated(4, 0).unwrap();
    encoder.set_sep_def_img(true).unwrap();
    let mut writer = encoder.write_header().unwrap();
    writer.write_image_data(&rgba(&[GREEN; 3])).unwrap();
    let frames: [(u32, &[Pixel], _, _, u16); 4] = [
        (0, &[RED; 3], Source, None, 1),
        (1, &[HALF_BLUE, 0], Over, Previous, 0),
        (0, &[HALF_BLUE], Source, Background, 5),
        (0, &[HALF_BLUE], Over, None, 1),
    ];
    for (left, pixels, blend, dispose, delay) in frames {
        writer.reset_frame_position().unwrap();
        writer.set_frame_dimension(pixels.len() as u32, 1).unwrap();
        writer.set_frame_position(left, 0).unwrap();
        writer.set_blend_op(blend).unwrap();
        writer.set_dispose_op(dispose).unwrap();
        writer.set_frame_delay(delay, 50).unwrap();
        writer.write_image_data(&rgba(pixels)).unwrap();
    }
    writer.finish().unwrap();
    file
}

fn webp() -> Vec<u8> {
    let chunk = |name: &[u8], content: &[u8]| {
        [name, &(content.len() as u32).to_le_bytes(), content].concat()
    };
    let frame = |half_left: u8, pixels: &[Pixel], delay: u8, flags: u8| {
        let (mut still, width) = (Vec::new(), pixels.len() as u8);
        let encoder = image_webp::WebPEncoder::new(&mut still);
        encoder.encode(&rgba(pixels), width.into(), 1, image_webp::ColorType::Rgba8).unwrap();
        let fields = [half_left, 0, 0, 0, 0, 0, width - 1, 0, 0, 0, 0, 0, delay, 0, 0, flags];
        chunk(b"ANMF", &[&fields, &still[12..]].concat())
    };
    let chunks = [
        b"WEBP".to_vec(),
        chunk(b"VP8X", &[0x12, 0, 0, 0, 2, 0, 0, 0, 0, 0]),
        chunk(b"ANIM", &[255, 255, 255, 255, 5, 0]),
        frame(0, &[RED; 3], 30, 0),
        frame(1, &[HALF_BLUE], 0, 1),
        frame(0, &[HALF_BLUE], 200, 2),
        chunk(b"XMP ", b"<>"),
    ];
    chunk(b"RIFF", &chunks.concat())
}

#[test]
fn gif_frames_are_kept_restored_and_cleared() {
    let expected = [
        (vec![RED; 3], 40),
        (vec![RED, GREEN, RED], 100),
        (vec![BLUE, RED, RED], 250),
        (vec![0, RED, GREEN], 20),
    ];
    let file = gif(4);
    assert_eq!(pictures(&file).unwrap(), expected);
    assert_eq!(pictures(&file[..file.len() - 1]).unwrap(), expected, "without its last byte");
    assert_eq!([passes_of(&file), passes_of(&gif(1))], [Some(3), None]);
}

#[test]
fn apng_frames_blend_or_replace_and_its_stand_in_is_left_out() {
    let expected = [
        (vec![RED; 3], 20),
        (vec![RED, 0xff7f_0080, RED], 100),
        (vec![HALF_BLUE, RED, RED], 100),
        (vec![HALF_BLUE, RED, RED], 20),
    ];
    assert_eq!(pictures(&apng()).unwrap(), expected);
    let still = image::encode_png(&Bitmap { size: Size::new(1, 1), pixels: vec![RED] }).unwrap();
    assert_eq!([passes_of(&apng()), passes_of(&still)], [Some(0), None]);
}

#[test]
fn webp_frames_blend_or_replace_and_are_cleared_to_transparency() {
    let expected =
        [(vec![RED; 3], 30), (vec![RED, RED, 0xff7f_0080], 100), (vec![HALF_BLUE, RED, 0], 200)];
    assert_eq!(pictures(&webp()).unwrap(), expected);
    assert_eq!(passes_of(&webp()), Some(5));
}

#[test]
fn a_file_that_ends_inside_a_frame_is_damaged() {
    for (file, lost) in [(gif(4), 4), (gif(4), 20), (apng(), 25), (webp(), 15)] {
        let error = pictures(&file[..file.len() - lost]).unwrap_err();
        assert!(error.cause.starts_with("damaged"), "{error}");
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn damage_gives_whole_pictures_or_an_error(format in 0..3usize, damage: [(u16, u8); 3]) {
        let mut file = [gif(4), apng(), webp()][format].clone();
        for (at, byte) in damage {
            // The first bytes hold a GIF's size, and a large canvas only makes the test slow.
            let at = 10 + usize::from(at) % (file.len() - 10);
            file[at] = byte;
        }
        passes_of(&file);
        let all = pictures(&file).unwrap_or_default();
        assert!(all.iter().all(|(pixels, _)| pixels.len() == all[0].0.len()));
    }
}
