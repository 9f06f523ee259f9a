//! Which PCM is played on: the one that was named, or for `auto` the first that can be heard.

use std::io;

use rustix::io::Errno;

use super::definitions::Definitions;
use super::stream::Stream;
use crate::error::Error;

const AUTO: &str = "auto";
const DEFAULT: &str = "default";
/// What `default` is on a system with no server.
const CARD: &str = "sysdefault";

pub struct Attempt {
    /// The PCM that the outcome is for.
    pub name: String,
    pub outcome: io::Result<Stream>,
    /// Why that is not ALSA's `default`, though none was named.
    pub detour: Option<Error>,
}

/// The PCM that a value of `--audio-device` stands for, until it has been tried.
#[cfg(feature = "tools")]
pub fn first_choice(device: &str) -> &str {
    if device == AUTO { DEFAULT } else { device }
}

/// `device` is the value of `--audio-device`.
pub fn open(device: &str, volume: u8) -> Attempt {
    let definitions = Definitions::current();
    let attempt = |name: &str| Attempt {
        name: name.to_owned(),
        outcome: Stream::open(name, volume),
        detour: None,
    };
    if device != AUTO {
        return attempt(device);
    }
    let server = definitions.and_then(|it| it.local_server_behind(c"default"));
    let is_skipped = server.is_some_and(|server| !server.may_be_running());
    let why = match (server, (!is_skipped).then(|| attempt(DEFAULT))) {
        (Some(server), None) => format!("leads to {server}, which is not running"),
        (Some(server), Some(Attempt { outcome: Err(error), .. })) => {
            format!("leads to {server}, which cannot be reached: {error}")
        }
        (None, Some(Attempt { outcome: Err(error), .. })) if is_from_a_plugin(&error) => {
            format!("leads to a server or a plugin that is not there: {error}")
        }
        // A `default` that stands for a card is waited for, since another card may not be wired up.
        (_, tried) => return tried.unwrap_or_else(|| attempt(DEFAULT)),
    };
    let direct = attempt(CARD);
    // A server that has left none of the usual marks shows itself by holding the card.
    if is_skipped
        && direct.outcome.as_ref().err().and_then(Errno::from_io_error) == Some(Errno::BUSY)
    {
        let served = attempt(DEFAULT);
        if served.outcome.is_ok() {
            return served;
        }
    }
    let detour = Error::new(format_args!("{CARD} is used, as the sound device {DEFAULT} {why}"));
    Attempt { detour: Some(detour.remedy("to choose one yourself, set --audio-device")), ..direct }
}

/// A missing card gives none of these.
fn is_from_a_plugin(error: &io::Error) -> bool {
    matches!(Errno::from_io_error(error), Some(Errno::CONNREFUSED | Errno::HOSTDOWN | Errno::NXIO))
}
