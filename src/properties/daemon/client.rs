//! One connection: who is at its other end, and what they have sent so far.

use std::fmt;
use std::io::{self, ErrorKind, Read};
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use rustix::net::SendFlags;

use crate::base::os::peer::{self, Credentials};
use crate::properties::Status;
use crate::properties::wire::{self, Request};

/// How long a client has to send its request.
const PATIENCE: Duration = Duration::from_secs(2);

pub struct Client {
    pub stream: UnixStream,
    pid: u32,
    uid: u32,
    pub is_permitted: bool,
    pub deadline: Instant,
    pub received: Vec<u8>,
}

impl Client {
    /// Root, our own user and the members of `group` are permitted.
    pub fn new(stream: UnixStream, group: Option<u32>) -> io::Result<Self> {
        stream.set_nonblocking(true)?;
        let Credentials { pid, uid, gid } = peer::credentials(&stream)?;
        let is_member =
            |group| gid == group || peer::supplementary_groups(&stream).contains(&group);
        let is_permitted =
            [0, rustix::process::geteuid().as_raw()].contains(&uid) || group.is_some_and(is_member);
        let deadline = Instant::now() + PATIENCE;
        Ok(Self { stream, pid, uid, is_permitted, deadline, received: Vec::new() })
    }

    /// Takes in what has arrived, and says whether more may follow in time.
    pub fn receive(&mut self) -> bool {
        let room = wire::MAX_REQUEST_BYTES - self.received.len();
        let outcome = (&self.stream).take(room as u64).read_to_end(&mut self.received);
        outcome.is_err_and(|e| e.kind() == ErrorKind::WouldBlock) && Instant::now() < self.deadline
    }

    pub fn answer(self, outcome: Result<(), Status>) {
        if wire::expects_reply(&self.received) {
            let code = outcome.map_or_else(|status| status as u32, |()| wire::DONE);
            // Four bytes always fit, and a client that has left needs no answer.
            let _ = rustix::net::send(&self.stream, &code.to_ne_bytes(), SendFlags::NOSIGNAL);
        }
    }

    /// Answers as if the client's time had run out.
    pub fn dismiss(self) {
        if let Request::Incomplete(status) = wire::decode(&self.received) {
            self.answer(Err(status));
        }
    }
}

impl fmt::Display for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "pid {}, uid {}", self.pid, self.uid)
    }
}
