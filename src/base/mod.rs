//! What every other folder builds on. It knows nothing of media formats, GStreamer or DRM.

mod clock;
pub mod crash;
mod error;
pub mod fallback;
pub mod frame;
mod geometry;
#[cfg(test)]
pub mod instruction_count;
pub mod logging;
pub mod memory;
pub mod os;
pub mod outbox;
pub mod picture;
pub mod stall;
pub mod startup;
pub mod sync;
pub mod trace;

pub use self::clock::{Clock, read_clock};
pub use self::error::{Context, Error, ErrorKind, Printable, Result, counted};
pub use self::geometry::{Orientation, Rect, Rotation, Scale, Size};
pub use self::picture::{BLACK, Bitmap, Finish, Origin, Picture, Pixel, Source, Still};
pub use self::stall::{Load, StallTimer};
pub use self::sync::{Readable, Waker, Watched, lock};
pub use self::trace::Trace;
