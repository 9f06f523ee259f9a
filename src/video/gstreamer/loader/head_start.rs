//! Loads libav's libraries on a side thread while the pipeline is built, if the first video is an
//! MP4 that no hardware will decode. Nearly every one has H.264, H.265 or AAC in it.
//!
//! That thread keeps the dynamic linker locked. So the small plugins are opened before it begins,
//! and registered beside it through their entry points for static builds, which need no linker.

use std::ffi::CString;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;
use std::sync::Once;

use super::location::{FOLDER, file_of};
use super::plugins::{self, HARDWARE};
use super::preload;
use crate::sync;
use crate::video::channel::FrameSender;
use crate::video::options::Attempt;
use crate::video::options::Input;

type Register = unsafe extern "C" fn();

/// GStreamer must have been initialised.
pub fn take(attempt: &Attempt, sender: &FrameSender) {
    static TAKEN: Once = Once::new();
    // Outside the `Once`, where a file that hangs would hold up the videos that replace it.
    let is_mp4 = !TAKEN.is_completed()
        && matches!(&attempt.input, Input::File(blob)
            if blob.head().is_ok_and(|head| head.get(4..8) == Some(b"ftyp")));
    TAKEN.call_once(|| {
        let Some(folder) = &*FOLDER else { return };
        // A tool may have started GStreamer, and loaded some of these, for a job of its own.
        if !is_mp4 || plugins::any_is_loaded() || !HARDWARE.is_empty() {
            return;
        }
        let small = plugins::ESSENTIAL.iter().chain(&["isomp4", "videoparsersbad"]);
        let opened: Vec<_> = small.filter_map(|name| Some((name, open(folder, name)?))).collect();
        sender.made_progress();

        let (libav, sender) = (file_of(folder, "libav"), sender.clone());
        // Without the thread they are loaded when the stream asks for them.
        let _ = sync::spawn("preload", move || {
            preload::libraries_of(&libav, &|| sender.made_progress());
        });
        for (name, register) in opened {
            // SAFETY: GStreamer is initialised, which is all that the function asks.
            unsafe { register() };
            plugins::count_as_loaded(file_of(folder, name));
        }
    });
}

fn open(folder: &Path, plugin: &str) -> Option<Register> {
    let file = CString::new(file_of(folder, plugin).into_os_string().into_vec()).ok()?;
    let symbol = CString::new(format!("gst_plugin_{plugin}_register")).ok()?;
    // SAFETY: both names are C strings, the library is never closed, and `GST_PLUGIN_DEFINE` gives
    // every plugin a function of this name and signature.
    unsafe {
        let library = libc::dlopen(file.as_ptr(), libc::RTLD_LAZY).as_mut()?;
        let address = libc::dlsym(library, symbol.as_ptr());
        std::mem::transmute::<*mut libc::c_void, Option<Register>>(address)
    }
}
