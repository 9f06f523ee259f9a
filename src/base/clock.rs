//! The time that picture and sound both follow.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};

use super::sync::lock;

/// What one of the kernel's clocks reads, in a form that another process can compare.
pub fn read_clock(clock: ClockId) -> Duration {
    clock_gettime(clock).try_into().unwrap_or_default()
}

/// Counts from the first picture, and stands still while there is no display or a preview is paused.
#[derive(Clone, Default)]
pub struct Clock(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    counted: Duration,
    running_since: Option<Instant>,
}

impl Clock {
    pub fn now(&self) -> Duration {
        let state = lock(&self.0);
        state.counted + state.running_since.map_or(Duration::ZERO, |since| since.elapsed())
    }

    pub fn is_running(&self) -> bool {
        lock(&self.0).running_since.is_some()
    }

    /// Returns whether that was a change.
    pub fn set_running(&self, running: bool) -> bool {
        let mut state = lock(&self.0);
        match (state.running_since, running) {
            (None, true) => state.running_since = Some(Instant::now()),
            (Some(since), false) => {
                *state = State { counted: state.counted + since.elapsed(), running_since: None };
            }
            _ => return false,
        }
        true
    }

    pub fn jump_to(&self, time: Duration) {
        let mut state = lock(&self.0);
        *state =
            State { counted: time, running_since: state.running_since.map(|_| Instant::now()) };
    }

    /// When it will read `time`, if it is running.
    pub fn instant_of(&self, time: Duration) -> Option<Instant> {
        let state = lock(&self.0);
        state.running_since?.checked_add(time.saturating_sub(state.counted))
    }
}
