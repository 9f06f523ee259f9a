//! Ends the player from outside: by the exit flag, or else by a signal.

use std::time::Duration;

use rustix::process::{Pid, Signal};

use crate::base::os::{OpenError, Runtime, Sighting, ending};
use crate::base::{Error, Result};
use crate::config::Places;
use crate::properties::{Properties, exit};

/// Returns once the display and the sound card are free. With `now` there is no outro.
pub fn quit(places: &Places, now: bool) -> Result<()> {
    let folder = places.runtime_dir.as_deref();
    let runtime = match Runtime::open(folder) {
        Ok(runtime) => Ok(runtime),
        Err(OpenError::Unavailable(error)) => Err(error),
        Err(OpenError::Unsafe(error)) => return Err(error),
    };
    // This comes first, so that a player that starts meanwhile is not taken for one without a lock.
    let sighting = Sighting::find(folder);
    // We raise the flag and then look for the lock; a player takes the lock and then looks at the
    // flag. However the two interleave, at least one sees the other.
    let raise = |runtime| exit::raise(&Properties::new(&places.root, Some(runtime)), now);
    let raised = runtime.as_ref().map_err(Error::clone).and_then(raise);
    let holder = match runtime.as_ref().map_or(Ok(None), Runtime::find_player) {
        Ok(holder) => holder,
        Err(error) => return raised.and(Err(error)),
    };

    let signal = |player: Pid, why: &Error| {
        ending::signal(player, if now { Signal::QUIT } else { Signal::TERM })?;
        log::warn!(
            "{}",
            Error { cause: format!("{}, so the player gets a signal", why.cause), ..why.clone() }
        );
        Ok(())
    };
    if let Some(holder) = holder {
        if let Err(error) = raised {
            holder.pid.map_or(Err(error.clone()), |player| signal(player, &error))?;
        }
        return holder.outwait();
    }
    if let Some(stray) = sighting.filter(|sighting| !sighting.is_gone_within(Duration::ZERO)) {
        let lost = || {
            Error::new("the player has no lock in the runtime folder")
                .remedy("leave that folder in place")
        };
        signal(stray.player, &raised.err().unwrap_or_else(lost))?;
        let is_gone_within = |time| stray.is_gone_within(time);
        return ending::outwait(
            is_gone_within,
            || ending::USUAL_EXIT_DEADLINE,
            || Some(stray.player),
        );
    }
    if let Err(error) = raised {
        let cause = format!("nothing plays, but a player that starts later will: {}", error.cause);
        log::warn!("{}", Error { cause, ..error });
    }
    Ok(())
}
