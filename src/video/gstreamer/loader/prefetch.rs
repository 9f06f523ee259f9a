//! Reads what the dynamic linker will touch of libav's libraries, on a thread that runs ahead of it.
//!
//! The linker waits for the storage at each page that it misses, and the kernel then reads 128 KiB
//! around that page. Most of those libraries are never called, so most of that would be for nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{CString, OsStr};
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Once, OnceLock};

use super::library::Library;
use super::uses_trick;
use crate::base::startup::read_ahead;
use crate::base::{Load, lock, stall, sync};

/// Only libraries beside the plugin's folder are found. Whatever fails here is read when it is needed.
pub fn libraries_of_libav(plugin: PathBuf) {
    static STARTED: Once = Once::new();
    let read = move || {
        if let Some(folder) = plugin.ancestors().nth(2) {
            stall::while_loading(Load::Software, || with_dependencies(&plugin, folder, &|| ()));
        }
    };
    STARTED.call_once(|| _ = sync::spawn("prefetch", read));
}

/// Returns once the reads of this library, and of all that it needs from `folder`, are queued. A
/// linker that overtook the thread would set off the kernel's own reading ahead. `progress` is called
/// after each library.
pub fn with_dependencies(library: &Path, folder: &Path, progress: &dyn Fn()) {
    if uses_trick("prefetch") {
        visit(library, folder, &mut BTreeSet::new(), progress);
    }
}

fn visit(path: &Path, folder: &Path, seen: &mut BTreeSet<CString>, progress: &dyn Fn()) {
    type Needed = Arc<OnceLock<Vec<CString>>>;
    static ASKED: Mutex<BTreeMap<PathBuf, Needed>> = Mutex::new(BTreeMap::new());
    let needed = lock(&ASKED).entry(path.to_owned()).or_default().clone();
    for name in needed.get_or_init(|| ask_for(path).unwrap_or_default()) {
        if seen.insert(name.clone()) {
            visit(&folder.join(OsStr::from_bytes(name.as_bytes())), folder, seen, progress);
            progress();
        }
    }
}

/// Returns the libraries that this one needs.
fn ask_for(path: &Path) -> Option<Vec<CString>> {
    let file = File::open(path).ok()?;
    let (library, length) = (Library::read(&file)?, file.metadata().ok()?.len());
    // First, or the names would wait behind all the rest.
    let needed = library.needed();
    for bytes in library.touched_by_loading() {
        read_ahead::part_of(&file, bytes.start..bytes.end.min(length));
    }
    Some(needed)
}
