//! Sound files, through rodio.

use std::f32::consts::FRAC_1_SQRT_2;
use std::num::NonZero;

use log::warn;
use rodio::conversions::SampleRateConverter;
use rodio::{Decoder, Source};

use super::{RATE, Recorder, Sample, Tape};
use crate::animation::{Blob, BlobReader};
use crate::error::{Error, Result};
use crate::sync;

/// A whole sound as its file has it, with the channels interleaved.
pub struct Pcm {
    pub rate: u32,
    pub channels: u16,
    pub samples: Vec<f32>,
}

pub fn decode(blob: &Blob) -> Result<Pcm> {
    /// 256 MiB.
    const MOST_SAMPLES: usize = 64 << 20;
    let decoder = open(blob)?;
    let (rate, channels) = (decoder.sample_rate().get(), decoder.channels().get());
    let samples: Vec<_> = decoder.take(MOST_SAMPLES).collect();
    if samples.len() == MOST_SAMPLES {
        let error = Error::new("the sound unpacks to more than 256 MiB").remedy("shorten it");
        return Err(error.in_file(blob.name()));
    }
    Ok(Pcm { rate, channels, samples })
}

/// Decodes on a thread of its own, so that slow storage cannot starve the sound card.
pub fn stream(blob: Blob) -> Tape {
    let (recorder, tape) = Tape::new();
    let report = |result: Result<()>| result.unwrap_or_else(|error| warn!("{error}"));
    report(sync::spawn("sound-decode", move || report(record(&blob, &recorder))));
    tape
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

fn record(blob: &Blob, recorder: &Recorder) -> Result<()> {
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
        if block.is_empty() || !recorder.append(block.as_chunks().0) {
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
