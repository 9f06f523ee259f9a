//! Starts GStreamer, and holds every trick that makes it start sooner.

pub mod head_start;
mod libav;
mod location;
pub mod plugins;
mod preload;

use std::sync::OnceLock;

use crate::dylib;
use crate::error::{Context, Result};

/// Must come before any other use of GStreamer or GLib.
pub fn init() -> Result<()> {
    static OUTCOME: OnceLock<Result<()>> = OnceLock::new();
    let start = || {
        let libraries = [
            c"libglib-2.0.so.0",
            c"libgobject-2.0.so.0",
            c"libgio-2.0.so.0",
            c"libgstreamer-1.0.so.0",
            c"libgstbase-1.0.so.0",
            c"libgstapp-1.0.so.0",
            c"libgstvideo-1.0.so.0",
        ];
        let loaded = libraries.into_iter().try_for_each(dylib::load);
        loaded.map_err(|error| error.remedy("install GStreamer 1.22 or later"))?;
        gst::init().context("cannot start GStreamer")
    };
    OUTCOME.get_or_init(start).clone()
}
