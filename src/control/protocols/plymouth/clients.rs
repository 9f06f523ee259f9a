//! The connections to Plymouth's socket, and what each of them waits for.

use std::io::{ErrorKind, IoSlice, Read};
use std::net::Shutdown;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;

use rustix::net::{SendAncillaryBuffer, SendFlags, sendmsg};

use super::wire::{self, Reply, Request};
use crate::base::Readable;
use crate::base::os::{peer, socket};
use crate::control::protocols::prompt::ClientId;
use crate::control::takeover::{Connection, FdKind};

const MOST_WAITS_OF_A_CLIENT: usize = 16;

/// What an answer has been put off for.
#[derive(Clone, PartialEq, Eq)]
pub enum Wait {
    Console,
    Release,
    End,
    Typing,
    /// One of these, or any if there are none.
    Key(String),
}

/// Oldest first.
#[derive(Default)]
pub struct Clients {
    all: Vec<Client>,
    count: u64,
}

struct Client {
    id: ClientId,
    stream: UnixStream,
    is_root: bool,
    /// The beginning of a request.
    received: Vec<u8>,
    /// Each with its request, for a successor to read again.
    waits: Vec<(Wait, Vec<u8>)>,
    has_left: bool,
}

impl Clients {
    pub fn connections(&self) -> impl Iterator<Item = Connection<'_>> {
        self.all.iter().map(|client| {
            let requests = client.waits.iter().flat_map(|(_, request)| request);
            let unanswered = requests.chain(&client.received).copied().collect();
            Connection { kind: FdKind::PlymouthClient, fd: client.stream.as_fd(), unanswered }
        })
    }

    /// The id that a client gets from a player that inherits the [`Self::connections`].
    pub fn id_when_inherited(&self, id: ClientId) -> ClientId {
        let position = self.all.iter().position(|client| client.id == id);
        ClientId(position.map_or(0, |position| position as u64 + 1))
    }

    pub fn add(&mut self, stream: UnixStream, received: Vec<u8>) {
        if stream.set_nonblocking(true).is_err() {
            return;
        }
        if self.all.len() >= socket::most_clients() {
            // Idlers must not keep a newcomer out, least of all those with no rights.
            let worth = |(_, old): &(usize, &Client)| (old.is_root, !old.waits.is_empty());
            let (unwanted, _) = self.all.iter().enumerate().min_by_key(worth).unzip();
            self.all.remove(unwanted.unwrap_or(0));
        }
        self.count += 1;
        let (id, is_root) = (ClientId(self.count), peer::is_root(&stream));
        self.all.push(Client { id, stream, is_root, received, waits: Vec::new(), has_left: false });
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.all.iter().map(|client| client.stream.as_fd())
    }

    pub fn has(&self, id: ClientId) -> bool {
        self.all.iter().any(|client| client.id == id)
    }

    /// Returns root's requests, even if the client has hung up since. Everyone else is refused here.
    pub fn receive(&mut self, readable: &Readable) -> Vec<(ClientId, Request)> {
        let mut requests = Vec::new();
        for client in self.all.iter_mut().filter(|client| readable.has(client.stream.as_fd())) {
            for request in client.receive() {
                if client.is_root {
                    requests.push((client.id, request));
                } else {
                    client.send(&Reply::Nak);
                }
            }
        }
        requests
    }

    pub fn forget_those_who_left(&mut self) {
        self.all.retain(|client| !client.has_left);
    }

    pub fn reply(&self, id: ClientId, reply: &Reply<&[u8]>) {
        if let Some(client) = self.all.iter().find(|client| client.id == id) {
            client.send(reply);
        }
    }

    /// Returns false, having refused the request, if the client waits for too much already.
    pub fn put_off(&mut self, id: ClientId, wait: Wait, request: Vec<u8>) -> bool {
        let Some(client) = self.all.iter_mut().find(|each| each.id == id) else { return false };
        let has_room = client.waits.len() < MOST_WAITS_OF_A_CLIENT;
        if has_room {
            client.waits.push((wait, request));
        } else {
            client.send(&Reply::Nak);
        }
        has_room
    }

    pub fn any_waits(&self, is_wanted: impl Fn(&Wait) -> bool) -> bool {
        self.all.iter().flat_map(|client| &client.waits).any(|(wait, _)| is_wanted(wait))
    }

    /// Answers the oldest request of this kind. Returns whether there was one.
    pub fn answer_first(
        &mut self,
        is_wanted: impl Fn(ClientId, &Wait) -> bool,
        reply: &Reply<&[u8]>,
    ) -> bool {
        for client in &mut self.all {
            let index = client.waits.iter().position(|(wait, _)| is_wanted(client.id, wait));
            if let Some(index) = index {
                client.waits.remove(index);
                client.send(reply);
                return true;
            }
        }
        false
    }

    pub fn acknowledge(&mut self, over: &Wait) {
        while self.answer_first(|_, wait| wait == over, &Reply::Ack) {}
    }

    /// Dropping the clients then hangs up on them all, which is what `plymouth --wait` waits for.
    pub fn acknowledge_the_end(mut self) {
        for wait in [Wait::Console, Wait::Release, Wait::End] {
            self.acknowledge(&wait);
        }
    }
}

impl Client {
    /// Reads once, so that a flood starves nobody else.
    fn receive(&mut self) -> Vec<Request> {
        let mut bytes = [0; 512];
        match (&self.stream).read(&mut bytes) {
            Ok(length @ 1..) => self.received.extend(&bytes[..length]),
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            _ => self.has_left = true,
        }
        let mut requests = Vec::new();
        if !wire::take_requests(&mut self.received, &mut requests) {
            log::debug!("a client of Plymouth's socket sends rubbish, and is hung up on");
            self.has_left = true;
        }
        requests
    }

    /// A client that does not read its answers gets no more of them, and is still obeyed.
    fn send(&self, reply: &Reply<&[u8]>) {
        let (head, text) = reply.encode();
        let (pieces, flags) = ([IoSlice::new(&head), IoSlice::new(text)], SendFlags::NOSIGNAL);
        let sent = sendmsg(&self.stream, &pieces, &mut SendAncillaryBuffer::default(), flags);
        if sent != Ok(head.len() + text.len()) {
            let _ = self.stream.shutdown(Shutdown::Write);
        }
    }
}
