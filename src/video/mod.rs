//! Video, through GStreamer. A [`VideoDecoder`] is one pass of one video, decoded on threads of its own.
//!
//! GStreamer only decodes: it never sees the display, the sound card or the clock.

mod decoder;
mod description;
#[cfg(feature = "video")]
mod gstreamer;
mod survey;

use std::sync::Arc;
use std::time::Duration;

pub use self::decoder::{Decoded, Front, VideoDecoder};
pub use self::description::Description;
#[cfg(feature = "video")]
pub use self::gstreamer::init;
#[cfg(feature = "gl")]
pub use self::gstreamer::pause_uploads;
pub use self::survey::{Survey, first_picture, survey};
use crate::animation::{Animation, Blob, Content, Frame, Part};
use crate::render::GlShare;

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
    /// With `None`, frames come in memory.
    pub gl: Option<GlShare>,
    /// How long a picture that is due is waited for.
    pub stall_timeout: Duration,
    pub may_use_hardware: bool,
    /// Whether the built-in pipeline may stand in for one whose hardware decoder fails.
    pub may_replace_pipeline: bool,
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
            gl: None,
            stall_timeout: Duration::from_secs(60),
            may_use_hardware: true,
            may_replace_pipeline: false,
        }
    }
}

const SKIP_REGISTRY: &str = "GST_REGISTRY_DISABLE";

/// Makes GStreamer start without its registry, and us load just the plugins that a file needs.
/// Someone who steers GStreamer's plugins through the environment gets the registry all the same.
///
/// # Safety
///
/// It sets an environment variable, so no other thread may be running.
pub unsafe fn skip_registry() {
    if !std::env::vars_os().any(|(name, _)| name.as_encoded_bytes().starts_with(b"GST_PLUGIN_")) {
        // SAFETY: the caller has promised that this is the only thread.
        unsafe { std::env::set_var(SKIP_REGISTRY, "yes") };
    }
}
