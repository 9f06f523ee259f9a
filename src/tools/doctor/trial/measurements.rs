//! Adds up the events of a player that is on trial.

use std::collections::BTreeMap;
use std::time::Duration;

use rustix::time::ClockId;
use serde_json::Value;

use crate::base::fallback::{Fallback, GivenUp};
use crate::base::{Error, read_clock};

/// A player that says more has a fault that repeats.
const MOST_MESSAGES: usize = 50;

/// Times count from the start of the process.
#[derive(Default)]
pub struct Measurements {
    started: Duration,
    pub poster: Option<Duration>,
    pub first_picture: Option<Duration>,
    pub first_sound: Option<Duration>,
    /// The details of the latest picture, which may be a poster.
    pub latest: Value,
    /// Since the last fallback to other media.
    pub pictures: Pictures,
    pub fallbacks: Vec<Fallback>,
    /// Why the first media that gave way to another did so.
    lost_media: Option<String>,
    pub pace_faults: Vec<Error>,
    messages: Vec<String>,
    pub failure: Option<Error>,
}

#[derive(Default)]
pub struct Pictures {
    pub shown: u64,
    pub dropped: u64,
    pub uncopied: u64,
    pub by_renderer: BTreeMap<String, u64>,
    pub worst_lateness: Duration,
    /// Codec and decoder of the latest picture from a video.
    pub video: Value,
    first: Moment,
    last: Moment,
}

#[derive(Clone, Copy, Default)]
struct Moment {
    time: Duration,
    cpu: Duration,
}

fn nanoseconds(number: &Value) -> Duration {
    Duration::from_nanos(number.as_u64().unwrap_or(0))
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

impl Measurements {
    pub fn start() -> Self {
        Self { started: read_clock(ClockId::Monotonic), ..Self::default() }
    }

    pub fn has_begun(&self) -> bool {
        self.pictures.shown > 0
    }

    pub fn take_in(&mut self, event: &Value) {
        let time = nanoseconds(&event["t_ns"]).saturating_sub(self.started);
        let details = &event["details"];
        match text(&event["event"]) {
            "picture" => self.take_picture(time, details),
            "dropped" => self.pictures.dropped += 1,
            "end" => {
                self.pictures.note_lateness(details);
                self.pace_faults =
                    list(&details["pace_faults"]).iter().map(Error::from_json).collect();
            }
            "audio-start" => _ = self.first_sound.get_or_insert(time),
            "fallback" => {
                self.lost_media.get_or_insert_with(|| text(&event["reason"]).to_owned());
                self.pictures = Pictures::default();
            }
            "given-up" => {
                if let Some(of) = GivenUp::ALL.into_iter().find(|of| details["of"] == of.name()) {
                    self.fallbacks
                        .push(Fallback { of, reason: Error::from_json(&details["reason"]) });
                }
            }
            // The error that ends the player has been told already, in its parts.
            "message" if details["is_error"] == true && self.failure.is_some() => {}
            "message" => self.note(text(&details["text"]).to_owned()),
            "failed" => self.failure = Some(Error::from_json(details)),
            _ => {}
        }
    }

    /// What the player has said, besides the reasons for its fallbacks.
    pub fn messages(&self) -> impl Iterator<Item = &str> {
        let is_reason = |message: &str| {
            self.fallbacks.iter().any(|fallback| fallback.reason.to_string() == message)
        };
        self.messages.iter().map(String::as_str).filter(move |message| !is_reason(message))
    }

    /// What `--strict` fails a run for.
    pub fn faults(&self) -> Vec<Error> {
        self.fallbacks.iter().map(Fallback::to_fault).chain(self.pace_faults.clone()).collect()
    }

    /// Why a run that ended well has still not played the media.
    pub fn shortfall(&self) -> Option<Error> {
        let lost_media = self.lost_media.as_ref();
        let cause = match lost_media {
            _ if !self.has_begun() => "the player left before it had shown a picture",
            Some(_) if self.latest["source"] == "logo" => "only the logo played",
            _ => return None,
        };
        let because = lost_media.map(|reason| format!(", because of {reason}"));
        Some(Error::new(format_args!("{cause}{}", because.unwrap_or_default())))
    }

    fn take_picture(&mut self, time: Duration, details: &Value) {
        self.latest = details.clone();
        if details["source"] == "poster" {
            self.poster.get_or_insert(time);
            return;
        }
        self.first_picture.get_or_insert(time);
        self.pictures.count(Moment { time, cpu: nanoseconds(&details["cpu_ns"]) }, details);
    }

    fn note(&mut self, message: String) {
        if self.messages.len() < MOST_MESSAGES && !self.messages.contains(&message) {
            self.messages.push(message);
        }
    }
}

impl Pictures {
    fn count(&mut self, now: Moment, details: &Value) {
        if self.shown == 0 {
            self.first = now;
        }
        self.last = now;
        self.shown += 1;
        self.uncopied += u64::from(details["uncopied"] == true);
        *self.by_renderer.entry(text(&details["renderer"]).to_owned()).or_default() += 1;
        self.note_lateness(details);
        if details["video"].is_object() {
            self.video = details["video"].clone();
        }
    }

    fn note_lateness(&mut self, details: &Value) {
        self.worst_lateness = self.worst_lateness.max(nanoseconds(&details["late_ns"]));
    }

    /// From the first to the last. The time for which that is then held would dilute every rate.
    pub fn span(&self) -> Duration {
        self.last.time.saturating_sub(self.first.time)
    }

    pub fn rate(&self) -> Option<f64> {
        self.per_second(self.shown.saturating_sub(1) as f64)
    }

    /// Of one processor.
    pub fn cpu_percent(&self) -> Option<f64> {
        self.per_second(self.last.cpu.saturating_sub(self.first.cpu).as_secs_f64() * 100.0)
    }

    /// The one that drew the most.
    pub fn renderer(&self) -> Option<&str> {
        self.by_renderer.iter().max_by_key(|(_, count)| **count).map(|(name, _)| name.as_str())
    }

    fn per_second(&self, amount: f64) -> Option<f64> {
        (!self.span().is_zero()).then(|| amount / self.span().as_secs_f64())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn picture(ms: u64, source: &str, cpu_ms: u64) -> Value {
        let details = json!({"source": source, "renderer": "cpu", "cpu_ns": cpu_ms * 1_000_000});
        json!({"t_ns": ms * 1_000_000, "event": "picture", "details": details})
    }

    #[test]
    fn rates_leave_out_the_start_the_poster_and_media_that_was_given_up() {
        let mut measured = Measurements::default();
        let events = [
            picture(10, "poster", 5),
            picture(200, "video", 150),
            json!({"event": "dropped"}),
            json!({"event": "fallback", "reason": "damaged"}),
            picture(1000, "frames", 400),
            json!({"event": "dropped"}),
            picture(1250, "frames", 450),
            picture(1500, "frames", 525),
            json!({"event": "end", "details": {"late_ns": 7}}),
        ];
        events.iter().for_each(|event| measured.take_in(event));
        let times = [measured.poster, measured.first_picture];
        assert_eq!(times, [10, 200].map(|ms| Some(Duration::from_millis(ms))));
        let pictures = &measured.pictures;
        assert_eq!((pictures.shown, pictures.dropped), (3, 1));
        assert_eq!(pictures.worst_lateness.as_nanos(), 7);
        assert_eq!((pictures.rate(), pictures.cpu_percent()), (Some(4.0), Some(25.0)));
        assert_eq!(measured.shortfall(), None);
    }
}
