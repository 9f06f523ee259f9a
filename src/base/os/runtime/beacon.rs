//! Leads `quit` to a player whose runtime folder is gone, or has no room for the lock.
//!
//! It is an abstract socket, which needs no file system. The player never accepts a connection. The
//! kernel tells a caller whose socket it is, and hangs up when the player closes it.

use std::os::fd::{AsFd, OwnedFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::net::SocketAddrUnix;
use rustix::process::Pid;

use super::{SYSTEM_DIR, location};
use crate::base::crash::{self, Keeper, Note, Topic};
use crate::base::os::{peer, socket};
use crate::base::sync;

/// The player's end, for as long as it would hold the lock.
pub struct Beacon {
    _keeper: Keeper,
    _socket: OwnedFd,
}

/// The caller's end.
pub struct Sighting {
    pub player: Pid,
    stream: UnixStream,
}

impl Beacon {
    /// `folder` is as for [`super::Runtime::open`]. `None` if another player has the same one.
    pub fn light(folder: Option<&Path>) -> Option<Self> {
        let bind = || UnixListener::bind_addr(&SocketAddr::from_abstract_name(name(folder))?);
        let socket = crash::recall_fd(Topic::Beacon).or_else(|| bind().ok().map(OwnedFd::from))?;
        Some(Self { _keeper: Keeper::of(Note::on(Topic::Beacon).fd(&socket)), _socket: socket })
    }
}

impl Sighting {
    /// Anyone can listen there, so only root and this user are believed.
    pub fn find(folder: Option<&Path>) -> Option<Self> {
        let address = SocketAddrUnix::new_abstract_name(name(folder).as_bytes()).ok()?;
        let stream = socket::connect(&address, Duration::from_millis(1)).ok()?;
        let owner = peer::credentials(&stream).ok()?;
        let is_trusted = [0, rustix::process::geteuid().as_raw()].contains(&owner.uid);
        let player = Pid::from_raw(owner.pid.try_into().ok()?).filter(|_| is_trusted)?;
        (!sees_another_folder(player, folder)).then_some(Self { player, stream })
    }

    pub fn is_gone_within(&self, time: Duration) -> bool {
        let fd = self.stream.as_fd();
        sync::sleep(&[fd], Some(Instant::now() + time)).has(fd)
    }
}

/// The path may be too long for a socket's name.
fn name(folder: Option<&Path>) -> String {
    let path = resolved(folder);
    format!("bootplay/player-{:08x}", crc32fast::hash(path.as_os_str().as_encoded_bytes()))
}

/// The same for `/var/run/bootplay` as for `/run/bootplay`, even if neither is there.
fn resolved(folder: Option<&Path>) -> PathBuf {
    let path = location(folder);
    // A boot need not wait for the C library's `realpath` to be read.
    if path.as_os_str() == SYSTEM_DIR {
        return path;
    }
    let through =
        |start: &Path| Some(start.canonicalize().ok()?.join(path.strip_prefix(start).ok()?));
    path.ancestors().find_map(through).unwrap_or_default().components().collect()
}

/// A chroot or a container may share our sockets, and have a `/run` of its own.
fn sees_another_folder(player: Pid, folder: Option<&Path>) -> bool {
    let folder = resolved(folder);
    let identity = |root: &str| {
        let parent = folder.parent()?.strip_prefix("/").ok()?;
        Path::new(root).join(parent).metadata().ok().map(|it| (it.dev(), it.ino()))
    };
    let (ours, theirs) = (identity("/"), identity(&format!("/proc/{player}/root")));
    ours.zip(theirs).is_some_and(|(ours, theirs)| ours != theirs)
}
