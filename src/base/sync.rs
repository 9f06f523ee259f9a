//! How side threads start, share state and wake the event loop.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rustix::event::{EventfdFlags, PollFd, PollFlags, Timespec};

use super::error::{Context, Error, Result};
use super::os::signal_stack;

/// Starts a thread that nobody joins: one that is stuck must not hold up the boot.
pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<()> {
    let thread = std::thread::Builder::new().name(name.to_owned());
    let work = || {
        signal_stack::provide();
        work();
        signal_stack::free();
    };
    thread.spawn(work).map(drop).map_err(no_thread)
}

pub fn no_thread(cause: std::io::Error) -> Error {
    Error::new(format_args!("cannot start a thread: {cause}"))
        .remedy("allow more processes or more memory")
}

/// A side thread's panic is no reason for the others to stop.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// State that one thread changes and another waits for.
#[derive(Default)]
pub struct Watched<T> {
    state: Mutex<T>,
    changed: Condvar,
    /// Waking nobody would still cost a system call.
    waiters: AtomicUsize,
}

impl<T> Watched<T> {
    pub fn read<R>(&self, look: impl FnOnce(&T) -> R) -> R {
        look(&lock(&self.state))
    }

    pub fn update<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        let result = change(&mut lock(&self.state));
        self.notify();
        result
    }

    /// After a quiet change that has turned out to be awaited.
    pub fn notify(&self) {
        if self.waiters.load(Ordering::SeqCst) > 0 {
            self.changed.notify_all();
        }
    }

    /// For a change that nobody waits for.
    pub fn update_quietly<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        change(&mut lock(&self.state))
    }

    /// For side threads only, since it has no deadline.
    pub fn wait_until(&self, mut ready: impl FnMut(&T) -> bool) -> MutexGuard<'_, T> {
        let waited = self.as_waiter(|state| self.changed.wait_while(state, |state| !ready(state)));
        waited.unwrap_or_else(PoisonError::into_inner)
    }

    pub fn wait_at_most(
        &self,
        patience: Duration,
        mut ready: impl FnMut(&T) -> bool,
    ) -> MutexGuard<'_, T> {
        let waited = self
            .as_waiter(|state| self.changed.wait_timeout_while(state, patience, |it| !ready(it)));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    /// It is counted before it looks, so whoever changes the state later also sees the count.
    fn as_waiter<'a, R>(&'a self, wait: impl FnOnce(MutexGuard<'a, T>) -> R) -> R {
        self.waiters.fetch_add(1, Ordering::SeqCst);
        let waited = wait(lock(&self.state));
        self.waiters.fetch_sub(1, Ordering::SeqCst);
        waited
    }
}

/// Readable from the moment that any clone is woken until it is reset.
#[derive(Clone, Debug)]
pub struct Waker(Arc<OwnedFd>);

impl Waker {
    pub fn new() -> Result<Self> {
        let fd = rustix::event::eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK);
        Ok(Self(Arc::new(fd.context("cannot create an eventfd")?)))
    }

    pub fn wake(&self) {
        // It fails only when the counter is full, and then it is readable already.
        let _ = rustix::io::write(&self.0, &1u64.to_ne_bytes());
    }

    pub fn reset(&self) {
        self.take();
    }

    /// Resets it, and returns whether it had been woken.
    pub fn take(&self) -> bool {
        rustix::io::read(&self.0, &mut [0; 8]).is_ok()
    }
}

impl AsFd for Waker {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// The descriptors that are worth reading. By default that is all of them.
#[derive(Default)]
pub struct Readable(Option<Vec<RawFd>>);

impl Readable {
    pub fn has(&self, fd: BorrowedFd<'_>) -> bool {
        self.0.as_ref().is_none_or(|readable| readable.contains(&fd.as_raw_fd()))
    }
}

/// Sleeps until a descriptor is readable, a signal arrives or the deadline passes.
pub fn sleep(fds: &[BorrowedFd<'_>], deadline: Option<Instant>) -> Readable {
    let mut fds: Vec<_> = fds.iter().map(|fd| PollFd::new(fd, PollFlags::IN)).collect();
    let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
    let polled =
        rustix::event::poll(&mut fds, left.and_then(|it| Timespec::try_from(it).ok()).as_ref());
    let readable =
        fds.iter().filter(|fd| !fd.revents().is_empty()).map(|fd| fd.as_fd().as_raw_fd());
    Readable(polled.ok().map(|_| readable.collect()))
}

pub fn earliest(deadlines: impl IntoIterator<Item = Option<Instant>>) -> Option<Instant> {
    deadlines.into_iter().flatten().min()
}

pub fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| deadline <= Instant::now())
}

/// Asks for a nice value for this thread and those that it starts. Most users may not have it.
pub fn ask_for_priority(nice: i32) {
    if rustix::process::getpriority_process(None)
        .is_ok_and(|current| current <= 0 && nice < current)
    {
        let _ = rustix::process::setpriority_process(None, nice);
    }
}
