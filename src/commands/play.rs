//! `bootplay play`.

use std::process::ExitCode;

use crate::config::Config;
use crate::error::Result;
use crate::{audio, player, video};

pub fn run(config: Config) -> Result<ExitCode> {
    // Another pipeline may name any element, and only the registry knows them all.
    if config.pipeline.is_none() {
        // SAFETY: no thread has been started yet.
        unsafe { video::skip_registry() };
    }
    // SAFETY: no thread has been started yet.
    unsafe { audio::forbid_autospawn() };
    super::exit_at_once(player::play(config))
}
