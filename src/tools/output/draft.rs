//! A file or a folder in the making, of which nothing is left however the process ends.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, Once};

use rustix::fs::{AtFlags, CWD, Mode, OFlags, RenameFlags};
use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::base::os::signals;
use crate::base::{lock, sync};

/// The id of the process follows.
const PREFIX: &str = ".bootplay-";

/// What a signal has to remove. Holding the lock keeps it from doing so in mid-rename.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub struct Draft {
    /// Beside its destination.
    pub hidden: PathBuf,
    /// It holds a lock, by which other processes know that it is in use.
    opened: File,
    form: Form,
}

enum Form {
    /// A file that gets its hidden name only when it is whole.
    Nameless,
    /// With the process that removes it if we are killed.
    Named(Option<Child>),
}

impl Draft {
    pub fn file(destination: &Path) -> io::Result<(Self, File)> {
        let draft = Self::create(destination, |hidden| {
            // FAT and NFS have no nameless files.
            match nameless(hidden) {
                Ok(file) => Ok((file, Form::Nameless)),
                Err(_) => Ok((File::create_new(hidden)?, Form::Named(start_janitor(hidden)))),
            }
        })?;
        let file = draft.opened.try_clone()?;
        Ok((draft, file))
    }

    pub fn folder(destination: &Path) -> io::Result<Self> {
        Self::create(destination, |hidden| {
            fs::create_dir(hidden)?;
            Ok((File::open(hidden)?, Form::Named(start_janitor(hidden))))
        })
    }

    fn create(destination: &Path, make: fn(&Path) -> io::Result<(File, Form)>) -> io::Result<Self> {
        let hidden = destination.with_file_name(format!("{PREFIX}{}", std::process::id()));
        let parent = hidden.parent().unwrap_or(Path::new("/"));
        clean_up_on_signals();
        let mut unfinished = lock(&UNFINISHED);
        fs::create_dir_all(parent)?;
        sweep(parent);
        let (opened, form) = make(&hidden)?;
        // Some file systems have no locks, and there the process's id has to do.
        let _ = opened.try_lock();
        unfinished.push(hidden.clone());
        Ok(Self { hidden, opened, form })
    }

    /// Another file beside it, which never has a name for long.
    pub fn scratch_file(&self) -> io::Result<File> {
        nameless(&self.hidden).or_else(|_| {
            let path = with_suffix(&self.hidden, "-scratch");
            let file = File::create_new(&path)?;
            fs::remove_file(path).map(|()| file)
        })
    }

    pub fn publish(&self, destination: &Path) -> io::Result<()> {
        self.opened.sync_all()?;
        let _signals_wait = lock(&UNFINISHED);
        if let Form::Nameless = self.form {
            let source = path_of(&self.opened);
            rustix::fs::linkat(CWD, source, CWD, &self.hidden, AtFlags::SYMLINK_FOLLOW)?;
        }
        if !destination.is_dir() {
            return fs::rename(&self.hidden, destination);
        }
        // A rename replaces only an empty folder. The old one is removed when this is dropped.
        if rustix::fs::renameat_with(CWD, &self.hidden, CWD, destination, RenameFlags::EXCHANGE)
            .is_ok()
        {
            return Ok(());
        }
        let old = with_suffix(&self.hidden, "-old");
        fs::rename(destination, &old)?;
        fs::rename(&self.hidden, destination)?;
        fs::rename(&old, &self.hidden)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let mut unfinished = lock(&UNFINISHED);
        remove(&self.hidden);
        unfinished.retain(|path| *path != self.hidden);
        if let Form::Named(Some(janitor)) = &mut self.form {
            let _ = janitor.kill().and_then(|()| janitor.wait());
        }
    }
}

/// It fails unless the file can be given a name later.
fn nameless(beside: &Path) -> io::Result<File> {
    let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
    let folder = beside.parent().unwrap_or(beside);
    let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666))?);
    fs::metadata(path_of(&file)).map(|_| file)
}

fn path_of(file: &File) -> String {
    format!("/proc/self/fd/{}", file.as_raw_fd())
}

/// It waits for the end of a pipe that only we hold. The path is its argument, and no part of its script.
fn start_janitor(hidden: &Path) -> Option<Child> {
    let mut command = Command::new("/bin/sh");
    command
        .args(["-c", r#"read -r _; exec rm -rf -- "$0" "$0-gone" "$0-scratch""#])
        .arg(hidden)
        .process_group(0);
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()
}

/// Removes what a power cut has left, or an earlier process that had our id.
fn sweep(folder: &Path) {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let Some(maker) = entry.file_name().to_str().and_then(maker_of) else { continue };
        let is_gone =
            maker == rustix::process::getpid() || test_kill_process(maker) == Err(Errno::SRCH);
        let opened =
            rustix::fs::open(entry.path(), OFlags::NONBLOCK | OFlags::NOFOLLOW, Mode::empty());
        let is_locked = |file: File| matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock));
        if is_gone && !opened.is_ok_and(|file| is_locked(file.into())) {
            remove(&entry.path());
        }
    }
}

/// A name that ends in `-old` has none, because that may be the only copy of an earlier output.
fn maker_of(name: &str) -> Option<Pid> {
    let id = name.strip_prefix(PREFIX)?.trim_end_matches("-gone").trim_end_matches("-scratch");
    Pid::from_raw(id.parse::<u32>().ok()?.try_into().ok()?)
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut longer = OsString::from(path);
    longer.push(suffix);
    longer.into()
}

fn remove(path: &Path) {
    // Once a folder has another name, a thread that is still writing can add nothing to it.
    let aside = with_suffix(path, "-gone");
    if fs::remove_file(path).is_err() && fs::rename(path, &aside).is_ok() {
        let _ = fs::remove_dir_all(aside);
    }
}

/// A thread does it, so that Ctrl-C works even while the main one waits for a decoder.
fn clean_up_on_signals() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        let Ok(mut caught) = Signals::new([0; 0]) else { return };
        let handle = caught.handle();
        let watch = move || {
            for signal in caught.forever() {
                let unfinished = lock(&UNFINISHED);
                for path in unfinished.iter() {
                    remove(path);
                }
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        };
        // Without the thread, the signals must keep their own effect.
        if sync::spawn("signals", watch).is_ok() {
            let hangup = (!signals::is_ignored(SIGHUP)).then_some(SIGHUP);
            for signal in [SIGINT, SIGTERM].into_iter().chain(hangup) {
                let _ = handle.add_signal(signal);
            }
        }
    });
}
