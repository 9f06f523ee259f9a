//! What every other folder builds on. It knows nothing of media formats, GStreamer or DRM.

pub mod clock;
pub mod error;
pub mod frame;
pub mod geometry;
pub mod logging;
pub mod memory;
pub mod os;
pub mod picture;
pub mod stall;
pub mod startup;
pub mod sync;
pub mod trace;
