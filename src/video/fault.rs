//! Why an attempt at decoding has failed, what is tried next, and what the user is told.

use std::sync::atomic::{AtomicBool, Ordering};

use super::options::{HardwareUse, Options};
use crate::base::{Error, Result, sync};

/// Nothing tells which pipeline it was for, so the next one that is waited for takes the blame.
static THREAD_WAS_DENIED: AtomicBool = AtomicBool::new(false);

pub struct Fault {
    pub error: Error,
    pub culprit: Culprit,
    /// The name of the picture's decoder.
    pub decoder: String,
    pub diagnosis: Option<Diagnosis>,
}

/// The part of a pipeline that is blamed for a fault. Where several apply, the last one counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Culprit {
    /// The file, or an element that nothing can replace.
    #[default]
    Other,
    Hardware,
    /// A hardware decoder that was opened while another pipeline had one.
    SharedHardware,
    /// The decoder that was chosen to spare libav.
    SmallDecoder,
    Sound,
    BuiltInSound,
}

/// How far a failed attempt got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// It failed before its first picture.
    Starting,
    /// It stalled before its first picture, although the hardware had been given a second chance.
    Hung,
    Playing,
}

/// What the next attempt does differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fallback {
    StockSound,
    WithoutSound,
    Libav,
    TakeTurns,
    StockHardware,
    Software,
}

/// A cause that has been found out, where GStreamer says only that something went wrong.
#[derive(Clone, Debug)]
pub enum Diagnosis {
    LacksMemory(Error),
    /// Its device takes less than its element has claimed, as in size.
    RefusesStream(Error),
    /// It has only formats that the displays do not take and the processor cannot read.
    CannotBeShown(Error),
}

pub fn note_denied_thread() {
    THREAD_WAS_DENIED.store(true, Ordering::Relaxed);
}

/// Fails once for each time that GStreamer has been denied a thread.
pub fn require_threads() -> Result<()> {
    match THREAD_WAS_DENIED.swap(false, Ordering::Relaxed) {
        true => Err(sync::no_thread(rustix::io::Errno::AGAIN.into())),
        false => Ok(()),
    }
}

impl Culprit {
    /// For a fault in the sound. A sound that is already turned off cannot be to blame.
    pub fn of_sound(is_built_in: bool, options: &Options) -> Self {
        if is_built_in && options.may_use_built_in {
            Self::BuiltInSound
        } else if options.sound {
            Self::Sound
        } else {
            Self::Other
        }
    }

    /// The way round this culprit, for an attempt that had these options. `None` means giving up.
    pub fn fallback(self, stage: Stage, options: &Options) -> Option<Fallback> {
        // A driver that hangs never gives its instance back, so each further try would hang too.
        let may_retry = stage == Stage::Starting;
        let can_do_without_hardware = options.description.is_default
            || (options.may_replace_pipeline && options.description.takes_media);
        match self {
            Self::Other => None,
            Self::BuiltInSound => Some(Fallback::StockSound),
            Self::Sound => Some(Fallback::WithoutSound),
            Self::SmallDecoder => Some(Fallback::Libav),
            Self::SharedHardware if may_retry && !options.takes_turns => Some(Fallback::TakeTurns),
            Self::Hardware | Self::SharedHardware => match options.hardware {
                HardwareUse::Tuned if may_retry => Some(Fallback::StockHardware),
                used if used.is_on() && can_do_without_hardware => Some(Fallback::Software),
                _ => None,
            },
        }
    }
}

impl Fault {
    /// The warning for a video that plays with the hardware used in this way.
    pub fn warning(&self, used: HardwareUse) -> Error {
        let decoder = &self.decoder;
        let way_round = match used {
            HardwareUse::Tuned => format!("videos take turns at {decoder}, because a second one"),
            HardwareUse::Stock => {
                format!("{decoder} is set up as stock GStreamer does it, because the faster way")
            }
            HardwareUse::AwaitsDisplay | HardwareUse::Off => {
                format!("it is decoded in software, because {decoder}")
            }
        };
        let why = self.why(used);
        Error { cause: format!("{way_round} failed: {}", why.cause), ..why }
    }

    fn why(&self, used: HardwareUse) -> Error {
        use Diagnosis::{CannotBeShown, LacksMemory, RefusesStream};
        let report = "it starts later this way, so please report it with `bootplay doctor --try`";
        let guess = "look in the kernel's log, or re-encode it smaller in 8-bit 4:2:0";
        let error = match self.diagnosis.clone() {
            Some(LacksMemory(error)) => return error,
            Some(RefusesStream(error) | CannotBeShown(error)) => error,
            None => self.error.clone().remedy(guess),
        };
        // The stock way has just shown that the stream and the display are not to blame.
        if used == HardwareUse::Stock { error.remedy(report) } else { error }
    }
}

#[cfg(test)]
mod tests {
    use super::Culprit::*;
    use super::Fallback::*;
    use super::Stage::*;
    use super::*;

    #[test]
    fn each_culprit_has_its_fallback() {
        let tuned = Options::default();
        let with = |hardware| Options { hardware, ..Options::default() };
        let (stock, off) = (with(HardwareUse::Stock), with(HardwareUse::Off));
        let in_turns = Options { takes_turns: true, sound: true, ..Options::default() };
        let mut custom = stock.clone();
        (custom.description.is_default, custom.description.takes_media) = (false, true);
        let replaceable = Options { may_replace_pipeline: true, ..custom.clone() };
        let mut without_media = replaceable.clone();
        without_media.description.takes_media = false;
        let cases = [
            (Other, Starting, &tuned, None),
            (Culprit::of_sound(true, &in_turns), Playing, &in_turns, Some(StockSound)),
            (Culprit::of_sound(false, &in_turns), Hung, &in_turns, Some(WithoutSound)),
            (Culprit::of_sound(false, &tuned).max(SmallDecoder), Playing, &tuned, Some(Libav)),
            (SharedHardware, Starting, &tuned, Some(TakeTurns)),
            (SharedHardware, Starting, &stock, Some(TakeTurns)),
            (SharedHardware, Starting, &in_turns, Some(StockHardware)),
            (SharedHardware, Playing, &tuned, Some(Software)),
            (Hardware, Starting, &tuned, Some(StockHardware)),
            (Hardware, Hung, &in_turns, Some(Software)),
            (Hardware, Starting, &stock, Some(Software)),
            (Hardware, Starting, &off, None),
            (Hardware, Starting, &custom, None),
            (Hardware, Starting, &replaceable, Some(Software)),
            (Hardware, Starting, &without_media, None),
        ];
        for (row, (culprit, stage, options, expected)) in cases.into_iter().enumerate() {
            assert_eq!(culprit.fallback(stage, options), expected, "row {row}");
        }
    }
}
