//! Compares what has been decoded with what the container promises, and words what is missing.
//!
//! A gap in the times is no damage, as a rate may vary. It only measures damage that something else
//! has shown.

mod tally;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::time::Duration;

pub use self::tally::{Span, Tally, Trust};
use crate::base::fallback::{self, GivenUp};
use crate::base::{Error, counted, lock};

/// A container's length is that of its longest track, and sound is padded.
const SHORTFALL: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stream {
    Pictures,
    Sound,
}

/// Of one pass of one video.
pub struct Damage {
    pictures: Tally,
    sound: Tally,
    /// What is wrong with the container itself.
    pub broken: Option<String>,
    /// As the container states it, once the pictures have ended.
    pub length: Option<Duration>,
}

impl Default for Damage {
    fn default() -> Self {
        Self {
            pictures: Tally::of_pictures(),
            sound: Tally::of_sound(),
            broken: None,
            length: None,
        }
    }
}

impl Damage {
    pub fn of(&mut self, stream: Stream) -> &mut Tally {
        match stream {
            Stream::Pictures => &mut self.pictures,
            Stream::Sound => &mut self.sound,
        }
    }

    /// What has been found so far, if anything.
    pub fn report(&self) -> Option<Error> {
        let (pictures, sound) = (&self.pictures, &self.sound);
        if self.broken.is_none() && !pictures.is_damaged() && !sound.is_damaged() {
            return None;
        }
        let is_broken = self.broken.is_some();
        let (end, mut clauses) = (pictures.end().unwrap_or_default(), Vec::new());
        let early_end = self.length.filter(|length| is_broken && end + SHORTFALL < *length);
        match (pictures.loss(is_broken), early_end) {
            (_, Some(length)) => {
                clauses.push(format!("the pictures end at {} of {}", seconds(end), seconds(length)))
            }
            (Some(loss), None) => {
                let all = counted(pictures.delivered() + loss.count, "picture");
                clauses.push(format!("it lacks {} of {all} {}", loss.count, place(loss.span)));
            }
            (None, None) if is_broken => {
                clauses.push(format!("the pictures end at {}", seconds(end)))
            }
            (None, None) => {}
        }
        clauses
            .extend(pictures.spoiled().map(|span| format!("pictures are spoiled {}", place(span))));
        match (sound.loss(is_broken), sound.spoiled()) {
            (Some(loss), _) => {
                clauses.push(format!(
                    "it lacks {} of sound {}",
                    seconds(loss.length),
                    place(loss.span)
                ));
            }
            (None, Some(span)) => clauses.push(format!("the sound is spoiled {}", place(span))),
            (None, None) => {}
        }
        clauses.extend(self.broken.clone());
        let cause = format!("it is damaged: {}", clauses.join(", and "));
        Some(Error::new(cause).remedy("copy or export it again"))
    }
}

/// Each pass of a video meets the same damage, and `pack` makes several.
pub fn warn_once(report: Error) {
    static FILES: Mutex<BTreeSet<Option<String>>> = Mutex::new(BTreeSet::new());
    if lock(&FILES).insert(report.file.clone()) {
        fallback::warn(GivenUp::Media, report);
    }
}

pub fn seconds(time: Duration) -> String {
    format!("{:.2} s", time.as_secs_f64())
}

fn place([start, end]: Span) -> String {
    match start == end {
        true => format!("at about {}", seconds(start)),
        false => format!("between {} and {}", seconds(start), seconds(end)),
    }
}
