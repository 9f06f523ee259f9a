//! Plymouth's and psplash's protocols, and the prompts that come with the first.
//!
//! They are served on a thread of their own, so that no client can hold up the picture, and no
//! display driver a client.

#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod link;
mod plymouth;
mod prompt;
mod psplash;
mod server;
mod status;

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use log::warn;

use self::link::Link;
pub use self::plymouth::command::run as run_plymouth_command;
pub use self::psplash::run_write_command as run_psplash_write;
pub use self::server::Inheritance;
use self::server::Server;
use super::takeover::Successor;
use super::{Orders, Stage};
use crate::base::os::Runtime;
use crate::base::{Result, sync};
use crate::config::Config;
use crate::properties::Properties;

/// The server never blocks, so this is only for one that is starved of the processor.
const CLOSING_PATIENCE: Duration = Duration::from_secs(2);

/// The player's end.
#[derive(Default)]
pub struct Protocols(Option<Serving>);

/// The clients that wait for the player to end.
pub struct WaitingClients(Option<plymouth::Clients>);

struct Serving {
    link: Arc<Link>,
    /// The thread hands the server back when the player has ended.
    server: mpsc::Receiver<Server>,
    offers_prompts: bool,
}

impl Protocols {
    /// Clients can connect when this returns. What cannot be offered is left out, with a warning.
    pub fn start(
        config: &Config,
        runtime: Option<&Runtime>,
        properties: &Properties,
        inheritance: Inheritance,
    ) -> Self {
        let serve = || -> Result<_> {
            let link = Arc::new(Link::new()?);
            let server = Server::open(config, runtime, properties, link.clone(), inheritance);
            let (offers_prompts, (sender, receiver)) = (server.offers_prompts(), mpsc::channel());
            sync::spawn("protocols", move || _ = sender.send(server.run()))?;
            Ok(Serving { link, server: receiver, offers_prompts })
        };
        if !config.protocols.any() {
            return Self(None);
        }
        Self(serve().map_err(|error| warn!("no protocols: {error}")).ok())
    }

    pub fn offers_prompts(&self) -> bool {
        self.0.as_ref().is_some_and(|serving| serving.offers_prompts)
    }

    /// Readable from a change of the orders until they are read.
    pub fn fd(&self) -> Option<BorrowedFd<'_>> {
        self.link().map(|link| link.player.as_fd())
    }

    pub fn orders(&self) -> Orders {
        self.link().map(Link::read_orders).unwrap_or_default()
    }

    pub fn report(&self, stage: Stage) {
        if let Some(link) = self.link() {
            link.report(stage);
        }
    }

    /// Whether a player that stands by is to play again. If so, it no longer counts as released.
    pub fn take_reactivation(&self) -> bool {
        self.link().is_some_and(Link::take_reactivation)
    }

    /// Takes the socket and the pipe away, so that another player can offer them.
    pub fn close(&mut self) -> WaitingClients {
        WaitingClients(self.stop().and_then(Server::close))
    }

    /// Gives the clients to a successor, with all that they wait for. Returns their last orders.
    pub fn hand_over(&mut self, successor: &Successor) -> Orders {
        self.stop().map(|server| server.hand_over(successor)).unwrap_or_default()
    }

    fn stop(&mut self) -> Option<Server> {
        self.report(Stage::Ended);
        self.0.take()?.server.recv_timeout(CLOSING_PATIENCE).ok()
    }

    fn link(&self) -> Option<&Link> {
        self.0.as_ref().map(|serving| &*serving.link)
    }
}

impl WaitingClients {
    pub fn let_go(self) {
        if let Some(clients) = self.0 {
            clients.acknowledge_the_end();
        }
    }
}

impl Drop for Protocols {
    /// After an error or a panic, too, the console has to be restored.
    fn drop(&mut self) {
        self.close().let_go();
    }
}
