//! Starts GStreamer, and holds every trick that makes it start sooner.
//!
//! | Trick | Why |
//! |---|---|
//! | Stubs in place of linking (`dylib`, `build.rs`) | A zip or a poster waits for none of GStreamer's libraries |
//! | `plugins`: no registry | Seconds on a first boot or a read-only root, which would build one |
//! | `element_filter`, and its exported symbol | Unused classes are not initialised. libav's 500 would take longer than loading it |
//! | `prefetch` | The storage reads only what the linker will touch of libav's libraries, and meanwhile |
//! | `preload` | The linker searches a few libraries for each of libav's symbols, not all 170 |
//! | `head_start` | Those libraries load while the pipeline is built |
//!
//! `scripts/bench loader` measures them. The feature `plain-loader` builds without them all.

pub mod element_filter;
pub mod head_start;
mod library;
mod location;
pub mod plugins;
mod prefetch;
mod preload;

use std::sync::{LazyLock, OnceLock};

use super::threads;
use crate::base::startup::{dylib, read_ahead};
use crate::base::{Context, Load, Result, stall};
use crate::video::pool_leak;

/// Must come before any other use of GStreamer or GLib.
pub fn init() -> Result<()> {
    static OUTCOME: OnceLock<Result<()>> = OnceLock::new();
    let start = || {
        read_ahead::code_of_video();
        // All that the bindings want of GIO is to check that no object which we make is of these
        // types. None is, and it would bring five libraries.
        for name in [c"g_initable_get_type", c"g_async_initable_get_type"] {
            // SAFETY: both are `GType f(void)`, and the result is only compared with other types.
            unsafe { dylib::substitute(name, invalid_type) };
        }
        let libraries = [
            c"libglib-2.0.so.0",
            c"libgobject-2.0.so.0",
            c"libgio-2.0.so.0",
            c"libgstreamer-1.0.so.0",
            c"libgstbase-1.0.so.0",
            c"libgstvideo-1.0.so.0",
        ];
        let loaded = libraries.into_iter().try_for_each(dylib::load);
        loaded.map_err(|error| error.remedy("install GStreamer 1.22 or later"))?;
        pool_leak::prevent();
        threads::watch_for_denial();
        // GStreamer would answer a crash in a plugin that is loading by ending the process.
        // SAFETY: it only sets a flag, and may come before `gst_init`.
        unsafe { gst::ffi::gst_segtrap_set_enabled(gst::glib::ffi::GFALSE) };
        // Building a registry starts every plugin.
        stall::while_loading(Load::Hardware, gst::init).context("cannot start GStreamer")
    };
    OUTCOME.get_or_init(|| stall::while_loading(Load::Software, start)).clone()
}

/// Lets `scripts/bench loader` leave a trick out, to measure what it gains. Without the feature
/// `trick-switch` this is always true, and the variable is never read.
fn uses_trick(trick: &str) -> bool {
    static LEFT_OUT: LazyLock<String> =
        LazyLock::new(|| std::env::var("BOOTPLAY_WITHOUT_TRICK").unwrap_or_default());
    !cfg!(feature = "trick-switch") || *LEFT_OUT != trick
}

extern "C" fn invalid_type() -> usize {
    gst::glib::gobject_ffi::G_TYPE_INVALID
}
