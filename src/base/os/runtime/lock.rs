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
use rustix::process::{Flock, FlockType, Pid, fcntl_getlk};

use super::ending::{self, MARGIN, USUAL_EXIT_DEADLINE};
use super::{LOCK, Runtime, Watch};
use crate::base::crash::{self, Keeper, Note, Topic};
use crate::base::error::{Error, Result};

/// While this lives, `quit` waits and other players are refused.
///
/// It is a POSIX record lock: the kernel drops it when its process dies, however that happens, and
/// no child inherits it.
#[derive(Debug)]
pub struct PlayerLock {
    _held: Option<(Keeper, File)>,
}

/// A player that has been found with the lock.
pub struct Holder {
    /// `None` for one in another pid namespace.
    pub pid: Option<Pid>,
    file: Arc<File>,
}

/// Becomes readable when a player may have taken or released the lock.
pub struct LockWatch {
    file: File,
    watch: Watch,
    holder: Option<Pid>,
}

impl Runtime {
    /// Claims the place of the one player. It fails only if another player has it: where the lock
    /// cannot be written there is a warning, and `quit` goes by the beacon.
    pub fn lock_player(&self, exit_deadline: Duration) -> Result<PlayerLock> {
        // Closing any descriptor of the file would release a lock that we have kept over a crash.
        let inherited = crash::recall_fd(Topic::Lock).map(File::from);
        let locked = inherited
            .map_or_else(|| self.open_lock(), Ok)
            .and_then(|file| Ok((take(&file)?, file)));
        match locked {
            Ok((None, file)) => {
                // Of fixed width, so that one write replaces what an earlier player left.
                let note = format!("{:<19}\n", exit_deadline.as_millis());
                if let Err(error) = file.write_all_at(note.as_bytes(), 0) {
                    log::warn!("{}", self.lock_error(format_args!("cannot write it: {error}")));
                }
                Ok(PlayerLock { _held: Some((Keeper::of(Note::on(Topic::Lock).fd(&file)), file)) })
            }
            Ok((Some(holder), _)) => Err(self.already_running(&holder)),
            Err(error) => {
                let cause = format!("cannot lock it: {error}, so a second player is not kept out");
                log::warn!("{}", self.lock_error(cause));
                Ok(PlayerLock { _held: None })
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

    /// The player that holds the lock, if one does.
    pub fn find_player(&self) -> Result<Option<Holder>> {
        let file = match self.open_lock() {
            Ok(file) => file,
            // There is no such file, then, and so no player has it.
            Err(error) if error.kind() == io::ErrorKind::StorageFull => return Ok(None),
            Err(error) => return Err(self.lock_error(format_args!("cannot open it: {error}"))),
        };
        let holder = player_on(&file).ok().flatten();
        Ok(holder.map(|holder| Holder { pid: holder.pid, file: Arc::new(file) }))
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

impl Holder {
    /// Returns once no player holds the lock. One that outstays its own exit deadline is killed.
    pub fn outwait(self) -> Result<()> {
        const POLL: Duration = Duration::from_millis(10);
        let ((sender, freed), waiting) = (mpsc::channel(), self.file.clone());
        let wait = move || sender.send(fcntl_lock(&waiting, FlockOperation::LockShared));
        let has_thread = thread::Builder::new().spawn(wait).is_ok();
        let holder = || player_on(&self.file).ok().flatten();
        let is_gone_within = |time: Duration| {
            if has_thread {
                return matches!(freed.recv_timeout(time), Ok(Ok(())));
            }
            let deadline = Instant::now() + time;
            while holder().is_some() && Instant::now() < deadline {
                thread::sleep(POLL);
            }
            holder().is_none()
        };
        let same_player = || self.pid.filter(|_| holder().is_some_and(|it| it.pid == self.pid));
        ending::outwait(is_gone_within, || noted_deadline(&self.file), same_player)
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
    millis.map_or(USUAL_EXIT_DEADLINE, |millis| Duration::from_millis(millis.into()))
}
