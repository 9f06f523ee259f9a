//! The one exit watcher: it hears the flag, signals and `--timeout`.

use std::io::Read;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use rustix::net::SendFlags;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU};

use crate::base::os::signals;
use crate::base::{Context, Readable, Result, crash, sync};
use crate::config::Config;
use crate::properties::exit::{self, ExitRequest};
use crate::properties::{Properties, Watch};

/// A hang-up is left alone under `nohup`.
fn ending_signals() -> impl Iterator<Item = i32> {
    let hangup = (!signals::is_ignored(SIGHUP)).then_some(SIGHUP);
    [SIGTERM, SIGINT, SIGQUIT, SIGXCPU].into_iter().chain(hangup)
}

pub struct ExitWatcher {
    /// `None` for a player that neither obeys the flag nor lowers it.
    properties: Option<Properties>,
    changes: Option<Watch>,
    /// Has a byte for each signal.
    signals: UnixStream,
    /// Set by SIGQUIT before it sends its byte, and by any other signal once it has been taken in.
    is_urgent: Arc<AtomicBool>,
    timeout: Timeout,
}

#[derive(Clone, Copy, PartialEq)]
enum Timeout {
    /// None was set, or another request has come first.
    Off,
    At(Instant),
    Passed,
}

pub enum Exit {
    /// By the flag or by `--timeout`.
    Graceful,
    /// The first SIGTERM, SIGINT or SIGHUP.
    Signal,
    /// By `quit --now`, SIGQUIT or a second signal.
    Now,
}

/// Until this is dropped, the signals that an [`ExitWatcher`] would take end the process at once.
/// Left alone, the SIGQUIT that stops our service would dump core.
pub struct Unwatched(Arc<AtomicBool>);

impl Unwatched {
    pub fn begin() -> Self {
        let lasts = Arc::new(AtomicBool::new(true));
        for signal in ending_signals() {
            let _ = signal_hook::flag::register_conditional_shutdown(signal, 0, lasts.clone());
        }
        Self(lasts)
    }
}

impl Drop for Unwatched {
    fn drop(&mut self) {
        self.0.store(false, Ordering::SeqCst);
    }
}

impl ExitWatcher {
    /// Starts to watch. What the flag was before is for the caller to look at afterwards.
    pub fn new(config: &Config, properties: Option<&Properties>) -> Result<Self> {
        let is_urgent = Arc::default();
        let wait = config.timeout.map(|wait| wait.saturating_sub(crash::time_since_start()));
        Ok(Self {
            properties: properties.cloned(),
            changes: properties.map(Properties::watch).transpose()?,
            signals: catch_signals(&is_urgent).context("cannot catch signals")?,
            is_urgent,
            timeout: wait.map_or(Timeout::Off, |wait| Timeout::At(Instant::now() + wait)),
        })
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.changes.iter().map(Watch::as_fd).chain([self.signals.as_fd()])
    }

    pub fn deadline(&self) -> Option<Instant> {
        if let Timeout::At(time) = self.timeout { Some(time) } else { None }
    }

    pub fn has_timed_out(&self) -> bool {
        self.timeout == Timeout::Passed
    }

    /// The requests that have come since the last call.
    pub fn take_requests(&mut self, readable: &Readable) -> Vec<Exit> {
        let mut requests = Vec::new();
        if !self.fds().any(|fd| readable.has(fd)) && !sync::has_passed(self.deadline()) {
            return requests;
        }
        if self.changes.as_ref().is_some_and(Watch::drain) {
            requests.extend(self.look_at_flag());
        }
        while (&self.signals).read(&mut [0]).is_ok_and(|count| count > 0) {
            let is_urgent = self.is_urgent.swap(true, Ordering::SeqCst);
            requests.push(if is_urgent { Exit::Now } else { Exit::Signal });
        }
        if let Timeout::At(time) = self.timeout {
            if !requests.is_empty() {
                self.timeout = Timeout::Off;
            } else if time <= Instant::now() {
                self.timeout = Timeout::Passed;
                requests.push(Exit::Graceful);
            }
        }
        requests
    }

    pub fn look_at_flag(&self) -> Option<Exit> {
        match exit::request(self.properties.as_ref()?) {
            ExitRequest::None => None,
            ExitRequest::Graceful => Some(Exit::Graceful),
            ExitRequest::Now => Some(Exit::Now),
        }
    }

    pub fn lower_flag(&self) {
        if let Some(properties) = &self.properties {
            exit::clear(properties);
        }
    }
}

fn catch_signals(is_urgent: &Arc<AtomicBool>) -> std::io::Result<UnixStream> {
    let (ours, theirs) = UnixStream::pair()?;
    ours.set_nonblocking(true)?;
    signal_hook::flag::register(SIGQUIT, is_urgent.clone())?;
    let theirs = Arc::new(theirs);
    for signal in ending_signals() {
        let theirs = theirs.clone();
        let send =
            move || _ = rustix::net::send(&theirs, &[0], SendFlags::DONTWAIT | SendFlags::NOSIGNAL);
        // SAFETY: it makes one system call, which does not block.
        unsafe { signal_hook::low_level::register(signal, send) }?;
    }
    Ok(ours)
}
