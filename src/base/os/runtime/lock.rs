//! The lock by which a player shows that it holds the display and the sound card.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::FileExt;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use rustix::fs::inotify::WatchFlags;
use rustix::fs::{FlockOperation, Mode, OFlags, fcntl_lock};
use rustix::io::Errno;
use rustix::process::{Flock, FlockType, Pid, Signal, fcntl_getlk};

use super::{LOCK, Runtime, Watch};
use crate::base::error::{Context, Error, Result};

/// How long past its exit deadline a player gets, and how long it then gets to die.
const MARGIN: Duration = Duration::from_secs(2);

/// While this lives, `quit` waits and other players are refused.
///
/// It is a POSIX record lock: the kernel drops it when its process dies, however that happens, and
/// no child inherits it.
#[derive(Debug)]
pub struct PlayerLock {
    _file: Option<File>,
}

/// Becomes readable when a player may have taken or released the lock.
pub struct LockWatch {
    file: File,
    watch: Watch,
    holder: Option<Pid>,
}

impl Runtime {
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
            Ok((Some(holder), _)) => Err(self.already_running(&holder)),
            Err(error) => {
                let cause =
                    format!("cannot lock it: {error}, so quit will not wait for this player");
                log::warn!("{}", self.lock_error(cause));
                Ok(PlayerLock { _file: None })
            }
        }
    }

    /// Fails if a player has the lock, and does not take it.
    pub fn require_no_player(&self) -> Result<()> {
        let flags = OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let file = rustix::fs::openat(&self.dir, LOCK, flags, Mode::empty()).ok();
        let holder = file.and_then(|file| player_on(&file.into()).ok()?);
        holder.map_or(Ok(()), |holder| Err(self.already_running(&holder)))
    }

    fn already_running(&self, holder: &Flock) -> Error {
        let pid = holder.pid.map(|pid| format!(" (pid {pid})")).unwrap_or_default();
        Error::new(format_args!("another player is already running{pid}"))
            .in_file(self.path.display())
            .remedy("stop it with bootplay quit, or use another --runtime-dir")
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

    pub fn watch_lock(&self) -> Result<LockWatch> {
        let start = || -> io::Result<_> {
            let file = self.open_lock()?;
            // A player writes its deadline once it has the lock, and closes the file to release it.
            let events = WatchFlags::MODIFY | WatchFlags::CLOSE_WRITE;
            let watch = Watch::new(Some(&self.path.join(LOCK)), events)?;
            Ok(LockWatch { file, watch, holder: None })
        };
        start().map_err(|error| self.lock_error(format_args!("cannot watch it: {error}")))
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

impl LockWatch {
    /// The player that held the lock at the last call and no longer does.
    pub fn released(&mut self) -> Option<Pid> {
        self.watch.drain();
        let holder = player_on(&self.file).ok().flatten().and_then(|lock| lock.pid);
        std::mem::replace(&mut self.holder, holder).filter(|&former| Some(former) != holder)
    }
}

impl AsFd for LockWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.watch.as_fd()
    }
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
