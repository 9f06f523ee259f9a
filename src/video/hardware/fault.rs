//! Why a hardware decoder has failed, and what is said of the way round it.

use crate::base::error::Error;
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
    diagnosis: Option<Diagnosis>,
}

impl Fault {
    pub fn new(decoder: String, error: Error, diagnosis: Option<Diagnosis>) -> Self {
        Self { decoder, error, diagnosis }
    }

    /// What is left once the stock way has failed too.
    pub fn last_resort(&self) -> HardwareUse {
        match self.diagnosis {
            Some(Diagnosis::CannotBeShown(_)) => HardwareUse::AwaitsDisplay,
            _ => HardwareUse::Off,
        }
    }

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
        match (self.diagnosis.clone(), used) {
            (Some(LacksMemory(error)), _) => error,
            // The stock way has just shown that the stream and the display are not to blame.
            (Some(RefusesStream(error) | CannotBeShown(error)), HardwareUse::Stock) => {
                error.remedy(report)
            }
            (Some(RefusesStream(error) | CannotBeShown(error)), _) => error,
            (None, HardwareUse::Stock) => self.error.clone().remedy(report),
            (None, _) => self.error.clone().remedy(guess),
        }
    }
}
