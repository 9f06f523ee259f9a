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
pub(super) use self::gif::size as gif_size;
use super::{Format, contained, damaged};
use crate::base::error::{Error, Result};
use crate::base::geometry::Size;
use crate::base::picture::Bitmap;

/// Browsers show a frame for this long if it states no delay, and the files are made for browsers.
const UNSTATED_DELAY: Duration = Duration::from_millis(100);

pub trait Bytes: BufRead + Seek {}

impl<T: BufRead + Seek> Bytes for T {}

trait Patches {
    fn header(&self) -> Header;

    /// Decodes the next frame's own pixels.
    fn next(&mut self, pixels: &mut Bitmap) -> Result<Option<Patch>>;
}

#[derive(Clone, Copy)]
struct Header {
    format: &'static str,
    size: Size,
    /// 0 is endless.
    passes: u32,
}

pub struct AnimatedImage<'a> {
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
        Format::WebP => Some(webp::Reader::new(file).ok()?.header().passes),
        _ => None,
    }
}

pub(super) fn first_picture(bytes: &[u8]) -> Result<Bitmap> {
    let mut image = AnimatedImage::open(bytes, Cursor::new(bytes))?;
    image.next()?.ok_or_else(|| damaged("GIF", "it holds no picture"))?;
    Ok(image.canvas.into_picture())
}

impl<'a> AnimatedImage<'a> {
    /// Reads only the header.
    pub fn open(head: &[u8], file: impl Bytes + 'a) -> Result<Self> {
        let patches = contained(|| -> Result<Box<dyn Patches + 'a>> {
            Ok(match Format::of(head) {
                Some(Format::Png) => Box::new(apng::Reader::new(file)?),
                Some(Format::WebP) => Box::new(webp::Reader::new(file)?),
                _ => Box::new(gif::Reader::new(file)?),
            })
        })?;
        let canvas = Canvas::new(patches.header().size)?;
        Ok(Self { patches, pixels: Bitmap::default(), canvas })
    }

    pub fn format(&self) -> &'static str {
        self.patches.header().format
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

fn cut_short(format: &str) -> Error {
    damaged(format, "it is cut short")
}
