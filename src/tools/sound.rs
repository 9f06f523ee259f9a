//! The one kind of sound that Android's player takes: 16-bit PCM in WAV, mono or stereo.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};

/// A WAV in the making. Its header needs the length, so the samples wait in a file.
pub struct Wav {
    rate: u32,
    channels: u16,
    /// An error is kept for the end, where it cannot be taken for a fault of the sound.
    samples: io::Result<BufWriter<File>>,
    length: u64,
}

impl Wav {
    pub fn new(rate: u32, channels: u16, scratch: io::Result<File>) -> Self {
        Self { rate, channels, samples: scratch.map(BufWriter::new), length: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    /// Adds interleaved values.
    pub fn extend(&mut self, values: &[f32]) {
        self.length += 2 * values.len() as u64;
        let Ok(file) = &mut self.samples else { return };
        let write = |value: &f32| file.write_all(&((value * 32768.0).round() as i16).to_le_bytes());
        if let Err(error) = values.iter().try_for_each(write) {
            self.samples = Err(error);
        }
    }

    /// The whole file, and its size.
    pub fn finish(self) -> io::Result<(impl Read, u64)> {
        let header = self.header().ok_or(io::ErrorKind::FileTooLarge)?;
        let mut samples = self.samples?.into_inner()?;
        samples.rewind()?;
        let size = header.len() as u64 + self.length;
        Ok((io::Cursor::new(header).chain(samples), size))
    }

    fn header(&self) -> Option<Vec<u8>> {
        const PCM: u16 = 1;
        let (length, frame) = (u32::try_from(self.length).ok()?, self.channels * 2);
        let pieces: [&[u8]; 12] = [
            b"RIFF",
            &length.checked_add(36)?.to_le_bytes(),
            b"WAVEfmt ",
            &16u32.to_le_bytes(),
            &PCM.to_le_bytes(),
            &self.channels.to_le_bytes(),
            &self.rate.to_le_bytes(),
            &(self.rate * u32::from(frame)).to_le_bytes(),
            &frame.to_le_bytes(),
            &16u16.to_le_bytes(),
            b"data",
            &length.to_le_bytes(),
        ];
        Some(pieces.concat())
    }
}
