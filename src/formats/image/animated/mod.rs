//! GIF, APNG and animated WebP, read a frame at a time.
//!
//! In all three a frame is a patch on a canvas, so each format only has to yield its patches.

mod apng;
mod canvas;
mod gif;
#[cfg(test)]
mod tests;
mod webp;

use std::io::{BufRead, Cursor, Seek};
use std::time::Duration;

use self::canvas::{Canvas, Patch};
use super::{Format, contained, cut_short, damaged};
use crate::base::{Bitmap, Result, Size};

/// Browsers show a frame for this long if it states no delay, and the files are made for browsers.
const UNSTATED_DELAY: Duration = Duration::from_millis(100);

pub trait Bytes: BufRead + Seek {}

impl<T: BufRead + Seek> Bytes for T {}

trait Patches {
    fn size(&self) -> Size;

    /// Decodes the next frame's own pixels.
    fn next(&mut self, pixels: &mut Bitmap) -> Result<Option<Patch>>;
}

pub struct AnimatedImage<'a> {
    format: &'static str,
    patches: Box<dyn Patches + 'a>,
    pixels: Bitmap,
    canvas: Canvas,
}

/// How often a file asks to be played, with 0 for endlessly. `None` if it is not animated, or so
/// damaged that the decoder for stills has to say how.
pub fn passes(head: &[u8], mut file: impl Bytes) -> Option<u32> {
    match Format::of(head)? {
        Format::Gif => contained(|| gif::passes(file)).ok()?,
        Format::Png => apng::passes(&mut file),
        Format::WebP => Some(webp::Reader::new(file).ok()?.passes),
        _ => None,
    }
}

pub(super) fn gif_size(bytes: &[u8]) -> Result<Size> {
    Ok(gif::Reader::new(Cursor::new(bytes))?.size())
}

pub(super) fn first_picture(bytes: &[u8]) -> Result<Bitmap> {
    let mut image = AnimatedImage::open(bytes, Cursor::new(bytes))?;
    image.next()?.ok_or_else(|| damaged("GIF", "it holds no picture"))?;
    Ok(image.canvas.picture)
}

impl<'a> AnimatedImage<'a> {
    /// Reads only the header.
    pub fn open(head: &[u8], file: impl Bytes + 'a) -> Result<Self> {
        contained(|| {
            let (format, patches): (_, Box<dyn Patches + 'a>) = match Format::of(head) {
                Some(Format::Png) => ("APNG", Box::new(apng::Reader::new(file)?)),
                Some(Format::WebP) => ("WebP", Box::new(webp::Reader::new(file)?)),
                _ => ("GIF", Box::new(gif::Reader::new(file)?)),
            };
            let canvas = Canvas::new(patches.size())?;
            Ok(Self { format, patches, pixels: Bitmap::default(), canvas })
        })
    }

    pub fn format(&self) -> &'static str {
        self.format
    }

    /// The next whole picture, and how long it shows.
    pub fn next(&mut self) -> Result<Option<(&Bitmap, Duration)>> {
        let Some(patch) = contained(|| self.patches.next(&mut self.pixels))? else {
            return Ok(None);
        };
        let delay = if patch.delay.is_zero() { UNSTATED_DELAY } else { patch.delay };
        Ok(Some((self.canvas.apply(patch, &self.pixels)?, delay)))
    }
}
