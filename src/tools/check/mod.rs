//! What media holds, and what is wrong with it.

mod delay;
mod inspect;
mod report;

pub use self::inspect::media;
use crate::base::Size;
use crate::formats::animation::Part;

/// What `check` has found out about one part.
#[derive(Clone)]
pub struct Row {
    pub part: Part,
    pub frames: u64,
    /// Of its largest picture.
    pub size: Option<Size>,
    /// Of one pass, without its pause.
    pub seconds: f64,
    /// Pictures a second.
    pub rate: f64,
    /// The formats of its images, or a video's codec and decoder.
    pub format: String,
    pub has_sound: bool,
}
