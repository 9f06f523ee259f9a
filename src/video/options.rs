//! What a decoder is to play, and how.

use std::sync::Arc;
use std::time::Duration;

use super::description::Description;
use crate::animation::{Animation, Blob, Content, Frame, Part};
use crate::audio::PcmWriter;
use crate::frame::OutputCaps;

#[derive(Clone)]
pub enum Input {
    File(Blob),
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
    pub output: OutputCaps,
    /// How long a picture that is due is waited for.
    pub stall_timeout: Duration,
    pub may_use_hardware: bool,
    /// Whether the built-in pipeline may stand in for one whose hardware decoder fails.
    pub may_replace_pipeline: bool,
}

/// One try at decoding.
#[derive(Clone)]
pub struct Attempt {
    pub input: Input,
    pub options: Options,
    /// The time of the last picture that an earlier attempt delivered.
    pub resume_after: Option<Duration>,
    pub writer: Arc<PcmWriter>,
}

impl Input {
    /// What a video part plays, and what messages call that.
    pub fn of<'a>(animation: &'a Animation, part: &'a Part) -> (&'a str, Self) {
        match &part.content {
            Content::Video(blob) => (blob.name(), Self::File(blob.clone())),
            Content::Sequence(frames) => {
                (&animation.name, Self::Images { frames: frames.clone(), fps: part.fps })
            }
            _ => (&animation.name, Self::None),
        }
    }
}

impl Default for Options {
    /// For tools, which have time.
    fn default() -> Self {
        Self {
            description: Description::built_in(),
            sound: false,
            output: OutputCaps::default(),
            stall_timeout: Duration::from_secs(60),
            may_use_hardware: true,
            may_replace_pipeline: false,
        }
    }
}
