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
        let path = self.staged.path().join(tick_name(self.ticks));
        self.ticks += 1;
        std::fs::write(path, image::encode_png(tick.bitmap)?)
            .map_err(|error| self.staged.unwritable(error))
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.staged.publish()
    }
}

pub fn tick_name(tick: u64) -> String {
    format!("{tick:06}.png")
}

/// The tick whose picture has exactly this name.
pub fn tick_of(name: &str) -> Option<u64> {
    name.strip_suffix(".png")?.parse().ok().filter(|tick| tick_name(*tick) == name)
}

fn is_tick_name(name: &str) -> bool {
    name.strip_suffix(".png")
        .is_some_and(|it| it.len() >= 6 && it.bytes().all(|byte| byte.is_ascii_digit()))
}
