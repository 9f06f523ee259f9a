//! Waking up when a file or a folder changes.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;

use rustix::event::epoll::{self, EventData, EventFlags};
use rustix::fs::inotify::{self, CreateFlags, WatchFlags};

use crate::base::sync::Waker;

/// Becomes readable when what it watches may have changed. It follows the file, not its path.
#[derive(Debug)]
pub struct Watch {
    inotify: OwnedFd,
    /// A second source of changes, and the epoll descriptor that stands for both.
    joined: Option<(Waker, OwnedFd)>,
}

impl Watch {
    /// Without a path it never fires.
    pub fn new(path: Option<&Path>, events: WatchFlags) -> io::Result<Self> {
        let inotify = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?;
        let watch = Self { inotify, joined: None };
        path.map_or(Ok(()), |path| watch.add(path, events)).map(|()| watch)
    }

    pub fn add(&self, path: &Path, events: WatchFlags) -> io::Result<()> {
        Ok(inotify::add_watch(&self.inotify, path, events).map(drop)?)
    }

    /// Lets a thread report the changes that inotify does not see. Call it once.
    pub fn waker(&mut self) -> io::Result<Waker> {
        let waker = Waker::new().map_err(io::Error::other)?;
        let both = epoll::create(epoll::CreateFlags::CLOEXEC)?;
        for source in [self.inotify.as_fd(), waker.as_fd()] {
            epoll::add(&both, source, EventData::new_u64(0), EventFlags::IN)?;
        }
        self.joined = Some((waker.clone(), both));
        Ok(waker)
    }

    /// Forgets the changes so far, and returns whether there were any. Call it before looking again.
    pub fn drain(&self) -> bool {
        let mut events = [0; 4096];
        let read =
            || rustix::io::read(&self.inotify, &mut events).ok().filter(|length| *length > 0);
        let was_woken = self.joined.as_ref().is_some_and(|(waker, _)| waker.take());
        std::iter::from_fn(read).count() > 0 || was_woken
    }
}

impl AsFd for Watch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.joined.as_ref().map_or(&self.inotify, |(_, both)| both).as_fd()
    }
}
