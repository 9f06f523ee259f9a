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
        let watch = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?;
        if let Some(path) = path {
            inotify::add_watch(&watch, path, events)?;
        }
        Ok(Self(watch))
    }

    /// Forgets the changes so far. Call it before looking again.
    pub fn drain(&self) {
        let mut events = [0; 4096];
        while rustix::io::read(&self.0, &mut events).is_ok_and(|length| length > 0) {}
    }
}

impl AsFd for Watch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
