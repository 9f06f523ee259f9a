//! The property service: Android's socket, and enough of its init to run a boot animation.
//!
//! One thread waits on every descriptor at once and never on a single client.

mod accounts;
mod client;
mod launch;
pub mod rc;
mod services;
mod socket;

use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGTERM};

pub use self::accounts::Accounts;
use self::client::Client;
use self::launch::Launcher;
use self::services::Services;
use self::socket::Socket;
use crate::base::os::socket::most_clients;
use crate::base::os::{LockWatch, Runtime};
use crate::base::{Context, Result};
use crate::properties::wire::{self, Request};
use crate::properties::{Properties, Property, Publisher, Refusal, Status};

pub struct Server {
    socket: Socket,
    group: Option<u32>,
    /// Oldest first.
    clients: Vec<Client>,
    properties: Properties,
    area: Option<Publisher>,
    services: Services,
    lock: LockWatch,
    signals: Signals,
}

impl Server {
    pub fn start(
        root: &Path,
        runtime: &Runtime,
        socket: Option<&Path>,
        area: Option<&Path>,
        group: Option<u32>,
        services: Vec<rc::Service>,
    ) -> Result<Self> {
        // Caught before the socket exists, so that no signal can leave it behind.
        let signals = Signals::catch().context("cannot catch signals")?;
        let socket = Socket::bind(runtime, socket)?;
        group.map_or(Ok(()), |group| runtime.share_lock(group))?;
        let lock = runtime.watch_lock()?;
        let properties = Properties::new(root, Some(runtime));
        let mut area = area.map(|dir| Publisher::start(dir, &properties)).transpose()?;
        let version = Property::new(b"ro.property_service.version", b"2")?;
        match properties.store(version) {
            Ok(()) | Err(Refusal { status: Status::ReadOnly, .. }) => {}
            Err(refusal) => return Err(refusal.into()),
        }
        // A service reads the version as it starts, and its state is there once we are ready.
        area.iter_mut().for_each(Publisher::catch_up);
        let launcher = Launcher { root: root.to_owned(), runtime_dir: runtime.path().to_owned() };
        let services = Services::start(services, launcher, &properties);
        area.iter_mut().for_each(Publisher::catch_up);
        log::info!("listening on {}", socket.path.display());
        Ok(Self { socket, group, clients: Vec::new(), properties, area, services, lock, signals })
    }

    /// Serves until told to end, and then stops the services.
    pub fn run(mut self) -> Result<()> {
        while !self.signals.ask_to_end() {
            if let Some(player) = self.lock.released() {
                self.services.note_release(player);
            }
            self.services.tend(Instant::now());
            self.area.iter_mut().for_each(Publisher::catch_up);
            self.accept();
            for client in std::mem::take(&mut self.clients) {
                self.serve(client);
            }
            self.wait()?;
        }
        let Self { socket, clients, mut services, mut area, signals, .. } = self;
        drop((socket, clients));
        services.stop_all();
        while let Some(deadline) = services.deadline() {
            wait_for(&[signals.pipe.as_fd()], Some(deadline))?;
            signals.drain();
            services.tend(Instant::now());
        }
        area.iter_mut().for_each(Publisher::catch_up);
        Ok(())
    }

    fn wait(&self) -> Result<()> {
        let mut fds = vec![self.signals.pipe.as_fd(), self.lock.as_fd()];
        fds.extend(self.socket.listener.fd_to_poll());
        fds.extend(self.area.iter().map(AsFd::as_fd));
        fds.extend(self.clients.iter().map(|client| client.stream.as_fd()));
        let deadlines = self.clients.iter().map(|client| client.deadline);
        wait_for(
            &fds,
            deadlines.chain(self.services.deadline()).chain(self.socket.listener.deadline()).min(),
        )
    }

    fn accept(&mut self) {
        for stream in self.socket.listener.accept_some() {
            match Client::new(stream, self.group) {
                Ok(client) => self.serve(client),
                Err(error) => log::warn!("cannot take a connection: {error}"),
            }
            if self.clients.len() > most_clients() {
                // Stalled clients must not keep a newcomer out, least of all those with no rights.
                let unwanted = self.clients.iter().position(|client| !client.is_permitted);
                self.clients.remove(unwanted.unwrap_or(0)).dismiss();
            }
        }
    }

    /// Answers a client if its request is whole or never will be, and otherwise keeps it.
    fn serve(&mut self, mut client: Client) {
        let may_send_more = client.receive();
        let outcome = match wire::decode(&client.received) {
            Request::Incomplete(_) if may_send_more => return self.clients.push(client),
            Request::Incomplete(status) | Request::Malformed(status) => Err(status),
            Request::Set { name, value } => self.set(name, value, &client).map_err(|refusal| {
                log::warn!("{client}: {}", refusal.error);
                refusal.status
            }),
        };
        client.answer(outcome);
    }

    fn set(&mut self, name: &[u8], value: &[u8], client: &Client) -> Result<(), Refusal> {
        let property = Property::new(name, value)?;
        let denial = || Status::NotPermitted.refusing(property.name);
        match property.command() {
            Some(command) if client.is_permitted => {
                let outcome = self.services.control(command, property.value);
                // The service's new state is in the area before the answer.
                self.area.iter_mut().for_each(Publisher::catch_up);
                outcome.map_err(|error| Status::ControlFailed.because(error))
            }
            Some(_) => Err(Status::ControlFailed.because(denial().error)),
            None if client.is_permitted => match &mut self.area {
                Some(area) => area.store(property),
                None => self.properties.store(property),
            },
            None => Err(denial()),
        }
    }
}

/// Turns the signals that matter into a readable descriptor.
struct Signals {
    pipe: UnixStream,
    end: Arc<AtomicBool>,
}

impl Signals {
    fn catch() -> io::Result<Self> {
        let (pipe, writer) = UnixStream::pair()?;
        pipe.set_nonblocking(true)?;
        let end = Arc::new(AtomicBool::new(false));
        for signal in [SIGTERM, SIGINT, SIGHUP, SIGCHLD] {
            if signal != SIGCHLD {
                signal_hook::flag::register(signal, Arc::clone(&end))?;
            }
            signal_hook::low_level::pipe::register(signal, writer.try_clone()?)?;
        }
        Ok(Self { pipe, end })
    }

    fn drain(&self) {
        while (&self.pipe).read(&mut [0; 64]).is_ok_and(|length| length > 0) {}
    }

    fn ask_to_end(&self) -> bool {
        self.drain();
        self.end.load(Ordering::SeqCst)
    }
}

fn wait_for(fds: &[BorrowedFd<'_>], deadline: Option<Instant>) -> Result<()> {
    let mut polled: Vec<_> = fds.iter().map(|fd| PollFd::new(fd, PollFlags::IN)).collect();
    let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
    match poll(&mut polled, left.and_then(|left| Timespec::try_from(left).ok()).as_ref()) {
        Ok(_) | Err(Errno::INTR) => Ok(()),
        Err(error) => Err(error).context("cannot wait for clients"),
    }
}
