//! Takes the place of the speaker in builds without the `audio` feature.

use std::time::Duration;

use super::{Cue, SpeakerOptions};
use crate::base::{Clock, Result, Trace};

pub struct Speaker;

impl Speaker {
    pub fn start(_: SpeakerOptions, _: Clock, _: Trace) -> Result<Self> {
        log::info!("this build of bootplay plays no sound");
        Ok(Self)
    }

    pub fn cue(&self, _: Cue) {}

    pub fn clock_changed(&self) {}

    pub fn stop(&self) {}

    pub fn wait_until_closed(&self, _: Duration) {}
}
