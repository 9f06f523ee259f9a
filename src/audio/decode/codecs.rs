//! From a packet to its values, with whichever decoder knows the codec.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rusty_aac::{AacDecoder, AudioSpecificConfig};
use symphonia::core::codecs::audio::{
    AudioCodecId, AudioCodecParameters, AudioDecoder, AudioDecoderOptions, well_known,
};
use symphonia::core::io::{BitReaderLtr, FiniteBitStream, ReadBitsLtr};
use symphonia::core::packet::Packet;

use super::opus::{self, Opus};
use crate::base::{Error, Result};
use crate::formats::integrity;

/// At this rate or below, AAC that calls itself LC may be the lower half of HE-AAC.
pub const HIGHEST_HE_AAC_CORE: u32 = 24_000;
/// AAC's object type for low complexity.
pub const LC: u8 = 2;

pub struct Decoder {
    engine: Engine,
    /// Whether it would take a lost sector for silence.
    overlooks_zeros: bool,
    values: Vec<f32>,
}

enum Engine {
    Symphonia(Box<dyn AudioDecoder>),
    /// For all AAC but plain LC in mono or stereo.
    Aac(Box<AacDecoder>),
    Opus(Opus),
}

pub struct Block<'a> {
    pub rate: u32,
    pub channels: u32,
    /// Interleaved, in WAV's order of channels.
    pub values: &'a [f32],
}

/// Parsers and decoders index with what they read, and a damaged file must not end the splash.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::new("its decoder gives up")))
}

impl Decoder {
    pub fn new(parameters: &AudioCodecParameters) -> Result<Self> {
        let engine = guarded(|| Engine::new(parameters))?;
        let takes_zeros = [well_known::CODEC_ID_OPUS, well_known::CODEC_ID_ALAC];
        Ok(Self {
            engine,
            overlooks_zeros: takes_zeros.contains(&parameters.codec),
            values: Vec::new(),
        })
    }

    /// How many instants at the start only prime the decoder, where the codec itself says.
    pub fn delay(&self) -> u64 {
        if let Engine::Opus(opus) = &self.engine { opus.pre_skip.into() } else { 0 }
    }

    pub fn decode(&mut self, packet: &Packet) -> Result<Block<'_>> {
        if self.overlooks_zeros && integrity::is_blank_packet(&packet.data) {
            return Err(Error::new("a packet has nothing but zeros"));
        }
        let (rate, channels) = guarded(|| self.engine.decode(packet, &mut self.values))?;
        Ok(Block { rate, channels: channels as u32, values: &self.values })
    }
}

impl Engine {
    fn new(parameters: &AudioCodecParameters) -> Result<Self> {
        let header = parameters.extra_data.as_deref();
        if parameters.codec == well_known::CODEC_ID_OPUS {
            return Opus::new(header.unwrap_or_default()).map(Self::Opus);
        }
        if parameters.codec == well_known::CODEC_ID_AAC
            && let Some(decoder) = beyond_plain_aac(parameters)?
        {
            return Ok(Self::Aac(decoder.into()));
        }
        let codecs = symphonia::default::get_codecs();
        if codecs.get_audio_decoder(parameters.codec).is_none() {
            return Err(no_decoder(name(parameters.codec)));
        }
        let decoder = codecs.make_audio_decoder(parameters, &AudioDecoderOptions::default());
        decoder.map(Self::Symphonia).map_err(Error::new)
    }

    /// Returns the rate and the number of channels.
    fn decode(&mut self, packet: &Packet, values: &mut Vec<f32>) -> Result<(u32, usize)> {
        match self {
            Self::Symphonia(decoder) => {
                let decoded = decoder.decode(packet).map_err(Error::new)?;
                decoded.copy_to_vec_interleaved(values);
                Ok((decoded.spec().rate(), decoded.spec().channels().count()))
            }
            Self::Aac(decoder) => {
                let decoded = decoder.decode(&packet.data, None).map_err(Error::new)?;
                *values = decoded.samples;
                Ok((decoded.sample_rate, decoded.channels.into()))
            }
            Self::Opus(opus) => {
                opus.decode(&packet.data, values)?;
                let padding = (packet.trim_end.get() as usize).saturating_mul(opus.channels);
                values.truncate(values.len().saturating_sub(padding));
                Ok((opus::RATE, opus.channels))
            }
        }
    }
}

/// `None` where symphonia's decoder gives all of the sound.
fn beyond_plain_aac(parameters: &AudioCodecParameters) -> Result<Option<AacDecoder>> {
    let sample_rate = parameters.sample_rate.unwrap_or(0);
    let channels = parameters.channels.as_ref().map_or(0, |channels| channels.count() as u16);
    match parameters.extra_data.as_deref() {
        Some(config) if is_plain_aac_lc(config) => Ok(None),
        Some(config) => AacDecoder::with_config_bytes(config).map(Some).map_err(Error::new),
        None if sample_rate > HIGHEST_HE_AAC_CORE && (1..=2).contains(&channels) => Ok(None),
        None => {
            // It wants the number of the layout, and that of 7.1 is 7.
            let config =
                AudioSpecificConfig { object_type: LC, sample_rate, channels: channels.min(7) };
            Ok(Some(AacDecoder::with_config(config)))
        }
    }
}

/// Whether an `AudioSpecificConfig` is surely that of AAC-LC in mono or stereo.
pub fn is_plain_aac_lc(config: &[u8]) -> bool {
    /// The sampling frequency indices from 96 kHz to 32 kHz, and from 24 kHz to 7.35 kHz.
    const RATES: [std::ops::RangeInclusive<u32>; 2] = [0..=5, 6..=12];
    /// The extension's sync word, followed by the object type of SBR.
    const SBR_EXTENSION: u32 = 0x2b7 << 5 | 5;
    let read = || -> std::io::Result<bool> {
        let mut bits = BitReaderLtr::new(config);
        let [object, rate, channels, flags] = [5, 4, 4, 3].map(|count| bits.read_bits_leq32(count));
        let is_simple = object? == u32::from(LC) && (1..=2).contains(&channels?) && flags? == 0;
        let states_sbr = bits.bits_left() > 16 && bits.read_bits_leq32(16)? == SBR_EXTENSION;
        let rate = rate?;
        let has_no_sbr = if states_sbr { !bits.read_bool()? } else { RATES[0].contains(&rate) };
        Ok(is_simple && has_no_sbr && RATES.iter().any(|rates| rates.contains(&rate)))
    };
    read().unwrap_or(false)
}

pub fn no_decoder(codec: impl std::fmt::Display) -> Error {
    Error::new(format_args!("there is no decoder for {codec}"))
}

fn name(codec: AudioCodecId) -> &'static str {
    match codec {
        well_known::CODEC_ID_AC3 => "AC-3",
        well_known::CODEC_ID_EAC3 => "E-AC-3",
        well_known::CODEC_ID_DCA => "DTS",
        well_known::CODEC_ID_TRUEHD => "TrueHD",
        well_known::CODEC_ID_TTA => "TTA",
        well_known::CODEC_ID_WAVPACK => "WavPack",
        _ => "its codec",
    }
}
