//! A part's `audio.wav`. However long it is, little of it is in memory at a time.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};

use super::Packer;
use crate::audio;
use crate::base::{Error, Result};
use crate::formats::blob::{Blob, BlobReader};
use crate::formats::integrity;
use crate::formats::kind::is_android_wav;

pub enum Clip {
    Copied(BlobReader),
    Made(Wav),
}

impl Packer {
    /// An animation plays without a clip that cannot be decoded, and so is packed without it.
    pub(super) fn own_clip(&mut self, file: &Blob) -> Option<Clip> {
        let (clip, warnings) = self.or_left_out(self.for_android(file), file)?;
        self.doubts.extend(warnings);
        if !is_android_wav(file) {
            self.note(Error::new("Android cannot play its format"), file, "it is converted");
        }
        Some(clip)
    }

    /// The file itself if it will do, and otherwise a conversion; and what is wrong with the file.
    pub(super) fn for_android(&self, file: &Blob) -> Result<(Clip, Vec<Error>)> {
        let mut pcm = audio::decode(file)?;
        let mut warnings = pcm.take_warnings();
        if warnings.is_empty() && is_android_wav(file) {
            file.require_within_limit()?;
            // The copy gets a checksum of its own, which would hide the damage.
            let damage =
                integrity::examine(file).map(|it| Error::new(format_args!("it is damaged: {it}")));
            warnings.extend(damage.map(|it| it.in_file(file.name()).remedy("copy it again")));
            return Ok((Clip::Copied(file.open()?), warnings));
        }
        let channels = pcm.channels.min(2);
        let mut wav = Wav::new(pcm.rate, channels, self.archive.scratch_file());
        pcm.read(|values| {
            wav.extend(&audio::to_stereo(values).unwrap_or_default()[..channels.into()]);
        })?;
        warnings.extend(pcm.take_warnings());
        Ok((Clip::Made(wav), warnings))
    }
}

/// A WAV in the making, of the one kind that Android's player takes: 16-bit PCM, mono or stereo.
/// Its header needs the length, so the samples wait in a file.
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
