//! A card that fails commits which it has passed in a test.

use std::ops::Range;

use super::{Call, Quirk, Refusal};
use crate::commit::Commit;

pub struct Busy {
    commits: usize,
    refused: Range<usize>,
}

impl Busy {
    pub fn new(count: usize) -> Self {
        Self { commits: 0, refused: 3..3 + count }
    }
}

impl Quirk for Busy {
    fn before(&mut self, call: &Call) -> Result<(), Refusal> {
        if call.drm().and_then(Commit::read).is_none_or(|commit| commit.test_only) {
            return Ok(());
        }
        self.commits += 1;
        match self.refused.contains(&self.commits) {
            true => Err(Refusal(libc::EBUSY, "a commit".into())),
            false => Ok(()),
        }
    }
}
