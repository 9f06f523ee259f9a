//! Tells a stall from a slow start.
//!
//! On a cold, busy boot a healthy decoder can spend most of its time waiting for a processor or for
//! storage. So only the time that our threads have slept through, or have run for, is counted.

use std::collections::HashMap;
use std::fs;
use std::time::{Duration, Instant};

/// The most that is waited on top of the timeout, whatever the reason.
const GRACE: Duration = Duration::from_secs(60);
const LONGEST_STEP: Duration = Duration::from_millis(250);

pub struct StallTimer {
    timeout: Duration,
    /// Since the last progress.
    counted: Duration,
    waited: Duration,
    checked_at: Instant,
    threads: Threads,
}

type Threads = HashMap<u32, Thread>;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Thread {
    /// `R` if it can run, `D` if it waits for a device.
    state: char,
    cpu_time: Duration,
    major_faults: u64,
}

impl StallTimer {
    /// Costs nothing until the wait has lasted a while.
    pub fn start(timeout: Duration) -> Self {
        let (counted, waited, threads) = Default::default();
        Self { timeout, counted, waited, checked_at: Instant::now(), threads }
    }

    pub fn note_progress(&mut self) {
        self.counted = Duration::ZERO;
    }

    /// When to check again; `None` for a stall.
    pub fn check(&mut self) -> Option<Instant> {
        let step = (self.timeout / 10).clamp(Duration::from_millis(10), LONGEST_STEP);
        let elapsed = self.checked_at.elapsed();
        if elapsed >= step {
            let before = std::mem::replace(&mut self.threads, side_threads());
            self.checked_at = Instant::now();
            // Beyond these limits we were not running either, or nobody wanted a picture.
            self.count(elapsed.min(4 * LONGEST_STEP), 2 * step, &before, storage_is_busy);
        }
        (!self.has_run_out()).then(|| self.checked_at + step)
    }

    fn count(
        &mut self,
        elapsed: Duration,
        most: Duration,
        before: &Threads,
        storage_is_busy: impl Fn() -> bool,
    ) {
        let pairs = || self.threads.iter().map(|(id, now)| (now, before.get(id).unwrap_or(now)));
        // A driver that hangs also leaves a thread in `D`, but then nothing is being read.
        let is_held_up = pairs().any(|(now, before)| match now.state {
            'R' => true,
            'D' => now.major_faults > before.major_faults || storage_is_busy(),
            _ => false,
        });
        let ran = pairs().map(|(now, before)| now.cpu_time.saturating_sub(before.cpu_time)).sum();
        self.counted += if is_held_up { elapsed.min(ran) } else { elapsed }.min(most);
        self.waited += elapsed;
    }

    fn has_run_out(&self) -> bool {
        self.counted >= self.timeout || self.waited >= self.timeout.saturating_add(GRACE)
    }
}

/// Those that may be working on a picture: all but the caller's and those for sound.
fn side_threads() -> Threads {
    let caller = rustix::thread::gettid().as_raw_nonzero().get().unsigned_abs();
    let read = |entry: fs::DirEntry| {
        let id = entry.file_name().to_str()?.parse().ok().filter(|id| *id != caller)?;
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        Some((id, parse_stat(&stat).filter(|_| !stat.contains(" (sound"))?))
    };
    fs::read_dir("/proc/self/task").into_iter().flatten().flatten().filter_map(read).collect()
}

fn parse_stat(stat: &str) -> Option<Thread> {
    /// `USER_HZ` is 100 on every architecture that Rust has.
    const TICK_MILLISECONDS: u64 = 10;
    let fields: Vec<_> = stat.rsplit_once(") ")?.1.split(' ').collect();
    let number = |index: usize| fields.get(index)?.parse::<u64>().ok();
    Some(Thread {
        state: fields[0].chars().next()?,
        cpu_time: Duration::from_millis((number(11)? + number(12)?) * TICK_MILLISECONDS),
        major_faults: number(9)?,
    })
}

/// Whether any task is waiting for a disk, where we may be queued behind it.
fn storage_is_busy() -> bool {
    let stat = fs::read_to_string("/proc/stat").unwrap_or_default();
    stat.lines().any(|line| line.strip_prefix("procs_blocked ").is_some_and(|count| count != "0"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After how many seconds a timeout of 5 runs out, for a thread that goes on in this way.
    fn gives_up_after(state: char, cpu_share: f64, faults: u64, storage_is_busy: bool) -> u32 {
        let (mut timer, second) =
            (StallTimer::start(Duration::from_secs(5)), Duration::from_secs(1));
        let after = |seconds: u32| {
            let cpu_time = (second * seconds).mul_f64(cpu_share);
            Threads::from([(
                1,
                Thread { state, cpu_time, major_faults: faults * u64::from(seconds) },
            )])
        };
        let runs_out = |&seconds: &u32| {
            timer.threads = after(seconds);
            timer.count(second, second, &after(seconds - 1), || storage_is_busy);
            timer.has_run_out()
        };
        (1..).find(runs_out).unwrap()
    }

    #[test]
    fn only_time_in_which_work_was_possible_counts_and_the_rest_is_bounded() {
        assert_eq!(gives_up_after('S', 0.0, 0, true), 5, "a deadlock");
        assert_eq!(gives_up_after('R', 1.0, 0, false), 5, "an endless loop");
        assert_eq!(gives_up_after('D', 0.0, 0, false), 5, "a driver that hangs");
        assert_eq!(gives_up_after('R', 0.25, 0, false), 20, "a quarter of a processor");
        assert_eq!(gives_up_after('R', 0.0, 0, false), 65, "no processor at all");
        assert_eq!(gives_up_after('D', 0.0, 3, false), 65, "libraries being paged in");
        assert_eq!(gives_up_after('D', 0.0, 0, true), 65, "storage that others keep busy");
    }

    #[test]
    fn reads_a_thread_whatever_its_name() {
        let stat = "7 (a) b) D 1 7 7 0 -1 4194368 120 0 33 0 41 9 0 0 16 -4 5 0";
        let cpu_time = Duration::from_millis(500);
        assert_eq!(parse_stat(stat), Some(Thread { state: 'D', cpu_time, major_faults: 33 }));
    }
}
