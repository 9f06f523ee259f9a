//! Which PCM is played on: the one that was named, or for `auto` the first that can be heard.

use std::{fmt, io};

use rustix::io::Errno;

use super::choice::{self, Address, Place, Port, Step};
use super::definitions::Definitions;
use super::ports::{self, Ports};
use super::server::Server;
use super::stream::Stream;
use crate::base::Error;

const AUTO: &str = "auto";
const DEFAULT: &str = "default";
/// What `default` is on a system with no server.
const CARD: &str = "sysdefault";
const REMEDY: &str = "to choose one yourself, set --audio-device";

pub struct Output {
    /// The value of `--audio-device`.
    device: String,
    ports: Ports,
    /// The ports with speakers that have failed to open, since the caller last took these.
    pub refusals: Vec<Refusal>,
}

pub struct Attempt {
    /// The PCM that the outcome is for.
    pub name: String,
    pub reason: Reason,
    pub outcome: io::Result<Stream>,
    /// Why that is not ALSA's `default`, though none was named.
    pub detour: Option<Error>,
}

/// Why a PCM was chosen.
#[derive(Clone)]
pub enum Reason {
    Named,
    /// By this variable or key of ALSA's.
    Configured(String),
    Served(Server),
    Screen(Port),
    NoScreen,
}

pub struct Refusal {
    pub address: Address,
    name: String,
    error: io::Error,
}

pub enum Change {
    MoveTo(Box<Attempt>),
    /// The port has lost its screen.
    Leave(Address),
}

/// The PCM that a value of `--audio-device` stands for, until it has been tried.
#[cfg(feature = "tools")]
pub fn first_choice(device: &str) -> &str {
    if device == AUTO { DEFAULT } else { device }
}

impl Output {
    pub fn new(device: &str) -> Self {
        Self { device: device.to_owned(), ports: Ports::default(), refusals: Vec::new() }
    }

    pub fn open(&mut self) -> Attempt {
        let definitions = Definitions::current();
        let definitions = definitions.as_ref();
        if self.device != AUTO {
            return self.attempt(&self.device, Reason::Named);
        }
        let server =
            definitions.and_then(|definitions| definitions.local_server_behind(c"default"));
        let skipped = server.filter(|server| !server.may_be_running());
        let why = match (server, skipped) {
            (_, Some(server)) => format!("leads to {server}, which is not running"),
            (Some(server), None) => match self.attempt(DEFAULT, Reason::Served(server)) {
                Attempt { outcome: Err(error), .. } => {
                    format!("leads to {server}, which cannot be reached: {error}")
                }
                served => return served,
            },
            (None, None) => match self.open_screen_or(DEFAULT, definitions) {
                Attempt { outcome: Err(error), .. } if is_from_a_plugin(&error) => {
                    format!("leads to a server or a plugin that is not there: {error}")
                }
                // A `default` that stands for a card is waited for, since another card may not be
                // wired up.
                tried => return tried,
            },
        };
        let direct = self.open_screen_or(CARD, definitions);
        // A server that has left none of the usual marks shows itself by holding the card.
        let refused = self.refusals.iter().map(|refusal| &refusal.error);
        let mut errors = refused.chain(direct.outcome.as_ref().err());
        if let Some(server) = skipped
            && errors.any(|error| Errno::from_io_error(error) == Some(Errno::BUSY))
        {
            let served = self.attempt(DEFAULT, Reason::Served(server));
            if served.outcome.is_ok() {
                self.refusals.clear();
                return served;
            }
        }
        let detour = format!("{} is used, as the sound device {DEFAULT} {why}", direct.name);
        Attempt { detour: Some(Error::new(detour).remedy(REMEDY)), ..direct }
    }

    /// Looks whether the screens have changed under a stream that was opened for `reason`.
    pub fn reconsider(&mut self, stream: &Stream, reason: &Reason) -> Option<Change> {
        let place = match reason {
            Reason::Screen(port) => Place::Port(port.address),
            Reason::NoScreen => Place::Default(stream.address()),
            Reason::Named | Reason::Configured(_) | Reason::Served(_) => return None,
        };
        self.ports.look();
        match choice::step(place, &self.ports.all, self.ports.age) {
            Step::Stay => None,
            Step::TryPorts => self.open_screen().map(Box::new).map(Change::MoveTo),
            Step::Leave(address) => Some(Change::Leave(address)),
        }
    }

    /// A screen with speakers comes before the PCM `name`, unless someone has said where that leads.
    fn open_screen_or(&mut self, name: &str, definitions: Option<&Definitions>) -> Attempt {
        if let Some(definitions) = definitions {
            if let Some(setting) = definitions.setting_behind(name) {
                return self.attempt(name, Reason::Configured(setting));
            }
            self.ports.look();
        }
        self.open_screen().unwrap_or_else(|| self.attempt(name, Reason::NoScreen))
    }

    fn open_screen(&mut self) -> Option<Attempt> {
        for port in choice::candidates(&self.ports.all) {
            let (name, outcome) = ports::open(port);
            let Err(error) = outcome else {
                let reason = Reason::Screen(port.clone());
                return Some(Attempt { name, reason, outcome, detour: None });
            };
            self.refusals.push(Refusal { address: port.address, name, error });
        }
        None
    }

    fn attempt(&self, name: &str, reason: Reason) -> Attempt {
        let outcome = Stream::open(name);
        Attempt { name: name.to_owned(), reason, outcome, detour: None }
    }
}

impl Reason {
    /// Whether the card's usual mixer controls are in the way of the sound. A port that is not its
    /// card's first device passes none of them.
    pub fn is_behind_mixer(&self) -> bool {
        !matches!(self, Self::Screen(port) if port.address.device != 0)
    }
}

/// Completes "because".
impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named => write!(f, "audio-device names it"),
            Self::Configured(setting) => write!(f, "ALSA's {setting} is set"),
            Self::Served(server) => write!(f, "{server} is running"),
            Self::Screen(port) => write!(f, "{} has a screen with speakers", port.address),
            Self::NoScreen => write!(f, "no screen with speakers is available"),
        }
    }
}

impl Refusal {
    pub fn warning(&self) -> Error {
        let Self { address, name, error } = self;
        let cause = format!("{address} has a screen with speakers, but {name} cannot be opened");
        Error::new(format_args!("{cause}: {error}")).remedy(REMEDY)
    }
}

/// A missing card gives none of these.
fn is_from_a_plugin(error: &io::Error) -> bool {
    matches!(Errno::from_io_error(error), Some(Errno::CONNREFUSED | Errno::HOSTDOWN | Errno::NXIO))
}
