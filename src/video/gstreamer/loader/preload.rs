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

use object::read::elf::FileHeader;
use object::{NativeEndian, ReadCache, elf};

use crate::stall;
use crate::sync::lock;

#[cfg(target_pointer_width = "64")]
type Header = elf::FileHeader64<NativeEndian>;
#[cfg(target_pointer_width = "32")]
type Header = elf::FileHeader32<NativeEndian>;

/// Deeper than this, opening each file twice costs more than the shorter searches save.
const DEPTH: u32 = 2;

/// Only libraries beside the plugin's folder are looked into. Whatever fails here is left to the
/// plugin's own loading.
pub fn libraries_of(plugin: &Path, progress: &dyn Fn()) {
    static SEEN: Mutex<BTreeSet<CString>> = Mutex::new(BTreeSet::new());
    if let Some(folder) = plugin.ancestors().nth(2) {
        stall::while_loading(|| load_needed(plugin, folder, DEPTH, &mut lock(&SEEN), progress));
    }
}

fn load_needed(
    file: &Path,
    folder: &Path,
    depth: u32,
    seen: &mut BTreeSet<CString>,
    progress: &dyn Fn(),
) {
    for name in needed_by(file).unwrap_or_default() {
        if seen.insert(name.clone()) {
            if depth > 1 {
                let library = folder.join(OsStr::from_bytes(name.as_bytes()));
                load_needed(&library, folder, depth - 1, seen, progress);
            }
            // SAFETY: the name is a C string, of a library that the plugin would load anyway.
            unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_LAZY) };
            progress();
        }
    }
}

/// `None` for a file with a search path of its own, where the names may mean other libraries.
fn needed_by(file: &Path) -> Option<Vec<CString>> {
    let data = &ReadCache::new(File::open(file).ok()?);
    let sections = Header::parse(data).ok()?.sections(NativeEndian, data).ok()?;
    let table = sections.dynamic_table(NativeEndian, data).ok()?;
    if table.iter().any(|entry| [elf::DT_RPATH, elf::DT_RUNPATH].contains(&entry.tag)) {
        return None;
    }
    let needed = table.iter().filter(|entry| entry.tag == elf::DT_NEEDED);
    needed.map(|entry| CString::new(table.string(entry).ok()?).ok()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_a_program_needs_and_nothing_from_other_files() {
        let needed = needed_by(&std::env::current_exe().unwrap()).unwrap();
        assert!(needed.iter().any(|name| name.as_bytes().starts_with(b"libc.")), "{needed:?}");
        assert_eq!(needed_by(Path::new(file!())), None);
    }
}
