//! The exit flag: the property that ends the animation.

use super::folder::{self, Manner};
use super::{AreaValue, Properties, Property, wire};
use crate::base::{Error, Result, sync};
use crate::config::boolean;

pub const FLAG: &str = "service.bootanim.exit";

/// Android reads this as 1. Having it in the same property means that whoever lowers the flag
/// withdraws all of the request.
const NOW: &str = "1 now";

/// Only init can lower the flag in Android's area. So this file of the store has the stamp of the
/// flag that a player has used up, which counts as 0 until it is set again.
const LOWERED: &str = ".lowered-in-area";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ExitRequest {
    None,
    Graceful,
    /// Without outro or linger.
    Now,
}

pub fn request(properties: &Properties) -> ExitRequest {
    request_in(&properties.get(FLAG).unwrap_or_default())
}

fn request_in(value: &str) -> ExitRequest {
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
    lower_in_area(properties);
    if request(properties) != ExitRequest::None
        && let Err(error) = write(properties, "0")
    {
        // A folder that is full still lets a file go.
        if let Some(runtime) = &properties.runtime {
            folder::remove(runtime.store(), FLAG);
        }
        if request(properties) != ExitRequest::None {
            log::warn!("{error}");
        }
    }
}

/// The flag is up if it is up in either place: our own 0 from an earlier run must not hide init's 1.
pub(super) fn with_areas_flag(properties: &Properties, own: Option<String>) -> Option<String> {
    let theirs = in_area(properties).map(|flag| flag.value);
    // Of two that ask for the same, this takes the last.
    theirs.into_iter().chain(own).max_by_key(|value| request_in(value))
}

fn in_area(properties: &Properties) -> Option<AreaValue> {
    let flag = properties.area.as_ref()?.get(FLAG)?;
    let noted = || folder::read(properties.runtime.as_ref()?.store(), LOWERED);
    let is_lowered = sync::lock(&properties.lowered).as_ref() == Some(&flag.stamp)
        || noted().as_ref() == Some(&flag.stamp);
    Some(if is_lowered { AreaValue { value: "0".to_owned(), ..flag } } else { flag })
}

fn lower_in_area(properties: &Properties) {
    let is_raised = |flag: &AreaValue| request_in(&flag.value) != ExitRequest::None;
    let Some(AreaValue { stamp, .. }) = in_area(properties).filter(is_raised) else { return };
    log::info!("{FLAG} stays up in Android's area, and counts as 0 until it is set again");
    if let Some(runtime) = &properties.runtime
        && let Err(cause) = folder::write(runtime.store(), LOWERED, &stamp, Manner::Replace)
    {
        let error = Error::new(format_args!("cannot lower {FLAG} for the next run: {cause}"))
            .in_file(runtime.store_path().display());
        log::warn!("{}", error.remedy("let this user write there, or set it to 0 in Android"));
    }
    *sync::lock(&properties.lowered) = Some(stamp);
}

/// Tries the file before the service, so that a stuck service cannot keep the splash up.
fn write(properties: &Properties, value: &str) -> Result<()> {
    let flag = Property::new(FLAG.as_bytes(), value.as_bytes())?;
    properties.store(flag).or_else(|refusal| {
        let sent = properties.runtime.as_ref().and_then(|r| wire::send(&r.socket_path(), flag));
        sent.unwrap_or(Err(refusal.into()))
    })
}
