//! Finds the plugins' files without the registry.

use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use crate::video::registry::SKIP_REGISTRY;

/// Where the plugins are.
pub static FOLDER: LazyLock<Option<PathBuf>> = LazyLock::new(|| {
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

/// The folder, if loading plugins is left to us.
pub fn without_registry() -> Option<&'static Path> {
    static IS_SKIPPED: LazyLock<bool> =
        LazyLock::new(|| std::env::var_os(SKIP_REGISTRY).is_some_and(|value| value == "yes"));
    FOLDER.as_deref().filter(|_| *IS_SKIPPED)
}

pub fn file_of(folder: &Path, plugin: &str) -> PathBuf {
    folder.join(format!("libgst{plugin}.so"))
}
