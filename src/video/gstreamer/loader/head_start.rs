//! Loads libav's libraries on a side thread while the pipeline is built, if the first video is an
//! MP4 that no hardware will decode. Nearly every one has H.264, H.265 or AAC in it.
//!
//! That thread keeps the dynamic linker locked. So the small plugins are opened before it begins,
//! and registered beside it through their entry points for static builds, which need no linker.

use std::path::Path;
use std::sync::Once;

use super::location::{self, file_of};
use super::{plugins, prefetch, preload, uses_trick};
use crate::base::{Load, stall, sync};
use crate::video::channel::FrameSender;
use crate::video::hardware;
use crate::video::select::SMALL_PLUGIN;

/// For an MP4, which `may_be_spared` libav by the small decoder. GStreamer must have been initialised.
pub fn take(sender: &FrameSender, may_be_spared: impl FnOnce() -> bool) {
    static TAKEN: Once = Once::new();
    // Outside the `Once`, where a driver that hangs would hold up the videos that replace it.
    let has_small = || {
        location::without_registry().is_some_and(|folder| file_of(folder, SMALL_PLUGIN).exists())
    };
    let is_spared =
        || hardware::probe(&hardware::nodes()).has_decoder() || (has_small() && may_be_spared());
    let needs_libav = !TAKEN.is_completed() && !is_spared();
    TAKEN.call_once(|| {
        let Some(folder) = location::without_registry() else { return };
        // A tool may have started GStreamer, and loaded some of these, for a job of its own.
        if !needs_libav || plugins::any_is_loaded() || !uses_trick("head-start") {
            return;
        }
        stall::while_loading(Load::Software, || load_beside_libav(folder, sender));
    });
}

fn load_beside_libav(folder: &Path, sender: &FrameSender) {
    prefetch::libraries_of_libav(file_of(folder, "libav"));
    let small = ["coreelements", "isomp4", "videoparsersbad"].iter();
    let opened: Vec<_> =
        small.filter_map(|name| Some((name, plugins::entry_point(folder, name)?))).collect();
    sender.made_progress();

    let (libav, sender) = (file_of(folder, "libav"), sender.clone());
    // Without the thread they are loaded when the stream asks for them.
    let _ = sync::spawn("preload", move || {
        preload::libraries_of(&libav, &|| sender.made_progress());
    });
    for (name, register) in opened {
        register();
        plugins::count_as_loaded(file_of(folder, name));
    }
}
