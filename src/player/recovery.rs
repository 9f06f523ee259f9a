//! The player's part in outliving a crash: the warning, and the phase that it goes on in.

use std::time::Instant;

use super::lifecycle::{Ending, Phase};
use crate::base::crash::{self, Crash, Culprit, Note, Topic};
use crate::base::fallback::{self, GivenUp};
use crate::base::trace::Event;
use crate::base::{Error, Result, Trace};
use crate::config::Config;
use crate::control::Leave;

const ENDINGS: [Ending; 3] = [Ending::Requested, Ending::MediaEnded, Ending::Failed];

/// Where the event loop begins.
pub struct Beginning {
    pub phase: Phase,
    pub outcome: Result<()>,
}

/// Gives the crash its one warning.
pub fn announce(crash: &Crash, trace: &Trace) {
    let (given_up, consequence) = match crash.culprit() {
        _ if crash::is_last_chance() => {
            (GivenUp::Media, ", and after so many crashes only the logo plays")
        }
        Some(Culprit::Element(_)) => {
            (GivenUp::Decoder, ", so the next decoder or the next media plays")
        }
        Some(Culprit::Gl) => (GivenUp::Renderer, ", so the processor draws"),
        Some(Culprit::Sound) => (GivenUp::Decoder, ", so the media plays on in silence"),
        Some(Culprit::Media(_)) => (GivenUp::Media, ", so the next media plays"),
        None => (GivenUp::Media, ", and goes on"),
    };
    let warning = crash.report(consequence);
    fallback::warn(given_up, warning.clone());
    if given_up == GivenUp::Media {
        trace.record(Event::Fallback { reason: &warning.to_string() });
    }
}

pub fn to_note(phase: Phase, outcome: &Result<()>) -> Note {
    let numbers = match phase {
        Phase::Starting | Phase::Playing => [0; 3],
        Phase::Outro { then, .. } => [1, Leave::to_number(Some(then)), 0],
        Phase::StandingBy { after, asked } => [2, Leave::to_number(asked), after as u64],
        Phase::Lingering { .. } | Phase::HandingOver { .. } => [3, 0, 0],
        Phase::Ended => [4, 0, 0],
    };
    let error = outcome.as_ref().err().map(Error::to_string);
    Note::on(Topic::Phase).numbers(numbers).bytes(error.unwrap_or_default())
}

impl Beginning {
    /// The rest of an outro is left out, because the boot is waiting and a decoder is slow to start.
    pub fn recall(config: &Config) -> Self {
        let note = crash::recall(Topic::Phase).pop().unwrap_or_default();
        let (asked, now) = (Leave::from_number(note.number(1)), Instant::now());
        let after = ENDINGS.into_iter().find(|ending| *ending as u64 == note.number(2));
        let phase = match (note.number(0), asked, after) {
            (1, Some(then), _) => Phase::Outro { until: now, then },
            (2, _, Some(after)) => Phase::StandingBy { after, asked },
            (3, ..) => Phase::Lingering { until: now + config.linger },
            (4, ..) => Phase::Ended,
            _ => Phase::Starting,
        };
        let outcome = if note.bytes().is_empty() { Ok(()) } else { Err(Error::new(note.text())) };
        Self { phase, outcome }
    }

    /// Whether the lock and the clients have been given up, perhaps to another player.
    pub fn is_closed(&self) -> bool {
        matches!(self.phase, Phase::Lingering { .. } | Phase::Ended)
    }
}
