//! What `plymouthd` does for its clients, and the `plymouth` command that is one of them.

mod client;
mod clients;
pub mod command;
mod frozen;
mod fsck;
mod socket;
pub mod wire;

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use log::warn;

pub use self::clients::Clients;
use self::clients::Wait;
use self::fsck::FsckReport;
pub use self::socket::PidFile;
use self::wire::{Command, Reply, Request};
use super::link::Link;
use super::prompt::{AskFolder, Asker, ClientId, Console, Echo, Input, Keys, Prompts, Question};
use super::status::{self, Status};
use crate::base::crash::{self, Note, Topic};
use crate::base::os::HeldFolder;
use crate::base::os::socket::Listener;
use crate::base::{Context, Error, Readable, Result, sync};
use crate::config::Config;
use crate::control::takeover::{Connection, FdKind, InheritedFd};
use crate::control::{Leave, Stage};

pub struct PlymouthInheritance {
    /// This is dropped first, because a pid file without a socket means that a player has died.
    pub pid_file: Option<PidFile>,
    pub socket: OwnedFd,
    pub clients: Vec<InheritedFd>,
}

/// The fields are in the order in which they have to go: the console is restored before anyone
/// learns that it is theirs again.
pub struct Daemon {
    link: Arc<Link>,
    prompts: Prompts,
    ask_folder: Option<AskFolder>,
    pid_file: Option<PidFile>,
    socket: Listener,
    clients: Clients,
    fsck: FsckReport,
    /// A reactivation waits for the release, which another client may be waiting for.
    owes_reactivation: bool,
    /// LightDM asks for the terminal, and sends a plain `quit` if its X server is to have another.
    expects_successor: bool,
}

impl Daemon {
    pub fn open(
        config: &Config,
        link: Arc<Link>,
        inherited: Option<PlymouthInheritance>,
        status: &Status,
    ) -> Result<Self> {
        if !rustix::process::geteuid().is_root() {
            return Err(Error::new("only root may ask for passphrases").remedy("run as root"));
        }
        // Whoever finds the socket asks there, and not on the console.
        let prompts = Prompts::new(Console::find(config.console.as_deref())?);
        let (pid_file, socket, inherited_clients) = match inherited {
            Some(old) => (old.pid_file, old.socket.into(), old.clients),
            None => (None, socket::listen()?, Vec::new()),
        };
        let socket = Listener::new(socket).context("cannot listen")?;
        let mut clients = Clients::default();
        for client in inherited_clients {
            clients.add(client.fd.into(), client.unanswered);
        }
        let run = HeldFolder::new(Path::new("/run"));
        let pid_file = || pid_file.map_or_else(|| PidFile::create(&run), Ok);
        let for_systemd = AskFolder::watch(&run).and_then(|folder| Ok((folder, pid_file()?)));
        let (ask_folder, pid_file) = for_systemd
            .map_err(|error| warn!("systemd will ask for passwords on the console: {error}"))
            .ok()
            .unzip();
        let wishes = crash::recall(Topic::Wishes).pop().unwrap_or_default();
        Ok(Self {
            link,
            prompts,
            ask_folder,
            pid_file,
            socket,
            clients,
            fsck: FsckReport::after(&status.message),
            owes_reactivation: wishes.number(0) == 1,
            expects_successor: wishes.number(1) == 1,
        })
    }

    pub fn into_clients(self) -> Clients {
        self.clients
    }

    /// What systemd asks is in files, which a successor finds by itself.
    pub fn connections(&self) -> impl Iterator<Item = Connection<'_>> {
        let (kind, fd) = (FdKind::PlymouthSocket, self.socket.as_fd());
        [Connection { kind, fd, unanswered: Vec::new() }]
            .into_iter()
            .chain(self.clients.connections())
    }

    /// What a crash would lose, beside the connections.
    pub fn notes(&self) -> impl Iterator<Item = Note> {
        let wishes = [self.owes_reactivation, self.expects_successor].map(u64::from);
        let of_prompts = self.prompts.notes(|client| self.clients.id_when_inherited(client));
        of_prompts.into_iter().chain([Note::on(Topic::Wishes).numbers(wishes)])
    }

    /// Leaves the pid file in place for a successor, or systemd would ask on the console meanwhile.
    pub fn disown(&mut self) {
        std::mem::forget(self.pid_file.take());
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let asks = self.ask_folder.iter().map(|folder| folder.changes.as_fd());
        let own = self.socket.fd_to_poll().into_iter().chain(asks);
        own.chain(self.prompts.console.fds()).chain(self.clients.fds())
    }

    pub fn deadline(&self) -> Option<Instant> {
        sync::earliest([self.prompts.polls_at, self.socket.deadline()])
    }

    pub fn serve(&mut self, readable: &Readable, status: &mut Status) {
        for (client, request) in self.clients.receive(readable) {
            if let Some(reply) = self.obey(client, request, status) {
                self.clients.reply(client, &reply);
            }
        }
        self.clients.forget_those_who_left();
        for stream in self.socket.accept_some() {
            self.clients.add(stream, Vec::new());
        }
        // Keys come before the look at who still asks. So those that were meant for a prompt that
        // has just been withdrawn go with it, and not to the next asker.
        if let Some(input) = self.prompts.read(readable) {
            self.deliver(input);
        }
        self.follow_askers();
        self.follow_player();
    }

    /// `None` if the reply comes later.
    fn obey(
        &mut self,
        client: ClientId,
        Request { command, argument }: Request,
        status: &mut Status,
    ) -> Option<Reply<&'static [u8]>> {
        let Some(command) = command else { return Some(Reply::Nak) };
        let request = command.encode(Some(&argument));
        let put_off = |wait| self.clients.put_off(client, wait, request);
        match command {
            Command::HasActiveVt => {
                self.expects_successor = true;
                return Some(if self.prompts.console.has_vt() { Reply::Ack } else { Reply::Nak });
            }
            // No passphrase is kept.
            Command::CachedPasswords => return Some(Reply::NoAnswer),
            Command::Password | Command::Question => {
                let echo = if command == Command::Password { Echo::Bullets } else { Echo::Text };
                if put_off(Wait::Typing) {
                    let asker = Asker::Client(client);
                    self.prompts.ask(Question { asker, text: argument, echo });
                }
                return None;
            }
            Command::WatchKeys => {
                put_off(Wait::Key(argument));
                return None;
            }
            Command::HideSplash => {
                put_off(Wait::Console);
                self.link.order(|orders| orders.is_hidden = true);
                return None;
            }
            Command::Deactivate => {
                put_off(Wait::Release);
                (self.owes_reactivation, self.expects_successor) = (false, false);
                self.link.order_to_leave(Leave::StandBy);
                return None;
            }
            Command::Quit => {
                put_off(Wait::End);
                let lingers = !argument.is_empty() || self.expects_successor;
                self.link.order_to_leave(if lingers { Leave::Linger } else { Leave::ToConsole });
                return None;
            }
            Command::ShowSplash => self.link.order(|orders| orders.is_hidden = false),
            Command::Reactivate => self.owes_reactivation = true,
            Command::IgnoreKeys => {
                let watch = Wait::Key(argument);
                self.clients.answer_first(|_, wait| *wait == watch, &Reply::NoAnswer);
            }
            Command::ShowMessage if self.fsck.take_hint(&argument) => {}
            Command::ShowMessage => {
                status.show_message(for_people(&argument));
                // A script that has found the socket says why an unlock has failed only here.
                let is_covered = self.link.state().stage == Stage::Showing;
                self.prompts.console.write_message(for_people(&argument), is_covered);
            }
            Command::HideMessage => status.hide_message(for_people(&argument)),
            Command::UpdateProgress => {
                if let Some(percent) = status::percentage(&argument) {
                    status.show_progress(percent);
                }
            }
            Command::Status => self.follow_fsck(&argument, status),
            // The root may change under us, as all that we need of it is held open.
            Command::NewRoot | Command::RootIsWritable => {}
            Command::Ping | Command::ChangeMode | Command::BootError | Command::Reload => {}
            Command::PauseProgress | Command::ResumeProgress => {}
        }
        Some(Reply::Ack)
    }

    /// Any other status is the name of a unit, which is not for the screen.
    fn follow_fsck(&mut self, report: &str, status: &mut Status) {
        let Some(message) = self.fsck.message_for(report) else { return };
        if message.is_empty() {
            status.hide_message(&self.fsck.shown);
        } else {
            status.show_message(&message);
        }
        self.fsck.shown = message;
    }

    fn deliver(&mut self, input: Input) {
        match input {
            Input::Answer(Asker::Client(asker), typed) => {
                let reply = Reply::Answer(typed.as_deref().unwrap_or(wire::CANCELLED));
                self.clients.answer_first(|id, wait| id == asker && *wait == Wait::Typing, &reply);
            }
            Input::Answer(Asker::File(name), typed) => {
                if let Some(folder) = &mut self.ask_folder {
                    folder.answer(&name, typed.as_deref());
                }
            }
            Input::Keys(typed) => {
                for key in typed.characters() {
                    let is_in =
                        |keys: &str| str::from_utf8(key).is_ok_and(|key| keys.contains(key));
                    let awaits = |_, wait: &Wait| matches!(wait, Wait::Key(keys) if keys.is_empty() || is_in(keys));
                    self.clients.answer_first(awaits, &Reply::Answer(key));
                }
            }
        }
    }

    fn follow_askers(&mut self) {
        for question in self.ask_folder.iter_mut().flat_map(AskFolder::update) {
            self.prompts.ask(question);
        }
        self.prompts.keep(|asker| match asker {
            Asker::Client(client) => self.clients.has(*client),
            Asker::File(name) => self.ask_folder.as_ref().is_some_and(|folder| folder.asks(name)),
        });
        self.link.order(|orders| {
            orders.prompt = self.prompts.for_screen();
            orders.is_being_typed_at = self.prompts.is_being_typed_at();
        });
    }

    fn follow_player(&mut self) {
        let state = self.link.state();
        let is_released = state.stage == Stage::Released;
        // fsckd waits for Ctrl-C for as long as it lives, and must not take a serial login's keys.
        let keys = if is_released || !self.clients.any_waits(|wait| matches!(wait, Wait::Key(_))) {
            Keys::Nowhere
        } else if self.clients.any_waits(|wait| matches!(wait, Wait::Key(set) if set != "\x03")) {
            Keys::Everywhere
        } else {
            Keys::OnKeyboard
        };
        // This comes before the answers, because a client may use the terminal as soon as it has one.
        self.prompts.use_console(state.stage == Stage::Showing, keys);
        if state.stage != Stage::Showing || !state.orders.is_hidden {
            self.clients.acknowledge(&Wait::Console);
        }
        if is_released {
            self.clients.acknowledge(&Wait::Release);
        }
        if (is_released || state.orders.leave.is_none())
            && std::mem::take(&mut self.owes_reactivation)
        {
            self.link
                .order(|orders| orders.leave = orders.leave.filter(|to| *to != Leave::StandBy));
        }
    }
}

/// `keys:` tells Ubuntu's themes where a message goes.
fn for_people(message: &str) -> &str {
    message.strip_prefix("keys:").unwrap_or(message)
}
