//! `doctor --try`: plays for a few seconds in a process of its own, and measures that.

mod child;
mod measurements;
mod summary;

use std::ffi::c_int;
use std::time::{Duration, Instant};

use self::child::{Child, Exit};
use self::measurements::Measurements;
use crate::base::{Context, Error, Result, sync};
use crate::config::{self, Config, PlayOptions};
use crate::player::verdict;

const DEFAULT_LENGTH: Duration = Duration::from_secs(5);

pub const IF_STUCK: &str =
    "look for a stuck driver in the kernel's log, or raise --stall-timeout on a slow device";

pub struct Trial {
    measured: Measurements,
    /// `None` for a player that not even SIGKILL has ended.
    exit: Option<Exit>,
    /// Why it does not count as played.
    failure: Option<Error>,
    /// Why `--strict` fails it, if that is given.
    strict_faults: Vec<Error>,
    /// The signal that has cut it short.
    pub interruption: Option<c_int>,
}

/// Time enough to wait for a display, to load the libraries and to fall back.
pub fn patience(config: &Config) -> Duration {
    config.display_wait + 3 * config.stall_timeout + Duration::from_secs(20)
}

impl Trial {
    pub fn run(options: &PlayOptions, config: &Config, length: Option<Duration>) -> Result<Self> {
        refuse_length_as_media(options);
        let timeout = config.timeout.filter(|_| config.is_flag("timeout"));
        let length = length.or(timeout).unwrap_or(DEFAULT_LENGTH);
        log::info!("playing for {length:?}");

        let mut measured = Measurements::start();
        let mut child = Child::spawn(&options.words())
            .context("cannot start the player")
            .map_err(|error| error.remedy("see that /proc is mounted, and that memory is free"))?;
        let mut gives_up_at = Instant::now() + patience(config);
        let mut ends_at = None;
        while child.is_running() && child.interruption.is_none() {
            // Media that takes over gets the whole patience, and the whole length too.
            if ends_at.is_some() && !measured.has_begun() {
                gives_up_at = Instant::now() + patience(config);
            }
            ends_at = measured
                .has_begun()
                .then(|| ends_at.unwrap_or_else(|| Instant::now().min(gives_up_at) + length));
            let deadline = ends_at.unwrap_or(gives_up_at);
            if sync::has_passed(Some(deadline)) {
                break;
            }
            child.listen(deadline, |event| measured.take_in(event));
        }
        let was_too_slow = ends_at.is_none() && sync::has_passed(Some(gives_up_at));
        let has_hung = !child.stop(|event| measured.take_in(event));
        let (exit, interruption) = (child.exit, child.interruption);

        let stuck = |cause: String| Some(Error::new(cause).remedy(IF_STUCK));
        let failure = if interruption.is_some() {
            Some(Error::new("it was interrupted"))
        } else if exit.is_none() {
            stuck(format!("the player (pid {}) hangs, and cannot be killed", child.id))
        } else if was_too_slow {
            stuck(format!("there was no picture within {:?}", patience(config)))
        } else if has_hung {
            stuck("the player hung, and was killed".to_owned())
        } else {
            measured.failure.clone().or_else(|| exit?.fault()).or_else(|| measured.shortfall())
        };
        let strict_faults = if config.strict { measured.faults() } else { Vec::new() };
        Ok(Self { measured, exit, failure, strict_faults, interruption })
    }

    /// Dies of the signal that interrupted it, if any, so that a shell's loop ends too.
    pub fn conclude(self) -> Result<()> {
        if let Some(signal) = self.interruption {
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
        self.failure.map_or_else(|| verdict::conclude(&self.strict_faults), Err)
    }
}

/// `--try 10` would otherwise look for media called `10`, and fall back.
fn refuse_length_as_media(options: &PlayOptions) {
    let word = options.media().and_then(|media| media.to_str());
    let is_length =
        |word: &&str| config::positive_seconds(word).is_ok() && std::fs::metadata(word).is_err();
    if let Some(word) = word.filter(is_length) {
        let mistake = format!("there is no file '{word}'; for a length, write --try={word}\n");
        clap::Error::raw(clap::error::ErrorKind::InvalidValue, mistake).exit();
    }
}
