//! Reads what the dynamic linker will touch of libav's libraries, on a thread that runs ahead of it.
//!
//! The linker waits for the storage at each page that it misses, and the kernel then reads 128 KiB
//! around that page. Most of those libraries are never called, so most of that would be for nothing.

use std::collections::BTreeSet;
use std::ffi::{CString, OsStr};
use std::fs::File;
use std::num::NonZero;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Once;

use rustix::fs::{Advice, fadvise};

use super::library::Library;
use super::trick::Trick;
use crate::read_ahead::STEP;
use crate::sync;

/// Only libraries beside the plugin's folder are found. Whatever fails here is read when it is needed.
pub fn libraries_of_libav(plugin: PathBuf) {
    static STARTED: Once = Once::new();
    let read = move || {
        plugin.ancestors().nth(2).inspect(|folder| visit(&plugin, folder, &mut BTreeSet::new()));
    };
    if Trick::Prefetch.is_on() {
        STARTED.call_once(|| _ = sync::spawn("prefetch", read));
    }
}

fn visit(path: &Path, folder: &Path, seen: &mut BTreeSet<CString>) {
    for name in ask_for(path).unwrap_or_default() {
        if seen.insert(name.clone()) {
            visit(&folder.join(OsStr::from_bytes(name.as_bytes())), folder, seen);
        }
    }
}

/// Returns the libraries that this one needs.
fn ask_for(path: &Path) -> Option<Vec<CString>> {
    let file = File::open(path).ok()?;
    let _ = fadvise(&file, 0, None, Advice::Random);
    let (library, length) = (Library::read(&file)?, file.metadata().ok()?.len());
    // First, or the names would wait behind all the rest.
    let needed = library.needed();
    for bytes in library.touched_by_loading() {
        for at in (bytes.start..bytes.end.min(length)).step_by(STEP) {
            let _ = fadvise(
                &file,
                at,
                NonZero::new((bytes.end - at).min(STEP as u64)),
                Advice::WillNeed,
            );
        }
    }
    Some(needed)
}
