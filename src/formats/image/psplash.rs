//! psplash's images: C headers from `gdk-pixbuf-csource`, with runs of pixels in a string.

use super::{cut_short, damaged};
use crate::base::{Bitmap, Result, Size};

const FORMAT: &str = "psplash image header";
/// In the byte before some pixels: one pixel follows, which is repeated.
const IS_RUN: u8 = 0x80;

pub fn is_header(bytes: &[u8]) -> bool {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(1024)]);
    head.contains("#define") && number(&head, "_ROWSTRIDE").is_some()
}

pub fn size(bytes: &[u8]) -> Result<Size> {
    let text = String::from_utf8_lossy(bytes);
    let size = number(&text, "_WIDTH").zip(number(&text, "_HEIGHT"));
    size.map(|(width, height)| Size::new(width, height))
        .ok_or_else(|| damaged(FORMAT, "it states no size"))
}

pub fn decode(bytes: &[u8], into: &mut Bitmap) -> Result<()> {
    into.reshape(size(bytes)?)?;
    let (text, width) = (String::from_utf8_lossy(bytes), into.size.width as usize);
    let layout = number(&text, "_BYTES_PER_PIXEL").zip(number(&text, "_ROWSTRIDE"));
    let data = text.split_once("_RLE_PIXEL_DATA").map(|(_, rest)| unquote(rest.as_bytes()));
    let Some(((channels @ 3..=4, stride), data)) = layout.zip(data) else {
        return Err(damaged(FORMAT, "it was not made with --macros and --rle"));
    };
    let padding = (stride.div_ceil(channels) as usize).saturating_sub(width);
    let mut pixels = unpack(&data, channels as usize);
    for row in into.rows_mut() {
        for place in row {
            let pixel = pixels.next().ok_or_else(|| cut_short(FORMAT))?;
            *place = u32::from_be_bytes([
                pixel.get(3).copied().unwrap_or(255),
                pixel[0],
                pixel[1],
                pixel[2],
            ]);
        }
        pixels.by_ref().take(padding).for_each(drop);
    }
    Ok(())
}

/// The value of the first macro whose name ends so.
fn number(text: &str, ending: &str) -> Option<u32> {
    let value = text.split_once(ending)?.1.trim_start_matches([' ', '\t', '(']);
    value.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

/// The bytes of all the strings in some C, as the compiler joins them.
fn unquote(source: &[u8]) -> Vec<u8> {
    let (mut bytes, mut rest, mut is_inside) =
        (Vec::new(), source.iter().copied().peekable(), false);
    let is_octal = |digit: &u8| (b'0'..=b'7').contains(digit);
    while let Some(byte) = rest.next() {
        match byte {
            b'"' => is_inside = !is_inside,
            _ if !is_inside => {}
            b'\\' if rest.peek().is_some_and(is_octal) => {
                let digits = std::iter::from_fn(|| rest.next_if(is_octal)).take(3);
                bytes.push(digits.fold(0, |value, digit| value << 3 | (digit - b'0')));
            }
            b'\\' => bytes.extend(rest.next()),
            _ => bytes.push(byte),
        }
    }
    bytes
}

fn unpack(mut data: &[u8], channels: usize) -> impl Iterator<Item = &[u8]> {
    let next_run = move || {
        let count = *data.split_off_first()?;
        let (stored, count) = (if count & IS_RUN == 0 { count } else { 1 }, count & !IS_RUN);
        let pixels = data.split_off(..usize::from(stored) * channels)?;
        Some(pixels.chunks(channels).cycle().take(count.into()))
    };
    std::iter::from_fn(next_run).flatten()
}
