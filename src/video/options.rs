//! What a decoder is to play, and how.

use std::sync::Arc;
use std::time::Duration;

use super::description::Description;
use crate::audio::PcmWriter;
use crate::base::frame::OutputCaps;
use crate::base::{BLACK, Pixel};
use crate::formats::animation::{Content, Frame, Part};
use crate::formats::blob::Blob;

#[derive(Clone)]
pub enum Input {
    File(Blob),
    /// A GIF, an APNG or a WebP, which needs no pipeline.
    AnimatedImage(Blob),
    Images {
        frames: Arc<[Frame]>,
        fps: f64,
    },
    /// The pipeline makes its own pictures.
    None,
}

#[derive(Clone)]
pub struct Options {
    pub description: Description,
    pub sound: bool,
    /// What shows through transparency.
    pub background: Pixel,
    pub output: OutputCaps,
    /// How long a picture that is due is waited for.
    pub stall_timeout: Duration,
    pub hardware: HardwareUse,
    /// Whether the hardware decodes only one video at a time, so that none can stand by.
    pub takes_turns: bool,
    /// Whether the built-in decoders may take the sound track.
    pub may_use_built_in: bool,
    /// Whether openh264 may take a picture that it suits, so that libav need not be loaded.
    pub may_use_small_decoder: bool,
    /// Whether pictures may stay in DMA-BUFs or textures, which the processor may be unable to read.
    pub may_use_dma_bufs: bool,
    /// Whether the built-in pipeline may stand in for one whose hardware decoder fails.
    pub may_replace_pipeline: bool,
    /// The size of the largest file that is read once more at its end, to look for damage.
    pub largest_examined: u64,
}

/// In the order in which they are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HardwareUse {
    /// With our shortcuts: plugged by hand, with amended caps, and told what the display takes.
    Tuned,
    /// As `gst-launch-1.0` would set it up, for a decoder that one of those does not suit.
    Stock,
    /// Not until the displays change, as these cannot show its pictures.
    AwaitsDisplay,
    Off,
}

impl HardwareUse {
    pub fn is_on(self) -> bool {
        matches!(self, Self::Tuned | Self::Stock)
    }
}

/// One try at decoding.
#[derive(Clone)]
pub struct Attempt {
    pub input: Input,
    pub options: Options,
    /// Pictures before this time have been delivered by an earlier attempt.
    pub resume_at: Duration,
    pub writer: Arc<PcmWriter>,
}

impl Input {
    /// What a video part plays, and what messages call that.
    pub fn of(part: &Part) -> (&str, Self) {
        match &part.content {
            Content::Video(blob) => (blob.name(), Self::File(blob.clone())),
            Content::AnimatedImage(blob) => (blob.name(), Self::AnimatedImage(blob.clone())),
            Content::Sequence(frames) => {
                (&part.name, Self::Images { frames: frames.clone(), fps: part.fps })
            }
            _ => (&part.name, Self::None),
        }
    }
}

impl Default for Options {
    /// For tools, which have time.
    fn default() -> Self {
        Self {
            description: Description::built_in(),
            sound: false,
            background: BLACK,
            output: OutputCaps::default(),
            stall_timeout: Duration::from_secs(60),
            hardware: HardwareUse::Tuned,
            takes_turns: false,
            may_use_built_in: true,
            may_use_small_decoder: true,
            may_use_dma_bufs: true,
            may_replace_pipeline: false,
            largest_examined: u64::MAX,
        }
    }
}
