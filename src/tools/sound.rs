//! The one kind of sound that Android's player takes: 16-bit PCM in WAV, mono or stereo.

use crate::animation::{self, Blob};
use crate::audio::{self, Sample};
use crate::error::Result;

pub fn will_do(file: &Blob) -> bool {
    file.head().is_ok_and(|head| animation::is_android_wav(&head))
}

/// The file itself if it will do, and otherwise a conversion.
pub fn android_wav(file: &Blob) -> Result<Vec<u8>> {
    let mut pcm = audio::decode(file)?;
    if will_do(file) {
        return file.read();
    }
    let (rate, channels, mut data) = (pcm.rate, pcm.channels.min(2), Vec::new());
    pcm.read(|values| {
        let stereo = audio::to_stereo(values).unwrap_or_default();
        data.extend(quantised(&stereo[..channels.into()]));
    })?;
    Ok(wav(rate, channels, &data))
}

/// Of what the mixer gave.
pub fn mixed_wav(samples: &[Sample]) -> Vec<u8> {
    wav(audio::RATE, 2, &quantised(samples.as_flattened()).collect::<Vec<_>>())
}

fn quantised(values: &[f32]) -> impl Iterator<Item = u8> {
    values.iter().flat_map(|value| ((value * 32768.0).round() as i16).to_le_bytes())
}

fn wav(rate: u32, channels: u16, data: &[u8]) -> Vec<u8> {
    const PCM: u16 = 1;
    let (length, frame) = (data.len() as u32, channels * 2);
    let pieces: [&[u8]; 13] = [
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
        data,
    ];
    pieces.concat()
}
