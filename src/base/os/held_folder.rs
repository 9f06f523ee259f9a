//! A folder that stays in reach after `switch_root`, which moves `/dev` and `/run` away and leaves
//! us a root with nothing in it.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{AtFlags, CWD, Dir, Mode, OFlags};

/// Its methods take whole paths. One outside the folder is looked up as usual.
#[derive(Clone)]
pub struct HeldFolder(Option<Arc<(PathBuf, OwnedFd)>>);

impl HeldFolder {
    pub fn new(path: &Path) -> Self {
        let fd = rustix::fs::open(path, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty());
        Self(fd.ok().map(|fd| Arc::new((path.to_owned(), fd))))
    }

    /// The same place as a folder and a path from there.
    pub fn resolve(&self, path: &Path) -> (BorrowedFd<'_>, PathBuf) {
        let inside = self.0.as_deref().and_then(|(folder, fd)| {
            Some((fd.as_fd(), Path::new(".").join(path.strip_prefix(folder).ok()?)))
        });
        inside.unwrap_or_else(|| (CWD, path.to_owned()))
    }

    /// A file that this creates can be read by all.
    pub fn open(&self, path: &Path, flags: OFlags) -> io::Result<OwnedFd> {
        let (folder, path) = self.resolve(path);
        Ok(rustix::fs::openat(folder, path, flags | OFlags::CLOEXEC, Mode::from_raw_mode(0o644))?)
    }

    pub fn remove(&self, path: &Path) {
        let (folder, path) = self.resolve(path);
        let _ = rustix::fs::unlinkat(folder, path, AtFlags::empty());
    }

    /// None, if it cannot be read.
    pub fn names_in(&self, path: &Path) -> Vec<String> {
        let opened = self.open(path, OFlags::DIRECTORY).ok().and_then(|it| Dir::new(it).ok());
        let entries = opened.into_iter().flatten().map_while(Result::ok);
        entries.filter_map(|entry| Some(entry.file_name().to_str().ok()?.to_owned())).collect()
    }
}
