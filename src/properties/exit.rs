//! The exit flag: the property that ends the animation.

use super::{Properties, Property, wire};
use crate::config::boolean;
use crate::error::Result;

pub const FLAG: &str = "service.bootanim.exit";

/// Android reads this as 1. Having it in the same property means that whoever lowers the flag
/// withdraws all of the request.
const NOW: &str = "1 now";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ExitRequest {
    None,
    Graceful,
    /// Without outro or linger.
    Now,
}

pub fn request(properties: &Properties) -> ExitRequest {
    let value = properties.get(FLAG).unwrap_or_default();
    let value = value.trim();
    if value == NOW {
        ExitRequest::Now
    } else if value.parse::<i64>().map_or(boolean(value) == Ok(true), |number| number != 0) {
        ExitRequest::Graceful
    } else {
        ExitRequest::None
    }
}

/// Raises the flag. A request to leave at once is never softened.
pub fn raise(properties: &Properties, now: bool) -> Result<()> {
    write(properties, if now || request(properties) == ExitRequest::Now { NOW } else { "1" })
}

/// Lowers the flag, so that the next run plays.
pub fn clear(properties: &Properties) {
    if request(properties) != ExitRequest::None
        && let Err(error) = write(properties, "0")
    {
        log::warn!("{error}");
    }
}

/// Tries the file before the service, so that a stuck service cannot keep the splash up.
fn write(properties: &Properties, value: &str) -> Result<()> {
    let flag = Property::new(FLAG.as_bytes(), value.as_bytes())?;
    properties.store(flag).or_else(|refusal| {
        let sent = properties.runtime.as_ref().and_then(|r| wire::send(&r.socket_path(), flag));
        sent.unwrap_or(Err(refusal.into()))
    })
}
