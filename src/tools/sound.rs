//! The one kind of sound that Android's player takes: 16-bit PCM in WAV, mono or stereo.

use crate::animation::{self, Blob};
use crate::audio::{self, Pcm, Sample};
use crate::error::Result;

/// The file itself if it will do, and otherwise a conversion.
pub fn android_wav(file: &Blob) -> Result<Vec<u8>> {
    let Pcm { rate, channels, samples } = audio::decode(file)?;
    if animation::is_android_wav(&file.head()?) {
        return file.read();
    }
    if channels <= 2 {
        return Ok(wav(rate, channels, &samples));
    }
    let stereo = samples.chunks_exact(channels.into()).filter_map(audio::to_stereo);
    Ok(wav(rate, 2, stereo.collect::<Vec<_>>().as_flattened()))
}

/// Of what the mixer gave.
pub fn mixed_wav(samples: &[Sample]) -> Vec<u8> {
    wav(audio::RATE, 2, samples.as_flattened())
}

fn wav(rate: u32, channels: u16, samples: &[f32]) -> Vec<u8> {
    const PCM: u16 = 1;
    let (length, frame) = (samples.len() as u32 * 2, channels * 2);
    let header: [&[u8]; 12] = [
        b"RIFF",
        &(length + 36).to_le_bytes(),
        b"WAVEfmt ",
        &16u32.to_le_bytes(),
        &PCM.to_le_bytes(),
        &channels.to_le_bytes(),
        &rate.to_le_bytes(),
        &(rate * u32::from(frame)).to_le_bytes(),
        &frame.to_le_bytes(),
        &16u16.to_le_bytes(),
        b"data",
        &length.to_le_bytes(),
    ];
    let mut wav = header.concat();
    wav.extend(samples.iter().flat_map(|sample| ((sample * 32768.0).round() as i16).to_le_bytes()));
    wav
}
