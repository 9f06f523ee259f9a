//! The socket through which the real root's player takes over from one that only holds a poster.
//!
//! Connecting is the request. The old player releases the display, sends the descriptors that it
//! serves clients on, drops the lock and stops writing. Its picture then lingers until the new one
//! sends the result, as one byte or none.

use std::io::{self, ErrorKind, IoSlice, IoSliceMut, Read, Write};
use std::mem::MaybeUninit;
use std::net::Shutdown;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::Duration;

use rustix::fs::{AtFlags, Mode};
use rustix::io::Errno;
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags, SocketAddrUnix, recvmsg, sendmsg,
};

use crate::base::crash::{self, Keeper, Note, Recalled, Topic};
use crate::base::os::{Runtime, socket};
use crate::base::{Context, Error, Result};

/// It is in the runtime folder, where the init scripts and `bootplay.service` look for it.
const SOCKET: &str = "takeover";
/// `bootplay-early give-way` creates this file in the runtime folder.
const CONSOLE_NEEDED: &str = "initramfs-needs-console";

/// How long each player waits for the other. The old one may be waiting for someone to finish
/// typing, and the new one for its decoder.
pub const PATIENCE: Duration = Duration::from_secs(60);
const SENDING_PATIENCE: Duration = Duration::from_secs(2);

/// A descriptor that the old player passes to the new one.
pub struct InheritedFd {
    pub kind: u8,
    pub fd: OwnedFd,
    /// What has been read from it, and is yet to be answered.
    pub unanswered: Vec<u8>,
}

/// One that is in use, as the next player would need it.
pub struct Connection<'a> {
    pub kind: FdKind,
    pub fd: BorrowedFd<'a>,
    pub unanswered: Vec<u8>,
}

/// An initramfs may be older than the real root, so a number keeps its meaning.
#[derive(Clone, Copy)]
pub enum FdKind {
    PlymouthSocket = 1,
    PlymouthClient = 2,
    PsplashPipe = 3,
}

impl Connection<'_> {
    pub fn to_note(&self) -> Note {
        Note::on(Topic::Connection).fd(self.fd).numbers([self.kind as u64]).bytes(&self.unanswered)
    }
}

impl InheritedFd {
    /// Those that were in use at a crash.
    pub fn recall() -> Vec<Self> {
        let inherit = |mut note: Recalled| {
            Some(Self {
                fd: note.fds.pop()?,
                kind: note.number(0) as u8,
                unanswered: note.bytes().into(),
            })
        };
        crash::recall(Topic::Connection).into_iter().filter_map(inherit).collect()
    }
}

/// What is to become of the old picture. An initramfs may be older than the real root, so a number
/// keeps its meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HandOverResult {
    /// The console is to come back. A player that dies says this too.
    Go = 0,
    /// It is the last picture of the boot.
    Linger = 1,
    /// The new player has its own up, which on a framebuffer may look the same.
    Replaced = 2,
}

impl HandOverResult {
    pub fn at_the_end(lingers: bool) -> Self {
        if lingers { Self::Linger } else { Self::Go }
    }
}

/// The old player's end, until a successor has asked.
pub struct Offer {
    listener: UnixListener,
    runtime: Runtime,
}

/// The old player's end, once a successor has asked.
pub struct Successor(UnixStream);

/// The new player's end. Dropping it takes the old picture down, if that is still up.
pub struct Predecessor {
    _keeper: Keeper,
    stream: UnixStream,
}

impl Offer {
    pub fn make(runtime: &Runtime) -> Result<Self> {
        // A player that was killed may have left its socket behind.
        if runtime.require_no_player().is_ok() {
            withdraw(runtime);
        }
        let listen = || -> io::Result<_> {
            let listener = UnixListener::bind(runtime.path().join(SOCKET))?;
            let offer = Self { listener, runtime: runtime.clone() };
            rustix::fs::chmodat(runtime.dir(), SOCKET, Mode::RUSR | Mode::WUSR, AtFlags::empty())?;
            offer.listener.set_nonblocking(true).map(|()| offer)
        };
        listen().context("cannot listen, so the poster stays for the whole boot").map_err(|error| {
            error.in_file(runtime.path().join(SOCKET).display()).remedy("start only one player")
        })
    }

    /// Whether the initramfs wants the console for a while, after which the video is still to play.
    pub fn is_giving_way(&self) -> bool {
        self.runtime.path().join(CONSOLE_NEEDED).exists()
    }

    /// Ignores a successor that has already given up waiting.
    pub fn accept(&self) -> Option<Successor> {
        let successor = Successor(self.listener.accept().ok()?.0);
        successor.0.set_write_timeout(Some(SENDING_PATIENCE)).ok()?;
        successor.result().is_none().then_some(successor)
    }
}

impl AsFd for Offer {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.listener.as_fd()
    }
}

impl Drop for Offer {
    fn drop(&mut self) {
        withdraw(&self.runtime);
    }
}

fn withdraw(runtime: &Runtime) {
    let _ = rustix::fs::unlinkat(runtime.dir(), SOCKET, AtFlags::empty());
}

impl Successor {
    /// Each descriptor goes with a byte for its kind, a two-byte length and its unanswered bytes.
    pub fn send(&self, connections: &[Connection<'_>]) -> Result<()> {
        let send = |Connection { kind, fd, unanswered }: &Connection<'_>| {
            let length = u16::try_from(unanswered.len()).map_err(io::Error::other)?;
            let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
            let (mut control, fds) = (SendAncillaryBuffer::new(&mut space), [fd.as_fd()]);
            control.push(SendAncillaryMessage::ScmRights(&fds));
            sendmsg(&self.0, &[IoSlice::new(&[*kind as u8])], &mut control, SendFlags::NOSIGNAL)?;
            (&self.0).write_all(&[&length.to_le_bytes()[..], unanswered].concat())
        };
        connections.iter().try_for_each(send).context("the next player does not take the clients")
    }

    /// Tells the successor that the display and the lock are free.
    pub fn let_start(&self) {
        let _ = self.0.shutdown(Shutdown::Write);
    }

    /// `None` while it has yet to show a picture or to leave.
    pub fn result(&self) -> Option<HandOverResult> {
        let mut byte = [0];
        let received = rustix::net::recv(&self.0, &mut byte, RecvFlags::DONTWAIT | RecvFlags::PEEK);
        if let Err(Errno::AGAIN | Errno::INTR) = received {
            return None;
        }
        let known = [HandOverResult::Linger, HandOverResult::Replaced];
        Some(known.into_iter().find(|said| [*said as u8] == byte).unwrap_or(HandOverResult::Go))
    }
}

impl Predecessor {
    /// `None` if no player offers to make way.
    pub fn ask(runtime: &Runtime) -> Option<Self> {
        let address = SocketAddrUnix::new(runtime.path().join(SOCKET)).ok()?;
        socket::connect(&address, PATIENCE).ok().map(Self::new)
    }

    /// One whose poster was still up at a crash.
    pub fn recall() -> Option<Self> {
        crash::recall_fd(Topic::Predecessor).map(|fd| Self::new(fd.into()))
    }

    fn new(stream: UnixStream) -> Self {
        Self { _keeper: Keeper::of(Note::on(Topic::Predecessor).fd(&stream)), stream }
    }

    /// Returns when the old player has made way, or has ended.
    pub fn inherit(&self) -> Result<Vec<InheritedFd>> {
        let mut inherited = Vec::new();
        loop {
            match self.receive() {
                Ok(inherited_fd) => inherited.extend(inherited_fd),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(_) => return Ok(inherited),
            }
        }
        let cause = format!("the poster's player has not made way within {PATIENCE:?}");
        Err(Error::new(cause).remedy("answer its prompt, or end it with bootplay quit"))
    }

    pub fn dismiss(self, result: HandOverResult) {
        let flags = SendFlags::DONTWAIT | SendFlags::NOSIGNAL;
        let _ = rustix::net::send(&self.stream, &[result as u8], flags);
    }

    /// `None` if there was no room for the descriptor.
    fn receive(&self) -> io::Result<Option<InheritedFd>> {
        let (mut kind, mut length) = ([0], [0; 2]);
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let mut control = RecvAncillaryBuffer::new(&mut space);
        recvmsg(
            &self.stream,
            &mut [IoSliceMut::new(&mut kind)],
            &mut control,
            RecvFlags::CMSG_CLOEXEC,
        )?;
        let fd = control.drain().find_map(|message| match message {
            RecvAncillaryMessage::ScmRights(mut fds) => fds.next(),
            _ => None,
        });
        (&self.stream).read_exact(&mut length)?;
        let mut unanswered = vec![0; u16::from_le_bytes(length).into()];
        (&self.stream).read_exact(&mut unanswered)?;
        Ok(fd.map(|fd| InheritedFd { kind: kind[0], fd, unanswered }))
    }
}
