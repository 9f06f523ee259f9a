//! The one exit watcher: the flag, signals, `--timeout`, clients and the window's keys all end up here.

use std::io::Read;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGQUIT, SIGTERM};

use super::Leave;
use crate::base::error::{Context, Result};
use crate::base::sync;
use crate::base::trace::{Event, Trace};
use crate::config::Config;
use crate::properties::exit::{self, ExitRequest};
use crate::properties::{Properties, Watch};

const SIGNALS: [i32; 3] = [SIGTERM, SIGINT, SIGQUIT];

pub struct ExitWatcher {
    /// `None` for a player that neither obeys the flag nor lowers it.
    properties: Option<Properties>,
    changes: Option<Watch>,
    /// Has a byte for each signal.
    signals: UnixStream,
    /// Set by SIGQUIT before it sends its byte, and by any other signal once it has been taken in.
    is_urgent: Arc<AtomicBool>,
    trace: Trace,
    /// Lowering the flag does not bring the animation back.
    request: ExitRequest,
    /// False while the player is only to stand by, which a client can take back.
    is_final: bool,
    outro_limit: Duration,
    outro_ends_at: Option<Instant>,
    times_out_at: Option<Instant>,
    has_timed_out: bool,
}

/// Until this is dropped, the signals that an [`ExitWatcher`] would take end the process at once.
/// Left alone, the SIGQUIT that stops our service would dump core.
pub struct Unwatched(Arc<AtomicBool>);

impl Unwatched {
    pub fn begin() -> Self {
        let lasts = Arc::new(AtomicBool::new(true));
        for signal in SIGNALS {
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
    pub fn new(config: &Config, properties: Option<&Properties>, trace: &Trace) -> Result<Self> {
        let is_urgent = Arc::default();
        Ok(Self {
            properties: properties.cloned(),
            changes: properties.map(Properties::watch).transpose()?,
            signals: catch_signals(&is_urgent).context("cannot catch signals")?,
            is_urgent,
            trace: trace.clone(),
            request: ExitRequest::None,
            is_final: false,
            outro_limit: config.exit_deadline,
            outro_ends_at: None,
            times_out_at: config.timeout.map(|timeout| Instant::now() + timeout),
            has_timed_out: false,
        })
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.changes.iter().map(Watch::as_fd).chain([self.signals.as_fd()])
    }

    pub fn deadline(&self) -> Option<Instant> {
        sync::earliest([self.outro_ends_at, self.times_out_at])
    }

    pub fn request(&self) -> ExitRequest {
        self.request
    }

    pub fn is_requested(&self) -> bool {
        self.request != ExitRequest::None
    }

    pub fn is_final(&self) -> bool {
        self.is_final
    }

    pub fn has_timed_out(&self) -> bool {
        self.has_timed_out
    }

    /// Whether no more of the outro may play.
    pub fn is_overdue(&self) -> bool {
        self.request == ExitRequest::Now || sync::has_passed(self.outro_ends_at)
    }

    /// Takes in what has happened. SIGQUIT, or a second signal, means "now".
    pub fn update(&mut self) {
        self.raise(self.take_flag());
        while self.take_signal() {
            let is_urgent = self.is_urgent.swap(true, Ordering::SeqCst);
            self.raise(if is_urgent { ExitRequest::Now } else { ExitRequest::Graceful });
        }
        if sync::has_passed(self.times_out_at) {
            self.has_timed_out = true;
            self.raise(ExitRequest::Graceful);
        }
    }

    pub fn raise(&mut self, request: ExitRequest) {
        if request != ExitRequest::None {
            self.begin_outro();
            (self.request, self.is_final) = (self.request.max(request), true);
            self.times_out_at = None;
        }
    }

    pub fn obey(&mut self, leave: Option<Leave>) {
        match leave {
            Some(Leave::StandBy) => self.begin_outro(),
            Some(Leave::Linger | Leave::ToConsole) => self.raise(ExitRequest::Graceful),
            None => {}
        }
    }

    pub fn end_outro(&mut self) {
        self.outro_ends_at = None;
    }

    /// For a player that has stood by, and plays again.
    pub fn resume(&mut self) {
        self.request = ExitRequest::None;
    }

    fn begin_outro(&mut self) {
        if !self.is_requested() {
            self.trace.record(Event::ExitRequested);
            self.request = ExitRequest::Graceful;
            self.outro_ends_at = Some(Instant::now() + self.outro_limit);
        }
    }

    /// For a player that lingers. Returns false if it is told to go: by a signal or `quit --now`.
    pub fn sleep_until(&self, time: Instant) -> bool {
        sync::sleep(&Vec::from_iter(self.fds()), Some(time));
        !(self.take_flag() == ExitRequest::Now || self.take_signal())
    }

    pub fn lower_flag(&self) {
        self.properties.iter().for_each(exit::clear);
    }

    /// What the flag asks for, if a property has changed since the last call.
    fn take_flag(&self) -> ExitRequest {
        let has_changed = self.changes.as_ref().is_some_and(Watch::drain);
        self.properties.as_ref().filter(|_| has_changed).map_or(ExitRequest::None, exit::request)
    }

    fn take_signal(&self) -> bool {
        (&self.signals).read(&mut [0]).is_ok_and(|count| count > 0)
    }
}

fn catch_signals(is_urgent: &Arc<AtomicBool>) -> std::io::Result<UnixStream> {
    let (ours, theirs) = UnixStream::pair()?;
    ours.set_nonblocking(true)?;
    signal_hook::flag::register(SIGQUIT, is_urgent.clone())?;
    for signal in SIGNALS {
        signal_hook::low_level::pipe::register(signal, theirs.try_clone()?)?;
    }
    Ok(ours)
}
