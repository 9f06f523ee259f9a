//! Where a crash has happened: gathered in the signal handler, and read by the next program.

use std::cell::Cell;
use std::ffi::c_int;
use std::os::fd::BorrowedFd;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};

use rustix::fs::{Mode, OFlags};

use super::notes::{self, Topic};

const MOST_FRAMES: usize = 64;

/// The signal, the thread and its work. They are apart from the handler's stack, as unwinding a
/// damaged one may crash again.
static FACTS: [AtomicU64; 3] = [const { AtomicU64::new(0) }; 3];
static FRAMES: [AtomicUsize; MOST_FRAMES] = [const { AtomicUsize::new(0) }; MOST_FRAMES];
static HAS_UNWINDER: AtomicBool = AtomicBool::new(false);

thread_local! {
    static WORK: Cell<Option<Work>> = const { Cell::new(None) };
}

/// What a thread of ours may be doing through libraries that no element stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    Gl = 1,
    Sound,
}

#[derive(Default)]
pub struct Evidence {
    pub signal: c_int,
    pub thread: u64,
    pub work: Option<Work>,
    /// The files of the libraries on the stack, the innermost first. 32-bit ARM seldom has any.
    pub libraries: Vec<String>,
}

/// Has a crash on this thread meanwhile blamed on `work`.
pub fn during<T>(work: Work, act: impl FnOnce() -> T) -> T {
    prepare_unwinder();
    let before = WORK.replace(Some(work));
    let result = act();
    WORK.set(before);
    result
}

pub(super) fn thread_id() -> u64 {
    rustix::thread::gettid().as_raw_nonzero().get().unsigned_abs().into()
}

/// For the signal handler, as the first thing that it does.
pub(super) fn note_facts(signal: c_int) {
    let facts = [signal as u64, thread_id(), WORK.get().map_or(0, |work| work as u64)];
    for (slot, fact) in FACTS.iter().zip(facts) {
        slot.store(fact, Ordering::SeqCst);
    }
}

/// For the signal handler. It may hang or crash, and what it has found until then still counts.
pub(super) fn trace_back(file: BorrowedFd<'_>) {
    if let Ok(maps) = rustix::fs::open(c"/proc/self/maps", OFlags::CLOEXEC, Mode::empty()) {
        let mut piece = [0; 1024];
        while let Ok(length @ 1..) = rustix::io::read(&maps, &mut piece) {
            notes::write(file, Topic::Mappings, &[], &[], &piece[..length]);
        }
    }
    if HAS_UNWINDER.load(Ordering::Acquire) {
        unwind(MOST_FRAMES);
    }
}

/// Has glibc look for its unwinder, which takes locks and memory. Until a library is loaded no
/// stack could name one, so the first picture need not wait for this.
pub fn prepare_unwinder() {
    if !HAS_UNWINDER.load(Ordering::Acquire) {
        unwind(0);
        HAS_UNWINDER.store(true, Ordering::Release);
    }
}

fn unwind(frames: usize) {
    #[cfg(target_env = "gnu")]
    // SAFETY: it stores at most this many addresses, and atomics may be written through a pointer.
    unsafe {
        libc::backtrace(FRAMES.as_ptr().cast_mut().cast(), frames.min(MOST_FRAMES) as c_int);
    }
    // Only glibc has `backtrace`.
    #[cfg(not(target_env = "gnu"))]
    let _ = frames;
}

/// For the signal handler, as the last thing that it does.
pub(super) fn write(file: BorrowedFd<'_>) {
    let mut numbers = [0; FACTS.len() + MOST_FRAMES];
    let facts = FACTS.iter().map(|fact| fact.load(Ordering::SeqCst));
    let frames = FRAMES.iter().map(|frame| frame.load(Ordering::SeqCst) as u64);
    for (number, found) in numbers.iter_mut().zip(facts.chain(frames)) {
        *number = found;
    }
    notes::write(file, Topic::Signal, &[], &numbers, &[]);
}

impl Evidence {
    pub fn recall() -> Self {
        let note = notes::recall(Topic::Signal).pop().unwrap_or_default();
        let pieces = notes::recall(Topic::Mappings);
        let maps = Vec::from_iter(pieces.iter().flat_map(|piece| piece.bytes()).copied());
        let maps = String::from_utf8_lossy(&maps);
        let frames = note.numbers.iter().skip(FACTS.len());
        Self {
            signal: note.number(0) as c_int,
            thread: note.number(1),
            work: [Work::Gl, Work::Sound].into_iter().find(|work| *work as u64 == note.number(2)),
            libraries: frames.filter_map(|address| library_at(*address, &maps)).collect(),
        }
    }
}

fn library_at(address: u64, maps: &str) -> Option<String> {
    let file_if_there = |line: &str| {
        let (start, end) = line.split_once(' ')?.0.split_once('-')?;
        let range = u64::from_str_radix(start, 16).ok()?..u64::from_str_radix(end, 16).ok()?;
        let file = line[line.find('/')?..].trim_end_matches(" (deleted)");
        (range.contains(&address) && file.contains(".so")).then(|| file.to_owned())
    };
    maps.lines().find_map(file_if_there)
}
