//! Output that appears whole or not at all, and never in the place of an input.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, Once};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::base::{Error, Result, lock};
use crate::formats::animation::Animation;

/// What a signal has to remove. Holding the lock keeps it from doing so in mid-rename.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A file or folder that is written under a hidden name beside its destination.
pub struct Staged {
    /// The destination as the user named it.
    name: PathBuf,
    destination: PathBuf,
    hidden: PathBuf,
}

impl Staged {
    /// Stages a file. It may replace an older file, but none of `inputs`.
    pub fn file(name: &Path, inputs: &Inputs) -> Result<(Self, File)> {
        if name.metadata().is_ok_and(|existing| !existing.is_file()) {
            let error = Error::new("it exists, and is not a regular file");
            return Err(error.in_file(name.display()).remedy("choose another --out"));
        }
        Self::create(name, inputs, |path| File::create_new(path))
    }

    /// Stages a folder. It may replace one that holds only files for which `is_ours` holds.
    pub fn folder(name: &Path, inputs: &Inputs, is_ours: fn(&str) -> bool) -> Result<Self> {
        let is_replaceable = |entry: fs::DirEntry| {
            entry.file_name().to_str().is_some_and(is_ours)
                && entry.path().is_file()
                && !inputs.contains(&entry.path())
        };
        let is_free =
            |mut entries: fs::ReadDir| entries.all(|entry| entry.is_ok_and(is_replaceable));
        if name.exists() && !name.read_dir().is_ok_and(is_free) {
            let error = Error::new("it exists, and holds more than the output of an earlier run");
            return Err(error.in_file(name.display()).remedy("choose a new or empty folder"));
        }
        Ok(Self::create(name, inputs, |path| fs::create_dir(path))?.0)
    }

    fn create<T>(
        name: &Path,
        inputs: &Inputs,
        create: fn(&Path) -> io::Result<T>,
    ) -> Result<(Self, T)> {
        if inputs.contains(name) {
            let error = Error::new("it is an input, and would be replaced");
            return Err(error.in_file(name.display()).remedy("choose another --out"));
        }
        let destination = name.canonicalize().or_else(|_| std::path::absolute(name));
        let destination: PathBuf =
            destination.map_err(|error| unwritable(name, &error))?.components().collect();
        let hidden = destination.with_file_name(format!(".bootplay-{}", std::process::id()));
        let staged = Self { name: name.into(), destination, hidden };

        clean_up_on_signals();
        let mut unfinished = lock(&UNFINISHED);
        unfinished.push(staged.hidden.clone());
        remove(&staged.hidden);
        let parent = staged.hidden.parent().map_or(Ok(()), fs::create_dir_all);
        let created = parent.and_then(|()| create(&staged.hidden));
        drop(unfinished);
        let created = created.map_err(|error| staged.unwritable(error))?;
        Ok((staged, created))
    }

    /// Where to write.
    pub fn path(&self) -> &Path {
        &self.hidden
    }

    /// The error for a write that failed, under the name that the user knows.
    pub fn unwritable(&self, error: impl Into<io::Error>) -> Error {
        unwritable(&self.name, &error.into())
    }

    /// Puts the output in its place. Dropping it without this leaves things as they were.
    pub fn publish(self) -> Result<()> {
        let publish = || {
            File::open(&self.hidden)?.sync_all()?;
            let _signals_wait = lock(&UNFINISHED);
            if !self.destination.is_dir() {
                return fs::rename(&self.hidden, &self.destination);
            }
            // A rename replaces only an empty folder.
            let old = aside(&self.hidden);
            fs::rename(&self.destination, &old)?;
            fs::rename(&self.hidden, &self.destination)?;
            remove(&old);
            Ok(())
        };
        publish().map_err(|error| self.unwritable(error))
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let mut unfinished = lock(&UNFINISHED);
        remove(&self.hidden);
        unfinished.retain(|path| *path != self.hidden);
    }
}

fn unwritable(name: &Path, error: &io::Error) -> Error {
    let remedy = match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "free some space",
        _ => "choose another --out",
    };
    Error::new(format_args!("cannot be written: {error}")).in_file(name.display()).remedy(remedy)
}

/// Whether `path` is `other` or lies below it, under whatever names. Neither need exist.
pub fn is_within(path: &Path, other: &Path) -> bool {
    resolved(path).starts_with(resolved(other))
}

/// Where a path will lead once its missing folders have been made.
pub fn resolved(path: &Path) -> PathBuf {
    let mut resolved = PathBuf::new();
    for step in std::path::absolute(path).as_deref().unwrap_or(path).components() {
        if step == Component::ParentDir {
            resolved.pop();
        } else {
            resolved.push(step);
            resolved = resolved.canonicalize().unwrap_or(resolved);
        }
    }
    resolved
}

fn aside(path: &Path) -> PathBuf {
    let mut aside = OsString::from(path);
    aside.push("-old");
    aside.into()
}

fn remove(path: &Path) {
    // Once a folder has another name, a thread that is still writing can add nothing to it.
    if fs::remove_file(path).is_err() && fs::rename(path, aside(path)).is_ok() {
        let _ = fs::remove_dir_all(aside(path));
    }
}

/// A thread does it, so that Ctrl-C works even while the main one waits for a decoder.
fn clean_up_on_signals() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        let hangup = (!is_ignored(SIGHUP)).then_some(SIGHUP);
        let wanted = [SIGINT, SIGTERM, SIGXFSZ].into_iter().chain(hangup);
        let Ok(mut signals) = Signals::new(wanted) else { return };
        std::thread::spawn(move || {
            // Once caught, SIGXFSZ becomes a failed write like any other.
            for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                let unfinished = lock(&UNFINISHED);
                for path in unfinished.iter() {
                    remove(path);
                }
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        });
    });
}

/// As under `nohup`.
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// The files that a command reads, under whatever name or link.
#[derive(Default)]
pub struct Inputs(std::collections::HashSet<(u64, u64)>);

impl Inputs {
    /// Adds a file or folder; for a path that runs on into an archive, the archive.
    pub fn add(&mut self, path: &Path) {
        self.0.extend(path.ancestors().find_map(identity));
    }

    pub fn add_if_there(&mut self, file: &Path) {
        self.0.extend(identity(file));
    }

    pub fn add_animation(&mut self, animation: &Animation) {
        self.add(Path::new(&animation.name));
        animation.blobs().for_each(|blob| self.add(blob.path().unwrap_or(blob.name().as_ref())));
    }

    fn contains(&self, path: &Path) -> bool {
        identity(path).is_some_and(|identity| self.0.contains(&identity))
    }
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    path.metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()))
}
