//! Video, through GStreamer. A [`VideoDecoder`] is one pass of one video, decoded on threads of its own.
//!
//! GStreamer only decodes: it never sees the display, the sound card or the clock. Animated
//! images take the same way without it.

mod animated_image;
mod channel;
mod damage;
mod decoder;
mod description;
mod fault;
mod formats;
#[cfg(feature = "video")]
mod gstreamer;
mod hardware;
mod headers;
mod lag;
mod options;
#[cfg(feature = "video")]
pub mod pool_leak;
mod registry;
mod select;
mod survey;

pub use self::channel::{Decoded, Footprint};
pub use self::damage::warn_once as warn_of_damage;
pub use self::decoder::{Front, VideoDecoder};
pub use self::description::Description;
#[cfg(feature = "video")]
pub use self::gstreamer::init;
pub use self::options::{HardwareUse, Input, Options};
pub use self::registry::skip_registry;
pub use self::survey::{Survey, first_frame, first_picture, has_sound, survey, wait_for_streams};
