//! `--strict`: whether a run that has ended well has also played well.

use crate::base::fallback::{self, Fallback};
use crate::base::{Error, Result};

/// How the media has played. Fallbacks are recorded apart, as they happen in every layer.
#[derive(Default)]
pub struct Played {
    pub has_shown_media: bool,
    /// Too many dropped pictures, or pictures behind their times.
    pub pace_faults: Vec<Error>,
}

impl Played {
    pub(super) fn judge(self) -> Result<()> {
        let mut faults = Vec::from_iter(fallback::all().iter().map(Fallback::to_fault));
        faults.extend(self.pace_faults);
        if !self.has_shown_media {
            faults.push(no_picture());
        }
        conclude(&faults)
    }
}

pub(super) fn no_picture() -> Error {
    Error::new("the run was ended before it had shown a picture")
        .remedy("give it longer, or try it with `bootplay doctor`")
}

/// Logs each fault, and fails if there is any.
pub fn conclude(faults: &[Error]) -> Result<()> {
    if faults.is_empty() {
        return Ok(());
    }
    for fault in faults {
        log::error!("{fault}");
    }
    let reasons = if faults.len() == 1 { "reason" } else { "reasons" };
    Err(Error::new(format_args!("--strict fails this run, for the {reasons} above")))
}
