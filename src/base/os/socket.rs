//! Unix sockets whose other end may be frozen, or may come in a flood.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::{Duration, Instant};

use rustix::io::Errno;
use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType};
use rustix::process::{Resource, getrlimit};

const MOST_CLIENTS: u64 = 128;
/// How long new connections wait while there is no descriptor for one.
const REST: Duration = Duration::from_millis(100);

/// Neither this nor a later read or write waits for longer than `patience`.
pub fn connect(address: &SocketAddrUnix, patience: Duration) -> io::Result<UnixStream> {
    let (family, kind) = (AddressFamily::UNIX, SocketType::STREAM);
    let stream =
        UnixStream::from(rustix::net::socket_with(family, kind, SocketFlags::CLOEXEC, None)?);
    stream.set_write_timeout(Some(patience))?;
    stream.set_read_timeout(Some(patience))?;
    rustix::net::connect(&stream, address)?;
    Ok(stream)
}

/// How many connections a server keeps. Most of its descriptors are left for its own work.
pub fn most_clients() -> usize {
    let descriptors = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    (descriptors / 8).clamp(2, MOST_CLIENTS) as usize
}

/// One that does not block, and whose server does not spin when it runs out of descriptors.
pub struct Listener {
    socket: UnixListener,
    /// While this is set, the socket stays readable to no purpose.
    rests_until: Option<Instant>,
}

impl Listener {
    pub fn new(socket: UnixListener) -> io::Result<Self> {
        socket.set_nonblocking(true).map(|()| Self { socket, rests_until: None })
    }

    /// Takes so few that a flood neither starves the other clients nor pushes one out unheard.
    pub fn accept_some(&mut self) -> Vec<UnixStream> {
        self.rests_until = None;
        let mut streams = Vec::new();
        for _ in 0..most_clients().div_ceil(4) {
            match self.socket.accept() {
                Ok((stream, _)) => streams.push(stream),
                Err(error) => {
                    let is_empty = Errno::from_io_error(&error) == Some(Errno::AGAIN);
                    self.rests_until = (!is_empty).then(|| Instant::now() + REST);
                    break;
                }
            }
        }
        streams
    }

    /// What to wait on, beside the [`Self::deadline`].
    pub fn fd_to_poll(&self) -> Option<BorrowedFd<'_>> {
        self.rests_until.is_none().then(|| self.socket.as_fd())
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.rests_until
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}
