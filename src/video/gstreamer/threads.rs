//! Notices that GStreamer has been denied a thread. It only logs that, and the pipeline then hangs.

use gst::glib::{self, LogLevels};

use crate::video::fault;

pub fn watch_for_denial() {
    let (is_fatal, may_recurse) = (false, false);
    glib::log_set_handler(
        Some("GStreamer"),
        LogLevels::LEVEL_WARNING,
        is_fatal,
        may_recurse,
        |domain, level, text| match text.starts_with("failed to create thread") {
            true => fault::note_denied_thread(),
            false => glib::log_default_handler(domain, level, Some(text)),
        },
    );
}
