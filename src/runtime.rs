//! The runtime folder, and the lock in it by which a player shows that it runs.
//!
//! Folders are held open and used through their descriptors, so that they stay in reach after
//! `switch_root` has moved `/run` away.

use std::fs::{DirBuilder, File};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::{DirBuilderExt, FileExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use rustix::fs::{Access, FlockOperation, Mode, OFlags, fcntl_lock};
use rustix::io::Errno;
use rustix::process::{Flock, FlockType, Pid, Signal, fcntl_getlk};

use crate::error::{Context, Error, Result};

const SYSTEM_DIR: &str = "/run/bootplay";
const STORE: &str = "properties";
const LOCK: &str = "player.lock";

/// How long past its exit deadline a player gets, and how long it then gets to die.
const MARGIN: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub struct Runtime {
    path: PathBuf,
    dir: Arc<OwnedFd>,
    store: Arc<OwnedFd>,
}

#[derive(Debug)]
pub enum OpenError {
    /// Someone else could stop the splash or forge properties through it.
    Unsafe(Error),
    /// It can be neither opened nor created. A player can do without.
    Unavailable(Error),
}

impl From<OpenError> for Error {
    fn from(error: OpenError) -> Self {
        let (OpenError::Unsafe(error) | OpenError::Unavailable(error)) = error;
        error
    }
}

/// While this lives, `quit` waits and other players are refused.
///
/// It is a POSIX record lock: the kernel drops it when its process dies, however that happens, and
/// no child inherits it.
#[derive(Debug)]
pub struct PlayerLock {
    _file: Option<File>,
}

impl Runtime {
    /// Opens the folder, or the default one, creating it if need be.
    pub fn open(path: Option<&Path>) -> Result<Self, OpenError> {
        let path = path.map_or_else(default_path, Path::to_owned);
        let path = std::path::absolute(&path).unwrap_or(path);
        let dir = open_trusted(&path)?.into();
        let store = open_trusted(&path.join(STORE))?.into();
        Ok(Self { path, dir, store })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The folder of the properties.
    pub fn store(&self) -> &OwnedFd {
        &self.store
    }

    pub fn store_path(&self) -> PathBuf {
        self.path.join(STORE)
    }

    /// Where the property service listens, or a link to that.
    pub fn socket_path(&self) -> PathBuf {
        self.path.join("property_service")
    }

    /// Claims the place of the one player. It fails only if another player has it: where the lock
    /// cannot be written there is a warning, and `quit` will not wait.
    pub fn lock_player(&self, exit_deadline: Duration) -> Result<PlayerLock> {
        let locked = self.open_lock().and_then(|file| Ok((take(&file)?, file)));
        match locked {
            Ok((None, file)) => {
                // Of fixed width, so that one write replaces what an earlier player left.
                let note = format!("{:<19}\n", exit_deadline.as_millis());
                if let Err(error) = file.write_all_at(note.as_bytes(), 0) {
                    log::warn!("{}", self.lock_error(format_args!("cannot write it: {error}")));
                }
                Ok(PlayerLock { _file: Some(file) })
            }
            Ok((Some(holder), _)) => {
                let pid = holder.pid.map(|pid| format!(" (pid {pid})")).unwrap_or_default();
                Err(Error::new(format_args!("another player is already running{pid}"))
                    .in_file(self.path.display())
                    .remedy("stop it with bootplay quit, or use another --runtime-dir"))
            }
            Err(error) => {
                let cause =
                    format!("cannot lock it: {error}, so quit will not wait for this player");
                log::warn!("{}", self.lock_error(cause));
                Ok(PlayerLock { _file: None })
            }
        }
    }

    /// Returns once no player holds the lock. One that outstays its own exit deadline is killed,
    /// because the boot is waiting for the display.
    pub fn wait_for_player(&self) -> Result<()> {
        let file = self.open_lock().map_err(|e| self.lock_error(format!("cannot open it: {e}")))?;
        let Ok(Some(player)) = player_on(&file) else { return Ok(()) };
        let file = Arc::new(file);
        let (sender, freed) = mpsc::channel();
        let waiting = Arc::clone(&file);
        let wait = move || sender.send(fcntl_lock(&waiting, FlockOperation::LockShared));
        thread::Builder::new().spawn(wait).context("cannot wait for the player")?;
        let freed_within = |time| matches!(freed.recv_timeout(time), Ok(Ok(())));

        // The margin comes first, so that a player that has only just started has noted its deadline.
        if freed_within(MARGIN) || freed_within(noted_deadline(&file)) {
            return Ok(());
        }
        let Ok(Some(holder)) = player_on(&file) else { return Ok(()) };
        if let Some(pid) = holder.pid.filter(|&pid| Some(pid) == player.pid) {
            kill(pid)?;
        }
        if freed_within(MARGIN) {
            return Ok(());
        }
        Err(Error::new("the player is past its exit deadline and still holds the display")
            .remedy("look for a stuck driver in the kernel's log"))
    }

    /// Lets the members of a group play and wait for the player, as the folder's owner can.
    pub fn share_lock(&self, group: u32) -> Result<()> {
        let share = |file: File| {
            std::os::unix::fs::fchown(&file, None, Some(group))?;
            Ok(rustix::fs::fchmod(&file, Mode::from_raw_mode(0o660))?)
        };
        self.open_lock()
            .and_then(share)
            .map_err(|e| self.lock_error(format!("cannot share it: {e}")))
    }

    /// The file is private, since whoever can open it can lock the player out.
    fn open_lock(&self) -> io::Result<File> {
        let flags = OFlags::RDWR | OFlags::CREATE | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        Ok(rustix::fs::openat(&self.dir, LOCK, flags, Mode::from_raw_mode(0o600))?.into())
    }

    fn lock_error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(cause).in_file(self.path.join(LOCK).display())
    }
}

fn default_path() -> PathBuf {
    let system = Path::new(SYSTEM_DIR);
    let writable = |path: &Path| rustix::fs::access(path, Access::WRITE_OK).is_ok();
    let may_use_system =
        || writable(Path::new("/run")) || writable(system) || writable(&system.join(LOCK));
    match std::env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from) {
        Some(own) if own.is_absolute() && !may_use_system() => own.join("bootplay"),
        _ => system.to_owned(),
    }
}

/// Opens a folder that nobody but this user and root can change.
fn open_trusted(path: &Path) -> Result<OwnedFd, OpenError> {
    let open = || -> io::Result<_> {
        DirBuilder::new().recursive(true).mode(0o755).create(path)?;
        let dir = rustix::fs::open(path, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?;
        Ok((rustix::fs::fstat(&dir)?, dir))
    };
    let error = |cause: String, remedy| Error::new(cause).in_file(path.display()).remedy(remedy);
    let (status, dir) = open().map_err(|cause| {
        let cause = format!("cannot create the runtime folder: {cause}");
        OpenError::Unavailable(error(cause, "name a writable one with --runtime-dir"))
    })?;
    if ![0, rustix::process::geteuid().as_raw()].contains(&status.st_uid) {
        let cause = format!("the runtime folder belongs to someone else (uid {})", status.st_uid);
        return Err(OpenError::Unsafe(error(cause, "remove it, or use another --runtime-dir")));
    }
    if Mode::from_raw_mode(status.st_mode).intersects(Mode::WGRP | Mode::WOTH) {
        let cause = "others may write to the runtime folder".to_owned();
        return Err(OpenError::Unsafe(error(cause, "chmod go-w it, or use another --runtime-dir")));
    }
    Ok(dir)
}

/// Takes the lock, or returns the player that has it.
fn take(file: &File) -> io::Result<Option<Flock>> {
    let deadline = Instant::now() + MARGIN;
    loop {
        match fcntl_lock(file, FlockOperation::NonBlockingLockExclusive) {
            Ok(()) => return Ok(None),
            Err(Errno::AGAIN | Errno::ACCESS) if Instant::now() < deadline => {}
            Err(error) => return Err(error.into()),
        }
        if let Some(player) = player_on(file)? {
            return Ok(Some(player));
        }
        // Not a player, then, but a `quit` in the instant between waking and leaving.
        thread::sleep(Duration::from_millis(1));
    }
}

/// Players lock the file for writing, and only they keep a reader out.
fn player_on(file: &File) -> io::Result<Option<Flock>> {
    fcntl_getlk(file, &FlockType::ReadLock.into()).map_err(io::Error::from)
}

fn noted_deadline(file: &File) -> Duration {
    let mut note = [0; 20];
    let length = file.read_at(&mut note, 0).unwrap_or(0);
    let millis = String::from_utf8_lossy(&note[..length]).trim().parse::<u32>();
    Duration::from_millis(millis.unwrap_or(0).into())
}

fn kill(player: Pid) -> Result<()> {
    log::warn!("the player (pid {player}) is past its exit deadline, so it is killed");
    match rustix::process::kill_process(player, Signal::KILL) {
        Err(Errno::SRCH) => Ok(()),
        outcome => outcome.context("cannot kill the player"),
    }
}
