//! Sound files, through rodio.

use std::f32::consts::FRAC_1_SQRT_2;
use std::num::NonZero;

use log::warn;
use rodio::conversions::SampleRateConverter;
use rodio::{Decoder, Source};

use super::{PcmReader, PcmWriter, RATE, Sample};
use crate::animation::{Blob, BlobReader};
use crate::error::{Error, Result};
use crate::sync;

/// A sound as its file has it.
pub struct Pcm {
    pub rate: u32,
    pub channels: u16,
    decoder: Decoder<BlobReader>,
    blob: Blob,
}

/// Reads only the start of it.
pub fn decode(blob: &Blob) -> Result<Pcm> {
    let decoder = open(blob)?;
    let (rate, channels) = (decoder.sample_rate().get(), decoder.channels().get());
    Ok(Pcm { rate, channels, decoder, blob: blob.clone() })
}

impl Pcm {
    /// Gives `take` the values of all channels at each instant, and returns the length in seconds.
    pub fn read(mut self, mut take: impl FnMut(&[f32])) -> Result<f64> {
        let (channels, mut values) = (usize::from(self.channels), Vec::new());
        // The limit is on its size as a 16-bit WAV.
        for count in 0..=Blob::MAX_BYTES / 2 / channels as u64 {
            values.clear();
            values.extend(self.decoder.by_ref().take(channels));
            if values.len() < channels {
                return Ok(count as f64 / f64::from(self.rate));
            }
            take(&values);
        }
        let error = Error::new("the sound unpacks to more than the limit of 256 MiB");
        Err(error.in_file(self.blob.name()).remedy("shorten it"))
    }
}

/// Decodes on a thread of its own, so that slow storage cannot starve the sound card.
pub fn stream(blob: Blob) -> PcmReader {
    let (writer, reader) = PcmReader::new();
    let report = |result: Result<()>| result.unwrap_or_else(|error| warn!("{error}"));
    report(sync::spawn("sound-decode", move || report(record(&blob, &writer))));
    reader
}

fn open(blob: &Blob) -> Result<Decoder<BlobReader>> {
    let unplayable = |cause: &dyn std::fmt::Display| {
        Error::new(format_args!("cannot play the sound: {cause}"))
            .in_file(blob.name())
            .remedy("save it as WAV, MP3, Ogg Vorbis or FLAC")
    };
    let reader = blob.open()?;
    let builder = Decoder::builder().with_byte_len(reader.size()).with_seekable(true);
    let decoder = builder.with_data(reader).build().map_err(|error| unplayable(&error))?;
    match decoder.sample_rate().get() {
        1000..=768_000 => Ok(decoder),
        rate => Err(unplayable(&format_args!("it claims {rate} samples a second"))),
    }
}

fn record(blob: &Blob, writer: &PcmWriter) -> Result<()> {
    const STEREO: NonZero<u16> = NonZero::new(2).unwrap();
    const OUR_RATE: NonZero<u32> = NonZero::new(RATE).unwrap();
    let mut decoder = open(blob)?;
    let (rate, channels) = (decoder.sample_rate(), usize::from(decoder.channels().get()));
    let mut sample = Vec::new();
    let stereo = std::iter::from_fn(|| {
        sample.clear();
        sample.extend(decoder.by_ref().take(channels));
        (sample.len() == channels).then(|| to_stereo(&sample)).flatten()
    });
    // One converter for the whole file: rodio's mixer would start a new one at every packet.
    let mut values = SampleRateConverter::new(stereo.flatten(), rate, OUR_RATE, STEREO);
    loop {
        let block: Vec<_> = values.by_ref().take(2 * 2048).collect();
        if block.is_empty() || !writer.append(block.as_chunks().0) {
            return Ok(());
        }
    }
}

pub fn to_stereo(channels: &[f32]) -> Option<Sample> {
    let blend = |front: f32, others: f32| (front + others * FRAC_1_SQRT_2) / 2.0;
    Some(match *channels {
        [] => return None,
        [mono] => [mono; 2],
        [left, right] => [left, right],
        [left, right, back_left, back_right] => [blend(left, back_left), blend(right, back_right)],
        [left, right, centre, .., back_left, back_right] => {
            [blend(left, centre + back_left), blend(right, centre + back_right)]
        }
        [left, right, centre, ..] => [blend(left, centre), blend(right, centre)],
    })
}
