//! Why a hardware decoder has failed, and what is said of the way round it.

use crate::error::Error;
use crate::video::options::HardwareUse;

/// A cause that has been found out, where GStreamer says only that something went wrong.
#[derive(Clone, Debug)]
pub enum Diagnosis {
    LacksMemory(Error),
    /// Its device takes less than its element has claimed, as in size.
    RefusesStream(Error),
    /// It has only formats that the displays do not take and the processor cannot read.
    CannotBeShown(Error),
}

pub struct Fault {
    decoder: String,
    error: Error,
    /// What is left once the stock way has failed too.
    pub last_resort: HardwareUse,
}

impl Fault {
    pub fn new(decoder: String, error: Error, diagnosis: Option<Diagnosis>) -> Self {
        let guess = "look in the kernel's log, or re-encode it smaller in 8-bit 4:2:0";
        let (error, last_resort) = match diagnosis {
            Some(Diagnosis::LacksMemory(error) | Diagnosis::RefusesStream(error)) => {
                (error, HardwareUse::Off)
            }
            Some(Diagnosis::CannotBeShown(error)) => (error, HardwareUse::AwaitsDisplay),
            None => (error.remedy(guess), HardwareUse::Off),
        };
        Self { decoder, error, last_resort }
    }

    /// The warning for a video that plays with the hardware used in this way.
    pub fn warning(&self, used: HardwareUse) -> Error {
        let Self { decoder, error, .. } = self;
        let way_round = match used {
            HardwareUse::Tuned => format!("videos take turns at {decoder}, because a second one"),
            HardwareUse::Stock => {
                format!("{decoder} is set up as stock GStreamer does it, because the faster way")
            }
            HardwareUse::AwaitsDisplay | HardwareUse::Off => {
                format!("it is decoded in software, because {decoder}")
            }
        };
        let warning =
            Error { cause: format!("{way_round} failed: {}", error.cause), ..error.clone() };
        match used {
            HardwareUse::Stock => warning.remedy(
                "it starts later this way, so please report it with `bootplay doctor --try`",
            ),
            _ => warning,
        }
    }
}
