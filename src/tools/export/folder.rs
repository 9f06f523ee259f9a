//! A folder with one PNG for each tick.

use std::path::Path;

use super::Sink;
use crate::base::Result;
use crate::formats::image;
use crate::player::playback::Rendered;
use crate::tools::output::{Inputs, Staged};

pub struct Folder {
    staged: Staged,
    ticks: u64,
}

impl Folder {
    pub fn create(path: &Path, inputs: &Inputs) -> Result<Self> {
        Ok(Self { staged: Staged::folder(path, inputs, is_tick_name)?, ticks: 0 })
    }
}

impl Sink for Folder {
    fn push(&mut self, tick: Rendered<'_>) -> Result<()> {
        let path = self.staged.path().join(format!("{:06}.png", self.ticks));
        self.ticks += 1;
        std::fs::write(path, image::encode_png(tick.bitmap)?)
            .map_err(|error| self.staged.unwritable(error))
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.staged.publish()
    }
}

fn is_tick_name(name: &str) -> bool {
    name.strip_suffix(".png")
        .is_some_and(|it| it.len() >= 6 && it.bytes().all(|byte| byte.is_ascii_digit()))
}
