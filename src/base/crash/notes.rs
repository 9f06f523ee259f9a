//! What the program leaves for the one that follows it after a crash.
//!
//! A signal handler can neither allocate nor ask another thread, so each owner keeps its notes up to
//! date here. Both programs are the same binary, so the format may change freely.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{Read, Seek};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::Duration;

use rustix::fs::FileType;
use rustix::io::{FdFlags, fcntl_setfd};

use crate::base::sync::lock;

/// A program has far fewer open.
const MOST_DESCRIPTORS: RawFd = 1024;

/// By the number of their keeper.
static KEPT: Mutex<Vec<(u64, Vec<Note>)>> = Mutex::new(Vec::new());
static UNSETTLED: Mutex<()> = Mutex::new(());
static INHERITED: Mutex<Vec<Recalled>> = Mutex::new(Vec::new());

#[derive(Clone, Copy)]
pub enum Topic {
    History,
    /// When `--timeout` began to count.
    Start,
    Barred,
    Suspect,
    /// The name of what is being loaded or played.
    Media,
    Signal,
    /// A piece of `/proc/self/maps`.
    Mappings,
    Trace,
    Lock,
    Beacon,
    Predecessor,
    Phase,
    Bookmark,
    Card,
    Framebuffer,
    /// A descriptor of the protocols, as a successor would get it.
    Connection,
    Orders,
    /// What Plymouth's clients have asked for, and is no order yet.
    Wishes,
    Terminal,
    Typed,
}

/// Its bytes are wiped when it is dropped, as they may be the start of a passphrase.
pub struct Note {
    topic: Topic,
    fds: Vec<u64>,
    numbers: Vec<u64>,
    bytes: Wiped,
}

/// A note as the next program gets it.
#[derive(Default)]
pub struct Recalled {
    topic: u64,
    pub fds: Vec<OwnedFd>,
    pub numbers: Vec<u64>,
    bytes: Wiped,
}

#[derive(Default)]
struct Wiped(Vec<u8>);

/// Its notes count for as long as it lives, so it must not outlive their descriptors.
#[derive(Debug)]
pub struct Keeper(u64);

impl Note {
    pub fn on(topic: Topic) -> Self {
        Self { topic, fds: Vec::new(), numbers: Vec::new(), bytes: Wiped::default() }
    }

    pub fn fd(mut self, fd: impl AsFd) -> Self {
        self.fds.push(fd.as_fd().as_raw_fd() as u64);
        self
    }

    pub fn numbers(self, numbers: impl IntoIterator<Item = u64>) -> Self {
        Self { numbers: Vec::from_iter(numbers), ..self }
    }

    pub fn bytes(self, bytes: impl AsRef<[u8]>) -> Self {
        Self { bytes: Wiped(bytes.as_ref().to_vec()), ..self }
    }
}

impl Recalled {
    /// A number that is missing reads as 0.
    pub fn number(&self, index: usize) -> u64 {
        self.numbers.get(index).copied().unwrap_or(0)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes.0
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(self.bytes()).into_owned()
    }
}

impl Drop for Wiped {
    fn drop(&mut self) {
        self.0.fill(0);
        std::hint::black_box(&self.0);
    }
}

impl Default for Keeper {
    fn default() -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        Self(COUNT.fetch_add(1, Ordering::Relaxed))
    }
}

impl Keeper {
    pub fn of(note: Note) -> Self {
        let keeper = Self::default();
        keeper.keep([note]);
        keeper
    }

    /// Replaces its earlier notes.
    pub fn keep(&self, notes: impl IntoIterator<Item = Note>) {
        let notes = Vec::from_iter(notes);
        // The old ones are freed after the lock, as a damaged heap shows in such a call.
        let _old = self.exchange(notes);
    }

    fn exchange(&self, notes: Vec<Note>) -> Vec<Note> {
        let mut kept = lock(&KEPT);
        match kept.binary_search_by_key(&self.0, |(keeper, _)| *keeper) {
            Ok(index) if notes.is_empty() => return kept.remove(index).1,
            Ok(index) => return std::mem::replace(&mut kept[index].1, notes),
            Err(_) if notes.is_empty() => {}
            Err(index) => kept.insert(index, (self.0, notes)),
        }
        Vec::new()
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        self.keep([]);
    }
}

/// Takes the crashed program's notes on a topic, oldest keeper first. Without a crash there are none.
pub fn recall(topic: Topic) -> Vec<Recalled> {
    lock(&INHERITED).extract_if(.., |note| note.topic == topic as u64).collect()
}

pub fn recall_fd(topic: Topic) -> Option<OwnedFd> {
    recall(topic).pop()?.fds.pop()
}

/// Closes what nobody has recalled.
pub fn forget_the_rest() {
    lock(&INHERITED).clear();
}

/// For work that the notes tell of only at its end, such as reading a request. A crash on another
/// thread waits a moment for it.
pub fn hold_off(work: impl FnOnce()) {
    let _unsettled = lock(&UNSETTLED);
    work();
}

/// For the signal handler. The locks are never released, so no note changes from here on.
pub(super) fn write_all(file: BorrowedFd<'_>) {
    std::mem::forget(lock_soon(&UNSETTLED));
    let Some(kept) = lock_soon(&KEPT) else { return };
    for Note { topic, fds, numbers, bytes } in kept.iter().flat_map(|(_, notes)| notes) {
        for &fd in fds {
            // SAFETY: it only lets a descriptor outlast `execve`, and fails on one that is closed.
            unsafe { libc::fcntl(fd as RawFd, libc::F_SETFD, 0) };
        }
        write(file, *topic, fds, numbers, &bytes.0);
    }
    std::mem::forget(kept);
}

/// The thread that holds the lock may be the one that has crashed.
fn lock_soon<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    for _ in 0..500 {
        match mutex.try_lock() {
            Ok(guard) => return Some(guard),
            Err(TryLockError::Poisoned(poisoned)) => return Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(1)),
        }
    }
    None
}

/// It makes one system call, and allocates nothing.
pub(super) fn write(
    file: BorrowedFd<'_>,
    topic: Topic,
    fds: &[u64],
    numbers: &[u64],
    bytes: &[u8],
) {
    let header = [topic as usize, fds.len(), numbers.len(), bytes.len()].map(|word| word as u64);
    let [header, fds, numbers] = [&header[..], fds, numbers].map(bytemuck::cast_slice);
    let _ = rustix::io::writev(file, &[header, fds, numbers, bytes].map(std::io::IoSlice::new));
}

/// Reads the notes, takes their descriptors, and closes what libraries have left open. Returns
/// whether there were any notes.
///
/// # Safety
///
/// Nothing may own a descriptor above standard error yet, apart from `file`.
pub(super) unsafe fn inherit(mut file: File) -> bool {
    let length = file.metadata().map_or(0, |status| status.len() as usize);
    let mut all = Wiped(vec![0; length]);
    let read = file.rewind().and_then(|()| file.read_exact(&mut all.0));
    drop(file);
    let (mut rest, mut taken, mut notes) = (&all.0[..], BTreeSet::new(), Vec::new());
    while let Some((fds, mut note)) = parse(&mut rest).filter(|_| read.is_ok()) {
        for fd in fds.into_iter().map(|fd| fd as RawFd) {
            if fd > libc::STDERR_FILENO && kind_of(fd).is_some() && taken.insert(fd) {
                // SAFETY: it is open, it is taken only once, and the caller has promised the rest.
                let fd = unsafe { OwnedFd::from_raw_fd(fd) };
                let _ = fcntl_setfd(&fd, FdFlags::CLOEXEC);
                note.fds.push(fd);
            }
        }
        notes.push(note);
    }
    // A decoder's device must be free for the next one. Files and pipes may be our arguments.
    for fd in (libc::STDERR_FILENO + 1..MOST_DESCRIPTORS).filter(|fd| !taken.contains(fd)) {
        if let Some(FileType::CharacterDevice | FileType::Unknown) = kind_of(fd) {
            // SAFETY: nothing owns it.
            unsafe { libc::close(fd) };
        }
    }
    let has_any = !notes.is_empty();
    *lock(&INHERITED) = notes;
    has_any
}

/// `None` if it is not open. A DMA-BUF is of no known type.
fn kind_of(fd: RawFd) -> Option<FileType> {
    // SAFETY: it only asks, and fails on a descriptor that is closed. One that is open stays so, as
    // no other thread runs.
    let fd = unsafe { (libc::fcntl(fd, libc::F_GETFD) != -1).then(|| BorrowedFd::borrow_raw(fd)) }?;
    rustix::fs::fstat(fd).ok().map(|status| FileType::from_raw_mode(status.st_mode))
}

/// The next note, with the numbers of its descriptors. A full memory may have cut the last one short.
fn parse(rest: &mut &[u8]) -> Option<(Vec<u64>, Recalled)> {
    let header = words(rest, 4)?;
    let (fds, numbers) = (words(rest, header[1])?, words(rest, header[2])?);
    let bytes = Wiped(rest.split_off(..usize::try_from(header[3]).ok()?)?.to_vec());
    Some((fds, Recalled { topic: header[0], fds: Vec::new(), numbers, bytes }))
}

fn words(rest: &mut &[u8], count: u64) -> Option<Vec<u64>> {
    let bytes = rest.split_off(..usize::try_from(count.checked_mul(8)?).ok()?)?;
    Some(bytes.as_chunks().0.iter().copied().map(u64::from_ne_bytes).collect())
}
