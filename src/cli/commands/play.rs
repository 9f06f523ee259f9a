//! `bootplay play`.

use crate::base::Result;
use crate::config::Config;
use crate::{audio, player, video};

pub fn run(config: Config) -> Result<()> {
    // SAFETY: no thread has been started yet.
    unsafe { prepare_libraries(&config) };
    super::exit_at_once(player::play(config))
}

/// Sets what GStreamer and PulseAudio read from the environment when they are loaded.
///
/// # Safety
///
/// No other thread may be running.
pub unsafe fn prepare_libraries(config: &Config) {
    // SAFETY: the caller has promised that this is the only thread.
    unsafe {
        // Another pipeline may name any element, and only the registry knows them all.
        if config.pipeline.is_none() {
            video::skip_registry();
        }
        #[cfg(feature = "video")]
        video::pool_leak::prepare();
        audio::forbid_autospawn();
    }
}
