//! `bootplay play`.

use crate::base::{Result, crash, logging};
use crate::config::{Config, PlayOptions};
use crate::{audio, player, video};

pub fn run(options: &PlayOptions) -> Result<()> {
    // SAFETY: no thread has been started yet, and no file has been opened.
    let crash = unsafe { crash::survive() };
    let (config, warnings) = options.load_with_warnings();
    // SAFETY: no thread has been started yet, as no message has been written.
    unsafe { prepare_libraries(&config) };
    logging::never_wait();
    if crash.is_none() {
        warnings.iter().for_each(|warning| log::warn!("{warning}"));
    }
    super::exit_at_once(player::play(config, crash))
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
