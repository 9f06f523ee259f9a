//! The thread that serves the protocols. It waits on every descriptor at once, never on one client.

use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use log::{error, warn};
use rustix::process::{Signal, getpid, kill_process};

use super::link::Link;
use super::plymouth::{Clients, Daemon, PidFile, PlymouthInheritance};
use super::psplash::{self, Fifo};
use super::status::Status;
use crate::base::crash::{self, Keeper, Note, Topic};
use crate::base::os::{HeldFolder, Runtime};
use crate::base::{Readable, Result, outbox, sync};
use crate::config::Config;
use crate::control::takeover::{Connection, FdKind, InheritedFd, Successor};
use crate::control::{Leave, Orders, Stage};
use crate::properties::Properties;

/// How long past its exit deadline the player gets, which covers the closing of the sound card.
const MARGIN: Duration = Duration::from_secs(3);

/// What a player has been left by the one before it, so that no client notices the change.
/// Dropping what is not wanted tells the clients that the splash has ended.
#[derive(Default)]
pub struct Inheritance {
    plymouth: Option<PlymouthInheritance>,
    psplash: Option<OwnedFd>,
}

impl Inheritance {
    pub fn of(mut inherited: Vec<InheritedFd>) -> Self {
        let mut take = |kind| Vec::from_iter(inherited.extract_if(.., |it| it.kind == kind as u8));
        let plymouth = take(FdKind::PlymouthSocket).pop().map(|socket| PlymouthInheritance {
            pid_file: PidFile::create(&HeldFolder::new(Path::new("/run"))).ok(),
            socket: socket.fd,
            clients: take(FdKind::PlymouthClient),
        });
        Self { plymouth, psplash: take(FdKind::PsplashPipe).pop().map(|pipe| pipe.fd) }
    }
}

pub struct Server {
    keeper: Keeper,
    link: Arc<Link>,
    plymouth: Option<Daemon>,
    psplash: Option<Fifo>,
    status: Status,
    patience: Duration,
    /// Set while the player has yet to obey an order to get off the screen.
    gives_up_at: Option<Instant>,
}

impl Server {
    pub fn open(
        config: &Config,
        runtime: Option<&Runtime>,
        properties: &Properties,
        link: Arc<Link>,
        inheritance: Inheritance,
    ) -> Self {
        let mut status = Status::new(runtime, properties);
        if inheritance.plymouth.is_some() || inheritance.psplash.is_some() {
            status.adopt();
        }
        let open = || Daemon::open(config, link.clone(), inheritance.plymouth, &status);
        let plymouth = open_if(config.protocols.plymouth, "Plymouth's socket", open);
        let open = || Fifo::open(inheritance.psplash);
        let psplash = open_if(config.protocols.psplash, "psplash's pipe", open);
        let patience = config.exit_deadline + MARGIN;
        if let Some(note) = crash::recall(Topic::Orders).pop() {
            link.order(|orders| {
                (orders.leave, orders.is_hidden) =
                    (Leave::from_number(note.number(0)), note.number(1) == 1);
            });
        }
        let server = Self {
            keeper: Keeper::default(),
            link,
            plymouth,
            psplash,
            status,
            patience,
            gives_up_at: None,
        };
        server.keep_notes();
        server
    }

    pub fn offers_prompts(&self) -> bool {
        self.plymouth.is_some()
    }

    /// Returns when the player has ended.
    pub fn run(mut self) -> Self {
        let mut readable = Readable::default();
        loop {
            self.link.server.reset();
            crash::hold_off(|| {
                self.serve(&readable);
                self.keep_notes();
            });
            let state = self.link.state();
            if state.stage == Stage::Ended {
                return self;
            }
            let gives_up_at = self.gives_up_at.unwrap_or_else(|| Instant::now() + self.patience);
            self.gives_up_at = state.is_behind().then_some(gives_up_at);
            // During a prompt the console's poll wakes us.
            let prompt_is_due_at = state.hides_prompt_since().map(|since| since + self.patience);
            if sync::has_passed(sync::earliest([self.gives_up_at, prompt_is_due_at])) {
                self.kill_the_player();
            }
            readable = self.sleep();
        }
    }

    /// Takes the socket and the pipe away, and restores the console.
    pub fn close(self) -> Option<Clients> {
        self.plymouth.map(Daemon::into_clients)
    }

    /// If that fails, it closes as usual.
    pub fn hand_over(mut self, successor: &Successor) -> Orders {
        if successor.send(&self.connections()).inspect_err(|error| warn!("{error}")).is_ok() {
            self.plymouth.iter_mut().for_each(Daemon::disown);
            self.psplash.iter_mut().for_each(Fifo::disown);
            self.status.disown();
        }
        self.link.read_orders()
    }

    fn connections(&self) -> Vec<Connection<'_>> {
        let of_plymouth = self.plymouth.iter().flat_map(Daemon::connections);
        of_plymouth.chain(self.psplash.as_ref().and_then(Fifo::connection)).collect()
    }

    fn keep_notes(&self) {
        let Orders { leave, is_hidden, .. } = self.link.state().orders;
        let mut notes = Vec::from_iter(self.connections().iter().map(Connection::to_note));
        notes.push(Note::on(Topic::Orders).numbers([Leave::to_number(leave), is_hidden.into()]));
        notes.extend(self.plymouth.iter().flat_map(Daemon::notes));
        self.keeper.keep(notes);
    }

    fn serve(&mut self, readable: &Readable) {
        for command in self.psplash.iter_mut().flat_map(|fifo| fifo.read(readable)) {
            match command {
                psplash::Command::Message(text) => self.status.show_message(&text),
                psplash::Command::Progress(percent) => self.status.show_progress(percent),
                psplash::Command::Quit => self.link.order_to_leave(Leave::Linger),
            }
        }
        if let Some(daemon) = &mut self.plymouth {
            daemon.serve(readable, &mut self.status);
        }
    }

    fn sleep(&self) -> Readable {
        let mut fds = vec![self.link.server.as_fd()];
        fds.extend(self.psplash.as_ref().and_then(Fifo::fd));
        fds.extend(self.plymouth.iter().flat_map(Daemon::fds));
        let daemon = self.plymouth.as_ref().and_then(Daemon::deadline);
        sync::sleep(&fds, sync::earliest([daemon, self.gives_up_at]))
    }

    /// The clients are let go first: a thread that is stuck in a driver keeps our descriptors open.
    fn kill_the_player(&mut self) {
        error!(
            "the player has not obeyed within {:?} and holds the display, so it is killed",
            self.patience
        );
        (self.plymouth, self.psplash, self.gives_up_at) = (None, None, None);
        outbox::flush_all();
        let _ = kill_process(getpid(), Signal::KILL);
    }
}

fn open_if<T>(is_wanted: bool, name: &str, open: impl FnOnce() -> Result<T>) -> Option<T> {
    let opened = is_wanted.then(open)?;
    if let Err(error) = &opened {
        warn!("{name} is not offered: {error}");
    }
    opened.ok()
}
