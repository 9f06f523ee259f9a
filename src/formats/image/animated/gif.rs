//! GIF, with the timing that browsers give it.

use std::io::Chain;
use std::time::Duration;

use gif::{ColorOutput, DecodeOptions, Decoder, DecodingError, DisposalMethod, Repeat};

use super::canvas::{Disposal, Patch};
use super::{Bytes, Patches, cut_short};
use crate::base::{Bitmap, Error, Rect, Result, Size};

pub struct Reader<R: Bytes>(Decoder<Chain<R, &'static [u8]>>);

fn damaged(error: DecodingError) -> Error {
    match error {
        DecodingError::UnexpectedEof => cut_short("GIF"),
        error => super::damaged("GIF", error),
    }
}

/// `None` for a single picture, which many programs mark as endless too.
pub fn passes(file: impl Bytes) -> Result<Option<u32>> {
    let mut options = DecodeOptions::new();
    options.skip_frame_decoding(true);
    let mut reader = Reader::with_options(file, options)?;
    // Damage may hide more frames, and is reported when playing comes to it.
    let mut has_frame = || !matches!(reader.0.next_frame_info(), Ok(None));
    Ok((has_frame() && has_frame()).then(|| match reader.0.repeat() {
        Repeat::Infinite => 0,
        Repeat::Finite(repeats) => u32::from(repeats) + 1,
    }))
}

impl<R: Bytes> Reader<R> {
    pub fn new(file: R) -> Result<Self> {
        Self::with_options(file, DecodeOptions::new())
    }

    fn with_options(file: R, mut options: DecodeOptions) -> Result<Self> {
        /// Some writers leave out this byte, which ends the file.
        const TRAILER: &[u8] = b";";
        options.allow_unknown_blocks(true);
        options.set_color_output(ColorOutput::RGBA);
        options.read_info(file.chain(TRAILER)).map(Self).map_err(damaged)
    }
}

impl<R: Bytes> Patches for Reader<R> {
    fn size(&self) -> Size {
        Size::new(self.0.width().into(), self.0.height().into())
    }

    fn next(&mut self, pixels: &mut Bitmap) -> Result<Option<Patch>> {
        let Some(frame) = self.0.next_frame_info().map_err(damaged)? else { return Ok(None) };
        let (left, top) = (frame.left.into(), frame.top.into());
        let place = Rect::new(left, top, frame.width.into(), frame.height.into());
        // Browsers take a hundredth of a second for no delay, too.
        let hundredths = if frame.delay < 2 { 0 } else { frame.delay.into() };
        let disposal = match frame.dispose {
            DisposalMethod::Any | DisposalMethod::Keep => Disposal::Keep,
            DisposalMethod::Background => Disposal::Clear,
            DisposalMethod::Previous => Disposal::Restore,
        };
        if place.is_empty() {
            pixels.reshape(Size::new(1, 1))?;
        } else {
            pixels.reshape(place.size())?;
            // An index past the palette's end is skipped, and must not show what was there.
            pixels.pixels.fill(0);
            pixels.fill_with(4, |rgba| self.0.read_into_buffer(rgba).map_err(damaged))?;
        }
        let delay = Duration::from_millis(10) * hundredths;
        Ok(Some(Patch { place, delay, blends: true, disposal }))
    }
}
