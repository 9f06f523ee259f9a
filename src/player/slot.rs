//! The place of the device's one player, and how it passes from the initramfs to the real root.

use log::{debug, warn};

use crate::base::os::{Beacon, PlayerLock, Runtime, notify};
use crate::base::{Result, crash};
use crate::config::Config;
use crate::control::Inheritance;
use crate::control::takeover::{HandOverResult, InheritedFd, Offer, Predecessor};

/// It is empty in a trial. The beacon goes before the lock, or `quit` would signal a player that is
/// leaving. The lock goes before the offer, whose end makes a successor try to take it.
#[derive(Default)]
pub struct Slot {
    _beacon: Option<Beacon>,
    _lock: Option<PlayerLock>,
    /// The initramfs's player offers its place to the real root's.
    pub offer: Option<Offer>,
    pub predecessor: Option<Predecessor>,
    pub inheritance: Inheritance,
}

impl Slot {
    /// Fails if another player holds the lock, unless that player offers to hand over.
    pub fn take(config: &Config, runtime: Option<&Runtime>, holds_poster: bool) -> Result<Self> {
        let mut slot = match runtime {
            Some(runtime) => Self::lock(config, runtime, holds_poster)?,
            None => Self::default(),
        };
        slot._beacon = Beacon::light(config.runtime_dir.as_deref());
        if crash::is_recovering() {
            slot.predecessor = Predecessor::recall();
            slot.inheritance = Inheritance::of(InheritedFd::recall());
        }
        Ok(slot)
    }

    fn lock(config: &Config, runtime: &Runtime, holds_poster: bool) -> Result<Self> {
        let lock = || runtime.lock_player(config.exit_deadline).map(Some);
        if holds_poster {
            // The offer comes first, so that a player that is refused the lock always finds it.
            let offer = Offer::make(runtime).map_err(|error| warn!("{error}")).ok();
            return Ok(Self { _lock: lock()?, offer, ..Self::default() });
        }
        if let Ok(_lock) = lock() {
            return Ok(Self { _lock, ..Self::default() });
        }
        let predecessor = Predecessor::ask(runtime);
        let mut inherited = Vec::new();
        if let Some(predecessor) = &predecessor {
            debug!("taking over from the initramfs's player");
            // It has a picture up and serves the clients, so nothing need wait for us.
            notify::ready();
            inherited =
                predecessor.inherit().map_err(|error| error.in_file(runtime.path().display()))?;
        }
        let inheritance = Inheritance::of(inherited);
        Ok(Self { inheritance, _lock: lock()?, predecessor, ..Self::default() })
    }

    pub fn dismiss_predecessor(&mut self, result: HandOverResult) {
        if let Some(predecessor) = self.predecessor.take() {
            predecessor.dismiss(result);
        }
    }
}
