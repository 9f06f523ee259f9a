//! Loads the libraries that a plugin needs in small groups, from the bottom up.
//!
//! Left to itself, the dynamic linker looks for every symbol of every library in all of them, and
//! libav's plugin brings some 170. Loaded alone, a library is linked against just the few that it
//! needs. Each is also a sign of life, so that cold storage is not taken for a stall.

use std::collections::BTreeSet;
use std::ffi::{CString, OsStr};
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Mutex;

use super::library::Library;
use super::{prefetch, uses_trick};
use crate::base::{Load, lock, stall};

/// Deeper than this, opening each file twice costs more than the shorter searches save.
const DEPTH: u32 = 2;

type Names = BTreeSet<CString>;

/// Only libraries beside the plugin's folder are looked into. Whatever fails here is left to the
/// plugin's own loading.
pub fn libraries_of(plugin: &Path, progress: &dyn Fn()) {
    static SEEN: Mutex<Names> = Mutex::new(BTreeSet::new());
    if let Some(folder) = plugin.ancestors().nth(2).filter(|_| uses_trick("preload")) {
        let load = || load_needed(plugin, folder, DEPTH, &mut lock(&SEEN), progress);
        stall::while_loading(Load::Software, load);
    }
}

fn load_needed(file: &Path, folder: &Path, depth: u32, seen: &mut Names, progress: &dyn Fn()) {
    for name in needed_by(file).unwrap_or_default() {
        if seen.insert(name.clone()) {
            let library = folder.join(OsStr::from_bytes(name.as_bytes()));
            if depth > 1 {
                load_needed(&library, folder, depth - 1, seen, progress);
            }
            prefetch::with_dependencies(&library, folder, progress);
            // SAFETY: the name is a C string, of a library that the plugin would load anyway.
            unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_LAZY) };
            progress();
        }
    }
}

fn needed_by(file: &Path) -> Option<Vec<CString>> {
    let file = File::open(file).ok()?;
    let library = Library::read(&file)?;
    if library.has_search_path() { None } else { Some(library.needed()) }
}
