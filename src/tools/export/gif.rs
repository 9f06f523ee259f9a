//! An animated GIF that repeats for ever.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use gif::{DisposalMethod, Encoder, EncodingError, Frame, Repeat};

use super::Sink;
use crate::base::{Bitmap, Error, Result, Size};
use crate::player::playback::Rendered;
use crate::tools::output::{Inputs, Staged};
use crate::tools::{crop, difference};

/// In hundredths of a second. Browsers turn anything shorter into a tenth.
const SHORTEST_DELAY: u64 = 2;
/// From 1, the best palette, to 30, the quickest.
const QUANTISING_SPEED: i32 = 10;

pub struct Gif {
    staged: Staged,
    file: File,
    /// Started by the first picture, which gives the size.
    encoder: Option<Encoder<BufWriter<File>>>,
    /// What a viewer shows after the frames written so far, which last for `written` hundredths.
    screen: Option<Bitmap>,
    written: u64,
    /// The latest picture, and the hundredth at which it ends.
    pending: Option<(Bitmap, u64)>,
}

impl Gif {
    pub fn create(path: &Path, inputs: &Inputs) -> Result<Self> {
        let (staged, file) = Staged::file(path, inputs)?;
        Ok(Self { staged, file, encoder: None, screen: None, written: 0, pending: None })
    }

    /// Writes the part of the picture that has changed.
    fn write(&mut self, picture: Bitmap, end: u64) -> Result<(), EncodingError> {
        let encoder = match &mut self.encoder {
            Some(encoder) => encoder,
            none => none.insert(start(self.file.try_clone()?, picture.size)?),
        };
        let area = match &self.screen {
            Some(screen) => difference(&picture, &screen.pixels),
            None => picture.size.into(),
        };
        let rgba = |pixel: &u32| (pixel << 8 | 0xff).to_be_bytes();
        let mut rgba: Vec<u8> = crop(&picture, area).pixels.iter().flat_map(rgba).collect();
        let (width, height) = (area.width as u16, area.height as u16);
        let frame = Frame {
            left: area.x as u16,
            top: area.y as u16,
            delay: (end - self.written).max(SHORTEST_DELAY).try_into().unwrap_or(u16::MAX),
            dispose: DisposalMethod::Keep,
            ..Frame::from_rgba_speed(width, height, &mut rgba, QUANTISING_SPEED)
        };
        (self.screen, self.written) = (Some(picture), end);
        encoder.write_frame(&frame)
    }

    fn failed(&self, error: EncodingError) -> Error {
        match error {
            EncodingError::Io(error) => self.staged.unwritable(error),
            error => self.staged.unwritable(io::Error::other(error)),
        }
    }
}

impl Sink for Gif {
    fn push(&mut self, tick: Rendered<'_>) -> Result<()> {
        // A picture too short to be shown gives its time to the next, which keeps the speed.
        if let Some((picture, end)) = self.pending.take()
            && end >= self.written + SHORTEST_DELAY
        {
            self.write(picture, end).map_err(|error| self.failed(error))?;
        }
        let end = (tick.end().as_secs_f64() * 100.0).round() as u64;
        self.pending = Some((tick.bitmap.clone(), end.max(self.written)));
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        if let Some((picture, end)) = self.pending.take() {
            self.write(picture, end).map_err(|error| self.failed(error))?;
        }
        let encoder = self.encoder.take().ok_or_else(super::no_ticks)?;
        let mut file = encoder.into_inner().map_err(|error| self.failed(error))?;
        file.flush().map_err(|error| self.staged.unwritable(error))?;
        self.staged.publish()
    }
}

fn start(file: File, size: Size) -> Result<Encoder<BufWriter<File>>, EncodingError> {
    let (width, height) = (size.width as u16, size.height as u16);
    let mut encoder = Encoder::new(BufWriter::new(file), width, height, &[])?;
    encoder.set_repeat(Repeat::Infinite).map(|()| encoder)
}
