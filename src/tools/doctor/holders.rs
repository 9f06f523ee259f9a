//! Which processes have a device open.

use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

pub struct Holder {
    pub pid: u32,
    pub name: String,
}

/// Other than this one. Only root sees those of other users.
pub fn of(node: &Path) -> Vec<Holder> {
    let device = |path: &Path| {
        fs::metadata(path).ok().filter(|it| it.file_type().is_char_device()).map(|it| it.rdev())
    };
    let Some(wanted) = device(node) else { return Vec::new() };
    let holder = |process: fs::DirEntry| {
        let pid =
            process.file_name().to_str()?.parse().ok().filter(|pid| *pid != std::process::id())?;
        let mut open = fs::read_dir(process.path().join("fd")).ok()?.flatten();
        open.find(|fd| device(&fd.path()) == Some(wanted))?;
        let name = fs::read_to_string(process.path().join("comm")).ok()?.trim_end().to_owned();
        Some(Holder { pid, name })
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(holder).collect()
}
