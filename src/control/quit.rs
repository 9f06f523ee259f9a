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
    // This comes first, so that a player that starts meanwhile is not taken for one without a folder.
    let sighting = Sighting::find(folder);
    let has_lost_its_store = sighting.is_some() && !Runtime::is_whole(folder);
    let runtime = match Runtime::open(folder) {
        Ok(runtime) => Ok(runtime),
        Err(OpenError::Unavailable(error)) => Err(error),
        Err(OpenError::Unsafe(error)) => return Err(error),
    };
    let properties = Properties::new(&places.root, runtime.as_ref().ok());
    // We raise the flag and then look for the lock; a player takes the lock and then looks at the
    // flag. However the two interleave, at least one sees the other.
    let raised = runtime.as_ref().map_err(Error::clone).and_then(|_| exit::raise(&properties, now));
    let holder = runtime.as_ref().map_or(Ok(None), Runtime::find_player);
    let sighting = sighting.filter(|sighting| !sighting.is_gone_within(Duration::ZERO));

    match (holder, sighting, raised) {
        (Ok(Some(holder)), _, Err(error)) => {
            holder.pid.map_or(Err(error.clone()), |player| signal(player, now, error))?;
            holder.outwait()
        }
        (Ok(Some(holder)), ..) if !has_lost_its_store => holder.outwait(),
        (holder, Some(stray), raised) => {
            let lost = Error::new("the player has no lock in the runtime folder, or no store");
            let why = raised.and(holder).err();
            signal(stray.player, now, why.unwrap_or(lost.remedy("leave that folder in place")))?;
            let is_gone_within = |time| stray.is_gone_within(time);
            ending::outwait(is_gone_within, || ending::USUAL_EXIT_DEADLINE, || Some(stray.player))?;
            // That player could not lower a flag that it has never seen.
            exit::clear(&properties);
            Ok(())
        }
        (Err(error), None, raised) => raised.and(Err(error)),
        (Ok(_), None, Err(error)) => {
            let cause =
                format!("nothing plays, but a player that starts later will: {}", error.cause);
            log::warn!("{}", Error { cause, ..error });
            Ok(())
        }
        (Ok(_), None, Ok(())) => Ok(()),
    }
}

fn signal(player: Pid, now: bool, why: Error) -> Result<()> {
    ending::signal(player, if now { Signal::QUIT } else { Signal::TERM })?;
    log::warn!("{}", Error { cause: format!("{}, so the player gets a signal", why.cause), ..why });
    Ok(())
}
