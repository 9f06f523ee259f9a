//! Chooses a sound card, opens it and feeds it.

pub mod choice;
pub mod controls;
mod definitions;
mod eld;
pub mod output;
mod pcm;
pub mod ports;
mod server;
pub mod stream;
pub(super) mod tap;

use crate::base::startup::dylib;
use crate::base::{Context, Result};

/// Loads ALSA, and keeps its own messages off the console for this thread.
pub fn load_alsa() -> Result<()> {
    dylib::load(c"libasound.so.2")?;
    definitions::register_thread();
    alsa::Output::local_error_handler().map(drop).context("cannot start ALSA")
}
