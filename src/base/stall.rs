//! Tells a stall from a slow start.
//!
//! On a cold, busy boot a healthy decoder can spend most of its time waiting for a processor or for
//! storage. So only the time that our threads have slept through, or have run for, is counted.

use std::collections::HashMap;
use std::fs;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use super::error::Result;
use super::sync::{self, lock};

/// The most that is waited on top of the timeout: with no sign of progress, and in all.
const GRACE: Duration = Duration::from_secs(60);
const GRACE_IN_ALL: Duration = Duration::from_secs(180);
const LONGEST_STEP: Duration = Duration::from_millis(500);

/// Work that gives no sign of progress, and may take a slow processor seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Load {
    /// A library or a plugin that opens no device. Whatever it waits for in the kernel is storage.
    Software,
    /// A plugin that may look for devices as it starts, and so may meet a driver that hangs.
    Hardware,
}

/// How many loads of each kind are running.
static UNDER_WAY: [AtomicUsize; 2] = [const { AtomicUsize::new(0) }; 2];

impl Load {
    /// Hardware comes first, because a plugin that hangs holds up every load that follows it.
    fn current() -> Option<Self> {
        let mut kinds = [Self::Hardware, Self::Software].into_iter();
        kinds.find(|kind| UNDER_WAY[*kind as usize].load(Ordering::Relaxed) > 0)
    }
}

/// While `load` runs, the processor's time is not counted.
pub fn while_loading<T>(kind: Load, load: impl FnOnce() -> T) -> T {
    UNDER_WAY[kind as usize].fetch_add(1, Ordering::Relaxed);
    let loaded = load();
    UNDER_WAY[kind as usize].fetch_sub(1, Ordering::Relaxed);
    loaded
}

/// The threads that `spawn_unwatched` has started and that still run.
static UNWATCHED: Mutex<Vec<u32>> = Mutex::new(Vec::new());

/// Starts a thread whose work says nothing about whether a picture is coming, such as one for sound.
pub fn spawn_unwatched(name: &str, work: impl FnOnce() + Send + 'static) -> Result<()> {
    sync::spawn(name, || {
        let own_id = thread_id();
        lock(&UNWATCHED).push(own_id);
        work();
        lock(&UNWATCHED).retain(|id| *id != own_id);
    })
}

fn thread_id() -> u32 {
    rustix::thread::gettid().as_raw_nonzero().get().unsigned_abs()
}

pub struct StallTimer {
    timeout: Duration,
    /// Since the last progress.
    counted: Duration,
    waited: Duration,
    waited_in_all: Duration,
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
        let (counted, waited, waited_in_all, threads) = Default::default();
        Self { timeout, counted, waited, waited_in_all, checked_at: Instant::now(), threads }
    }

    pub fn note_progress(&mut self) {
        // Starting the step anew spares a healthy start the look at its threads.
        let now = Instant::now();
        self.waited_in_all += (now - self.checked_at).min(2 * LONGEST_STEP);
        (self.counted, self.waited, self.threads) = Default::default();
        self.checked_at = now;
    }

    /// When to check again; `None` for a stall.
    pub fn check(&mut self) -> Option<Instant> {
        let step = (self.timeout / 10).clamp(Duration::from_millis(10), LONGEST_STEP);
        let elapsed = self.checked_at.elapsed();
        if elapsed >= step {
            let before = std::mem::replace(&mut self.threads, side_threads());
            self.checked_at = Instant::now();
            // Beyond these limits we were not running either, or nobody wanted a picture.
            let elapsed = elapsed.min(2 * LONGEST_STEP);
            let is_reading = || was_waiting_for_disk(disk_is_busy, side_threads);
            let wasted = wasted(elapsed, &before, &self.threads, Load::current(), is_reading);
            self.count(elapsed, wasted.min(2 * step));
        }
        if self.has_run_out() { None } else { Some(self.checked_at + step) }
    }

    fn count(&mut self, elapsed: Duration, wasted: Duration) {
        self.counted += wasted;
        self.waited += elapsed;
        self.waited_in_all += elapsed;
    }

    fn has_run_out(&self) -> bool {
        self.counted >= self.timeout
            || self.waited >= self.timeout.saturating_add(GRACE)
            || self.waited_in_all >= self.timeout.saturating_add(GRACE_IN_ALL)
    }
}

/// How much of the time between two looks at the threads they could have got somewhere in.
fn wasted(
    elapsed: Duration,
    before: &Threads,
    now: &Threads,
    load: Option<Load>,
    is_reading_disk: impl Fn() -> bool,
) -> Duration {
    let pairs = || now.iter().map(|(id, now)| (now, before.get(id).unwrap_or(now)));
    // An endless loop reads no new pages from storage.
    let is_paging = pairs().any(|(now, before)| now.major_faults > before.major_faults);
    // A driver that hangs also leaves a thread in `D`, but then nothing is being read. Raw NAND
    // keeps no disk busy, so there only the work in hand tells the two apart.
    let is_held_up = any_is_in('R', now)
        || (any_is_in('D', now) && (load == Some(Load::Software) || is_reading_disk()));
    let ran = pairs().map(|(now, before)| now.cpu_time.saturating_sub(before.cpu_time)).sum();
    if is_paging || (load.is_some() && is_held_up) {
        Duration::ZERO
    } else if is_held_up {
        elapsed.min(ran)
    } else {
        elapsed
    }
}

fn any_is_in(state: char, threads: &Threads) -> bool {
    threads.values().any(|thread| thread.state == state)
}

/// For a thread that has just been seen in `D`. On a busy device its read has often ended by the
/// time that the disks are looked at. Only one that stays in `D` while they are idle is stuck.
fn was_waiting_for_disk(
    mut disk_is_busy: impl FnMut() -> bool,
    mut threads: impl FnMut() -> Threads,
) -> bool {
    const LOOKS: usize = 3;
    (0..LOOKS).any(|_| disk_is_busy() || !any_is_in('D', &threads()))
}

/// The threads that may be working on a picture: all but the caller's and the unwatched ones.
fn side_threads() -> Threads {
    let mut ignored = lock(&UNWATCHED).clone();
    ignored.push(thread_id());
    let read = |entry: fs::DirEntry| {
        let id = entry.file_name().to_str()?.parse().ok().filter(|id| !ignored.contains(id))?;
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        Some((id, parse_stat(&stat)?))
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
fn disk_is_busy() -> bool {
    let stat = fs::read_to_string("/proc/stat").unwrap_or_default();
    stat.lines().any(|line| line.strip_prefix("procs_blocked ").is_some_and(|count| count != "0"))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    /// After how many seconds a timeout of 5 runs out, for a thread that goes on in this way.
    fn gives_up_after(state: char, cpu_share: f64, circumstance: &str) -> u32 {
        let mut timer = StallTimer::start(5 * SECOND);
        let after = |seconds: u32| {
            let major_faults = if circumstance == "paging" { seconds.into() } else { 0 };
            let cpu_time = (seconds * SECOND).mul_f64(cpu_share);
            Threads::from([(1, Thread { state, cpu_time, major_faults })])
        };
        let runs_out = |&seconds: &u32| {
            let (before, now) = (after(seconds - 1), after(seconds));
            let is_busy = || circumstance == "busy storage";
            if circumstance == "progress" {
                timer.note_progress();
            }
            let load = match circumstance {
                "loading" => Some(Load::Software),
                "looking for devices" => Some(Load::Hardware),
                _ => None,
            };
            timer.count(SECOND, wasted(SECOND, &before, &now, load, is_busy));
            timer.has_run_out()
        };
        (1..).find(runs_out).unwrap()
    }

    #[test]
    fn only_time_in_which_work_was_possible_counts_and_the_rest_is_bounded() {
        let cases = [
            ('S', 0.0, "busy storage", 5, "a deadlock"),
            ('S', 0.0, "loading", 5, "a plugin that hangs as it starts"),
            ('R', 1.0, "", 5, "an endless loop"),
            ('D', 0.0, "", 5, "a driver that hangs"),
            ('D', 0.0, "looking for devices", 5, "a driver that hangs as its plugin starts"),
            ('R', 0.25, "", 20, "a quarter of a processor"),
            ('R', 0.0, "", 65, "no processor at all"),
            ('R', 0.9, "paging", 65, "a cold cache"),
            ('R', 1.0, "loading", 65, "a library that builds its tables"),
            ('R', 1.0, "looking for devices", 65, "a plugin that tries every format"),
            ('D', 0.0, "loading", 65, "a library on raw NAND"),
            ('D', 0.0, "busy storage", 65, "storage that others keep busy"),
            ('S', 0.0, "progress", 185, "signs of life, and never a picture"),
        ];
        for (state, cpu_share, circumstance, seconds, what) in cases {
            assert_eq!(gives_up_after(state, cpu_share, circumstance), seconds, "{what}");
        }
    }

    #[test]
    fn a_read_that_ends_between_two_looks_is_not_taken_for_a_driver_that_hangs() {
        let cases = [
            ([true; 3], "DDD", true, "a long read"),
            ([false; 3], "RDD", true, "a read that has just ended"),
            ([false, true, false], "DDD", true, "one read after another"),
            ([false; 3], "DDD", false, "a driver that hangs"),
        ];
        for (disks, states, expected, what) in cases {
            let (mut disks, mut states) = (disks.into_iter(), states.chars());
            let threads = || {
                Threads::from([(1, Thread { state: states.next().unwrap(), ..Thread::default() })])
            };
            assert_eq!(was_waiting_for_disk(|| disks.next().unwrap(), threads), expected, "{what}");
        }
    }

    #[test]
    fn a_thread_is_watched_by_how_it_was_started_and_not_by_its_name() {
        let (report, ids) = std::sync::mpsc::channel();
        let end = std::sync::Arc::new(std::sync::Barrier::new(3));
        let work = || {
            let (report, end) = (report.clone(), end.clone());
            move || {
                report.send(thread_id()).unwrap();
                end.wait();
            }
        };
        sync::spawn("sound", work()).unwrap();
        let watched = ids.recv().unwrap();
        spawn_unwatched("video", work()).unwrap();
        let unwatched = ids.recv().unwrap();
        let threads = side_threads();
        end.wait();
        assert!(threads.contains_key(&watched) && !threads.contains_key(&unwatched));
    }

    #[test]
    fn reads_a_thread_whatever_its_name() {
        let stat = "7 (a) b) D 1 7 7 0 -1 4194368 120 0 33 0 41 9 0 0 16 -4 5 0";
        let cpu_time = Duration::from_millis(500);
        assert_eq!(parse_stat(stat), Some(Thread { state: 'D', cpu_time, major_faults: 33 }));
    }
}
