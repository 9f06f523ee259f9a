//! Waits for a player to give up the display, and ends one that does not. The boot is waiting.

use std::time::Duration;

use rustix::io::Errno;
use rustix::process::{Pid, Signal};

use crate::base::error::{Error, Result};

/// How long past its exit deadline a player gets, and how long it then gets to die.
pub const MARGIN: Duration = Duration::from_secs(2);
/// That of a player that could not note its own.
pub const USUAL_EXIT_DEADLINE: Duration = Duration::from_secs(10);

/// `player` is `None` for one that has been replaced meanwhile, or is out of our sight.
pub fn outwait(
    is_gone_within: impl Fn(Duration) -> bool,
    exit_deadline: impl FnOnce() -> Duration,
    player: impl FnOnce() -> Option<Pid>,
) -> Result<()> {
    // The margin comes first, so that a player that has only just started has noted its deadline.
    if is_gone_within(MARGIN) || is_gone_within(exit_deadline()) {
        return Ok(());
    }
    if let Some(player) = player() {
        signal(player, Signal::KILL)?;
        log::warn!("the player (pid {player}) is past its exit deadline, so it is killed");
    }
    if is_gone_within(MARGIN) { Ok(()) } else { Err(still_there()) }
}

pub fn still_there() -> Error {
    Error::new("the player is past its exit deadline and still holds the display")
        .remedy("look for a stuck driver in the kernel's log")
}

pub fn signal(player: Pid, signal: Signal) -> Result<()> {
    match rustix::process::kill_process(player, signal) {
        Ok(()) | Err(Errno::SRCH) => Ok(()),
        Err(error) => {
            let error = Error::new(format_args!("cannot end the player (pid {player}): {error}"));
            Err(error.remedy("run this as root"))
        }
    }
}
