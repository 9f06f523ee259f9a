//! What this process has given up and played on without, for `--strict` and `doctor --try`.
//!
//! Fallbacks happen on many threads and in every layer, so the record is global, as the log is.

use std::collections::BTreeSet;
use std::sync::{Mutex, OnceLock};

use log::Level;

use super::error::{Error, ErrorKind};
use super::sync::lock;

/// A player that has more has a fault that repeats, and may run for days.
const MOST_KEPT: usize = 50;

static RECORD: Mutex<Vec<Fallback>> = Mutex::new(Vec::new());
static LISTENER: OnceLock<Listener> = OnceLock::new();

type Listener = Box<dyn Fn(&Fallback) + Send + Sync>;

#[derive(Clone, Debug, PartialEq)]
pub struct Fallback {
    pub of: GivenUp,
    pub reason: Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GivenUp {
    Media,
    Decoder,
    Renderer,
}

/// Logs a warning and records the fallback.
pub fn warn(of: GivenUp, reason: Error) {
    let level = if reason.is(ErrorKind::Barred) { Level::Debug } else { Level::Warn };
    log::log!(level, "{reason}");
    record(of, reason);
}

/// The same for a fault that each pass of a video meets again.
pub fn warn_once(of: GivenUp, reason: Error) {
    static SAID: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if lock(&SAID).insert(reason.to_string()) {
        warn(of, reason);
    }
}

/// For a fallback that is not worth another line in a boot's log.
pub fn record(of: GivenUp, reason: Error) {
    let fallback = Fallback { of, reason };
    let mut record = lock(&RECORD);
    if record.len() == MOST_KEPT || record.contains(&fallback) {
        return;
    }
    record.push(fallback.clone());
    drop(record);
    if let Some(listener) = LISTENER.get() {
        listener(&fallback);
    }
}

pub fn all() -> Vec<Fallback> {
    lock(&RECORD).clone()
}

/// From now on `listener` hears of each new one.
pub fn listen(listener: impl Fn(&Fallback) + Send + Sync + 'static) {
    LISTENER.get_or_init(|| Box::new(listener));
}

impl GivenUp {
    pub const ALL: [Self; 3] = [Self::Media, Self::Decoder, Self::Renderer];

    pub fn name(self) -> &'static str {
        match self {
            Self::Media => "media",
            Self::Decoder => "decoder",
            Self::Renderer => "renderer",
        }
    }
}

impl Fallback {
    /// Says what fell back as well as why, and always has a remedy.
    pub fn to_fault(&self) -> Error {
        let usual_remedy = match self.of {
            GivenUp::Media | GivenUp::Decoder => "try the media with `bootplay check`",
            GivenUp::Renderer => "look in the kernel's log, or choose another --renderer",
        };
        Error {
            cause: format!("the {} fell back: {}", self.of.name(), self.reason.cause),
            remedy: self.reason.remedy.clone().or_else(|| Some(usual_remedy.to_owned())),
            ..self.reason.clone()
        }
    }
}
