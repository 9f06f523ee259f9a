//! Finds the plugins' files without the registry.

use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use crate::video::registry::SKIP_REGISTRY;

/// Where the plugins are; `None` if the registry is in use, or has to be done without.
pub static FOLDER: LazyLock<Option<PathBuf>> = LazyLock::new(|| {
    std::env::var_os(SKIP_REGISTRY).filter(|value| value == "yes")?;
    let mut info = std::mem::MaybeUninit::<libc::Dl_info>::uninit();
    // SAFETY: the name is a constant inside GStreamer's library, so dladdr finds that file and
    // fills `info` with a path that lasts as long as the library stays loaded, which is for good.
    let library = unsafe {
        let inside = gst::ffi::gst_flow_get_name(gst::ffi::GST_FLOW_OK);
        let is_found = libc::dladdr(inside.cast(), info.as_mut_ptr()) != 0;
        is_found.then(|| CStr::from_ptr(info.assume_init().dli_fname))?
    };
    Some(Path::new(OsStr::from_bytes(library.to_bytes())).with_file_name("gstreamer-1.0"))
});

pub fn are_loaded_by_us() -> bool {
    FOLDER.is_some()
}

pub fn file_of(folder: &Path, plugin: &str) -> PathBuf {
    folder.join(format!("libgst{plugin}.so"))
}
