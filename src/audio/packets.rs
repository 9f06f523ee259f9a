//! A video's sound track, packet by packet, through the decoders that rodio uses for files.

use std::panic::{AssertUnwindSafe, catch_unwind};

use symphonia::core::audio::{Channels, SampleBuffer};
use symphonia::core::codecs::{self, CodecParameters, Decoder, DecoderOptions};
use symphonia::core::formats::Packet;
use symphonia::core::io::{BitReaderLtr, FiniteBitStream, ReadBitsLtr};

use crate::error::{Context, Result};

/// At this rate or below, AAC that calls itself LC may be the lower half of HE-AAC.
const HIGHEST_HE_AAC_CORE: u32 = 24_000;

/// With what its decoder has to know beforehand.
pub enum Codec {
    /// The config is an MPEG-4 `AudioSpecificConfig`.
    Aac {
        config: Vec<u8>,
    },
    /// AAC-LC with a header on each packet.
    Adts {
        rate: u32,
        channels: u32,
    },
    Mp3,
    /// The identification header, and then the setup header.
    Vorbis {
        headers: Vec<u8>,
    },
    Flac {
        stream_info: Vec<u8>,
    },
}

pub struct PacketDecoder {
    codec: Codec,
    decoder: Box<dyn Decoder>,
    values: Option<SampleBuffer<f32>>,
}

pub struct Block<'a> {
    pub rate: u32,
    pub channels: u32,
    /// Interleaved.
    pub values: &'a [f32],
}

impl Codec {
    /// Whether all of the sound comes out. HE-AAC would decode too, but without its upper half.
    pub fn is_supported(&self) -> bool {
        match self {
            Self::Aac { config } => is_plain_aac_lc(config).unwrap_or(false),
            Self::Adts { rate, .. } => *rate > HIGHEST_HE_AAC_CORE,
            Self::Mp3 | Self::Vorbis { .. } | Self::Flac { .. } => true,
        }
    }

    /// `None` for one of the stream's headers.
    fn payload<'a>(&self, packet: &'a [u8]) -> Option<&'a [u8]> {
        match self {
            Self::Adts { .. } => {
                let has_checksum = packet.get(1)? & 1 == 0;
                packet.get(if has_checksum { 9 } else { 7 }..)
            }
            Self::Vorbis { .. } => (packet.first()? & 1 == 0).then_some(packet),
            Self::Flac { .. } => (*packet.first()? == 0xff).then_some(packet),
            Self::Aac { .. } | Self::Mp3 => Some(packet),
        }
    }
}

fn is_plain_aac_lc(config: &[u8]) -> std::io::Result<bool> {
    const LC: u32 = 2;
    /// The sampling frequency indices from 96 kHz to 32 kHz, and from 24 kHz to 7.35 kHz.
    const RATES: [std::ops::RangeInclusive<u32>; 2] = [0..=5, 6..=12];
    /// The extension's sync word, followed by the object type of SBR.
    const SBR_EXTENSION: u32 = 0x2b7 << 5 | 5;
    let mut bits = BitReaderLtr::new(config);
    let [object, rate, channels, flags] = [5, 4, 4, 3].map(|count| bits.read_bits_leq32(count));
    let (rate, is_simple) = (rate?, object? == LC && (1..=2).contains(&channels?) && flags? == 0);
    let states_sbr = bits.bits_left() > 16 && bits.read_bits_leq32(16)? == SBR_EXTENSION;
    let has_no_sbr = if states_sbr { !bits.read_bool()? } else { RATES[0].contains(&rate) };
    Ok(is_simple && has_no_sbr && RATES.iter().any(|rates| rates.contains(&rate)))
}

impl PacketDecoder {
    pub fn new(codec: Codec) -> Option<Self> {
        let mut parameters = CodecParameters::new();
        let (kind, extra) = match &codec {
            Codec::Aac { config } => (codecs::CODEC_TYPE_AAC, Some(config)),
            Codec::Adts { rate, channels } => {
                let channels = Channels::from_bits((1 << channels) - 1)?;
                parameters.with_sample_rate(*rate).with_channels(channels);
                (codecs::CODEC_TYPE_AAC, None)
            }
            Codec::Mp3 => (codecs::CODEC_TYPE_MP3, None),
            Codec::Vorbis { headers } => (codecs::CODEC_TYPE_VORBIS, Some(headers)),
            Codec::Flac { stream_info } => (codecs::CODEC_TYPE_FLAC, Some(stream_info)),
        };
        parameters.for_codec(kind).extra_data = extra.map(|bytes| bytes[..].into());
        let make =
            || symphonia::default::get_codecs().make(&parameters, &DecoderOptions::default());
        let decoder = catch_unwind(AssertUnwindSafe(make)).ok()?.ok()?;
        Some(Self { codec, decoder, values: None })
    }

    /// `None` for a packet that holds no sound.
    pub fn decode(&mut self, packet: &[u8]) -> Result<Option<Block<'_>>> {
        let Some(payload) = self.codec.payload(packet) else { return Ok(None) };
        let (attempt, packet) =
            ("the sound track is damaged", Packet::new_from_slice(0, 0, 0, payload));
        // The decoders index with what they read, and a damaged file must not end the boot's splash.
        let decoded = catch_unwind(AssertUnwindSafe(|| self.decoder.decode(&packet).map(drop)));
        decoded.map_err(|_| "its decoder gives up").context(attempt)?.context(attempt)?;
        let decoded = self.decoder.last_decoded();
        let (spec, frames) = (*decoded.spec(), decoded.frames());
        if frames == 0 {
            return Ok(None);
        }
        let channels = spec.channels.count();
        let roomy = self.values.take().filter(|it| it.capacity() >= frames * channels);
        let values =
            self.values.insert(roomy.unwrap_or_else(|| SampleBuffer::new(frames as u64, spec)));
        values.copy_interleaved_ref(decoded);
        Ok(Some(Block { rate: spec.rate, channels: channels as u32, values: values.samples() }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_aac_that_is_surely_lc_and_at_most_stereo_is_supported() {
        let cases: [(&[u8], bool, &str); 10] = [
            (&[0x11, 0x90], true, "48 kHz stereo"),
            (&[0x12, 0x08, 0x56, 0xe5, 0x00], true, "44.1 kHz mono, as ffmpeg writes it"),
            (&[0x13, 0x90, 0x56, 0xe5, 0x00], true, "22.05 kHz, stated to have no SBR"),
            (&[0x13, 0x90], false, "22.05 kHz, which may hide SBR"),
            (&[0x13, 0x90, 0x56, 0xe5, 0xa0], false, "HE-AAC, signalled behind LC"),
            (&[0x2b, 0x92, 0x08, 0x00], false, "HE-AAC, signalled first"),
            (&[0xeb, 0x8a, 0x08, 0x00], false, "HE-AAC v2"),
            (&[0x11, 0xb0], false, "5.1"),
            (&[0x11, 0x94], false, "960 samples a frame"),
            (&[0x11], false, "cut short"),
        ];
        for (config, expected, what) in cases {
            assert_eq!(Codec::Aac { config: config.to_vec() }.is_supported(), expected, "{what}");
        }
    }
}
