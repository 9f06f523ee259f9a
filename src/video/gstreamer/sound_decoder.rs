//! Our sound decoders as a GStreamer element. Beside a hardware decoder, the sound track would be
//! the only reason to load libav, which is over 30 MiB from cold flash.
//!
//! As an element it has parsers ahead of it, and the base class cuts off encoder delay and what an
//! edit list leaves out, as for any other decoder.

use std::sync::{LazyLock, Mutex, Once};

use gst::prelude::*;
use gst::subclass::ElementMetadata;
use gst::{FlowError, FlowSuccess, glib};
use gst_audio::prelude::*;
use gst_audio::subclass::prelude::*;

use crate::audio::{Codec, PacketDecoder};
use crate::base::lock;
use crate::base::startup::dylib;
use crate::video::select::BUILT_IN_DECODER;

/// One damaged packet is a click. This many in a row are a stream for another decoder.
const MOST_FAULTS: u32 = 10;

pub fn register() {
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| {
        // If this fails, the search goes on to GStreamer's decoders.
        if dylib::load(c"libgstaudio-1.0.so.0").is_ok() {
            let class = Element::static_type();
            let _ = gst::Element::register(None, BUILT_IN_DECODER, gst::Rank::NONE, class);
        }
    });
}

pub fn suits(caps: &gst::CapsRef) -> bool {
    codec_of(caps).is_some_and(|codec| codec.is_supported())
}

fn codec_of(caps: &gst::CapsRef) -> Option<Codec> {
    let structure = caps.structure(0)?;
    let number = |field| structure.get::<i32>(field).ok().and_then(|it| u32::try_from(it).ok());
    let bytes = |buffer: gst::Buffer| Some(buffer.map_readable().ok()?.to_vec());
    let header = |index: usize| {
        bytes(structure.get::<gst::ArrayRef>("streamheader").ok()?.get(index)?.get().ok()?)
    };
    let (rate, channels) = (number("rate")?, number("channels")?);
    // More channels would need their order translated, and AAC is not decoded with more.
    (1..=2).contains(&channels).then_some(())?;
    match (structure.name().as_str(), number("mpegversion")) {
        ("audio/mpeg", Some(1)) => (number("layer")? == 3).then_some(Codec::Mp3),
        ("audio/mpeg", _) => match structure.get("stream-format").ok()? {
            "raw" => Some(Codec::Aac { config: bytes(structure.get("codec_data").ok()?)? }),
            "adts" if structure.get("profile") == Ok("lc") => Some(Codec::Adts { rate, channels }),
            _ => None,
        },
        ("audio/x-vorbis", _) => Some(Codec::Vorbis { headers: [header(0)?, header(2)?].concat() }),
        ("audio/x-flac", _) => {
            // It lies behind Ogg's mapping header, the marker and the block's own header.
            Some(Codec::Flac { stream_info: header(0)?.get(17..)?.to_vec() })
        }
        _ => None,
    }
}

#[derive(Default)]
pub struct SoundDecoder(Mutex<Option<State>>);

struct State {
    decoder: PacketDecoder,
    faults: u32,
}

glib::wrapper! {
    pub struct Element(ObjectSubclass<SoundDecoder>)
        @extends gst_audio::AudioDecoder, gst::Element, gst::Object;
}

#[glib::object_subclass]
impl ObjectSubclass for SoundDecoder {
    const NAME: &str = "BootplaySoundDecoder";
    type Type = Element;
    type ParentType = gst_audio::AudioDecoder;
}

impl ObjectImpl for SoundDecoder {}

impl GstObjectImpl for SoundDecoder {}

impl ElementImpl for SoundDecoder {
    fn metadata() -> Option<&'static ElementMetadata> {
        static METADATA: LazyLock<ElementMetadata> = LazyLock::new(|| {
            let (name, description) =
                ("Built-in sound decoder", "Decodes AAC-LC, MP3, Vorbis and FLAC");
            ElementMetadata::new(name, "Codec/Decoder/Audio", description, "bootplay")
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: LazyLock<Vec<gst::PadTemplate>> = LazyLock::new(|| {
            let template = |name, direction, media_types: &[&str]| {
                let caps = media_types.iter().copied().map(gst::Structure::new_empty).collect();
                gst::PadTemplate::new(name, direction, gst::PadPresence::Always, &caps)
            };
            let coded = ["audio/mpeg", "audio/x-vorbis", "audio/x-flac"];
            let sink = template("sink", gst::PadDirection::Sink, &coded);
            let source = template("src", gst::PadDirection::Src, &["audio/x-raw"]);
            sink.into_iter().chain(source).collect()
        });
        &TEMPLATES
    }
}

impl AudioDecoderImpl for SoundDecoder {
    fn set_format(&self, caps: &gst::Caps) -> Result<(), gst::LoggableError> {
        let decoder = codec_of(caps).and_then(PacketDecoder::new);
        let decoder =
            decoder.ok_or_else(|| gst::loggable_error!(gst::CAT_RUST, "cannot decode {caps}"))?;
        *lock(&self.0) = Some(State { decoder, faults: 0 });
        Ok(())
    }

    fn handle_frame(&self, packet: Option<&gst::Buffer>) -> Result<FlowSuccess, FlowError> {
        let Some(packet) = packet else { return Ok(FlowSuccess::Ok) };
        let (element, decoded) = (self.obj(), self.decode(packet)?);
        let Some((rate, channels, values)) = decoded else { return element.finish_frame(None, 1) };
        let current = element.audio_info();
        if (current.rate(), current.channels()) != (rate, channels) {
            let info = gst_audio::AudioInfo::builder(gst_audio::AUDIO_FORMAT_F32, rate, channels);
            element.set_output_format(&info.build().map_err(|_| FlowError::NotNegotiated)?)?;
        }
        element.finish_frame(Some(values), 1)
    }
}

impl SoundDecoder {
    /// Rate, channels and values; `None` for a header or a damaged packet.
    fn decode(&self, packet: &gst::Buffer) -> Result<Option<(u32, u32, gst::Buffer)>, FlowError> {
        let mut state = lock(&self.0);
        let State { decoder, faults } = state.as_mut().ok_or(FlowError::NotNegotiated)?;
        let bytes = packet.map_readable().map_err(|_| FlowError::Error)?;
        let decoded = decoder.decode(&bytes);
        *faults = if decoded.is_ok() { 0 } else { *faults + 1 };
        match decoded {
            Err(error) if *faults >= MOST_FAULTS => {
                gst::element_imp_error!(self, gst::StreamError::Decode, ("{}", error.cause));
                Err(FlowError::Error)
            }
            Err(error) => {
                gst::element_imp_warning!(self, gst::StreamError::Decode, ("{}", error.cause));
                Ok(None)
            }
            Ok(decoded) => Ok(decoded.map(|block| {
                let bytes = bytemuck::cast_slice::<f32, u8>(block.values).to_vec();
                (block.rate, block.channels, gst::Buffer::from_mut_slice(bytes))
            })),
        }
    }
}
