//! A video's sound track, packet by packet, through the decoders that files have.

use symphonia::core::audio::{Channels, Position};
use symphonia::core::codecs::audio::{AudioCodecParameters, well_known};
use symphonia::core::packet::Packet;

use super::codecs::{Block, Decoder, HIGHEST_HE_AAC_CORE, is_plain_aac_lc};
use crate::base::{Context, Result};

/// With what its decoder has to know beforehand.
pub enum Codec {
    /// The config is an MPEG-4 `AudioSpecificConfig`.
    Aac { config: Vec<u8> },
    /// AAC-LC with a header on each packet.
    Adts { rate: u32, channels: u32 },
    /// Its packets describe themselves.
    Mp3,
    /// The identification header, and then the setup header.
    Vorbis { headers: Vec<u8> },
    /// The content of the `STREAMINFO` block.
    Flac { stream_info: Vec<u8> },
}

pub struct PacketDecoder {
    codec: Codec,
    decoder: Decoder,
}

impl Codec {
    /// HE-AAC is left to GStreamer, whose time stamps for it may count at either rate.
    pub fn is_supported(&self) -> bool {
        match self {
            Self::Aac { config } => is_plain_aac_lc(config),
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

impl PacketDecoder {
    pub fn new(codec: Codec) -> Option<Self> {
        let mut parameters = AudioCodecParameters::new();
        let (kind, extra) = match &codec {
            Codec::Aac { config } => (well_known::CODEC_ID_AAC, Some(config)),
            Codec::Adts { rate, channels } => {
                let channels = Channels::Positioned(Position::from_count(*channels)?);
                parameters.with_sample_rate(*rate).with_channels(channels);
                (well_known::CODEC_ID_AAC, None)
            }
            Codec::Mp3 => (well_known::CODEC_ID_MP3, None),
            Codec::Vorbis { headers } => (well_known::CODEC_ID_VORBIS, Some(headers)),
            Codec::Flac { stream_info } => (well_known::CODEC_ID_FLAC, Some(stream_info)),
        };
        parameters.for_codec(kind).extra_data = extra.map(|bytes| bytes[..].into());
        Some(Self { codec, decoder: Decoder::new(&parameters).ok()? })
    }

    /// `None` for a packet that holds no sound.
    pub fn decode(&mut self, packet: &[u8]) -> Result<Option<Block<'_>>> {
        let Some(payload) = self.codec.payload(packet) else { return Ok(None) };
        let packet = Packet::new(0, Default::default(), Default::default(), payload);
        let block = self.decoder.decode(&packet).context("the sound track is damaged")?;
        Ok(Some(block).filter(|block| !block.values.is_empty()))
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
