//! A part's `audio.wav`. However long it is, little of it is in memory at a time.

use super::Packer;
use crate::audio;
use crate::base::error::{Error, Result};
use crate::formats::blob::{Blob, BlobReader};
use crate::formats::kind::is_android_wav;
use crate::tools::sound::Wav;

pub enum Clip {
    Copied(BlobReader),
    Made(Wav),
}

impl Packer<'_> {
    pub(super) fn music(&mut self, file: &Blob) -> Result<Clip> {
        let (clip, warnings) = self.for_android(file)?;
        warnings.iter().for_each(|warning| log::warn!("{warning}"));
        Ok(clip)
    }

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
    fn for_android(&self, file: &Blob) -> Result<(Clip, Vec<Error>)> {
        let mut pcm = audio::decode(file)?;
        let mut warnings = pcm.take_warnings();
        if warnings.is_empty() && is_android_wav(file) {
            file.require_within_limit()?;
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

    pub(super) fn store(&mut self, clip: Clip, folder: &str) -> Result<()> {
        let name = format!("{folder}/audio.wav");
        match clip {
            Clip::Copied(reader) => self.archive.add_stream(&name, reader),
            Clip::Made(wav) => self.archive.add_wav(&name, wav),
        }
    }
}
