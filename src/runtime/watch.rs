//! Waking up when a file or a folder changes.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;

use rustix::fs::inotify::{self, CreateFlags, WatchFlags};

/// Becomes readable when what it watches may have changed. It follows the file, not its path.
#[derive(Debug)]
pub struct Watch(OwnedFd);

impl Watch {
    /// Without a path it never fires.
    pub fn new(path: Option<&Path>, events: WatchFlags) -> io::Result<Self> {
        let watch = Self(inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?);
        path.map_or(Ok(()), |path| watch.add(path, events)).map(|()| watch)
    }

    pub fn add(&self, path: &Path, events: WatchFlags) -> io::Result<()> {
        Ok(inotify::add_watch(&self.0, path, events).map(drop)?)
    }

    /// Forgets the changes so far, and returns whether there were any. Call it before looking again.
    pub fn drain(&self) -> bool {
        let mut events = [0; 4096];
        let read = || rustix::io::read(&self.0, &mut events).ok().filter(|length| *length > 0);
        std::iter::from_fn(read).count() > 0
    }
}

impl AsFd for Watch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
