//! Whether the pictures of one animation have kept to their times.

use std::time::Duration;

use crate::base::Error;

const MOST_DROPPED_PERCENT: u64 = 1;
/// A busy machine holds a player up for less than this, and a slow decoder soon exceeds it.
const MOST_LATE: Duration = Duration::from_millis(500);

/// Its times are those of the playback clock, which starts with the first picture.
#[derive(Default)]
pub struct Pace {
    shown: u64,
    dropped: u64,
    worst_lateness: Duration,
    /// When the picture was due that the decoder still owes.
    awaited_since: Option<Duration>,
}

impl Pace {
    pub fn count_shown(&mut self) {
        self.shown += 1;
    }

    pub fn count_dropped(&mut self) {
        self.dropped += 1;
    }

    /// For a picture that has come from its decoder, whether or not it is then shown.
    pub fn note_arrival(&mut self, due: Duration, now: Duration) {
        self.worst_lateness = self.worst_lateness.max(now.saturating_sub(due));
    }

    /// The wait counts only if the picture never comes, since its own time may prove to be later.
    pub fn set_awaited(&mut self, since: Option<Duration>) {
        self.awaited_since = since;
    }

    pub fn stop_waiting(&mut self, now: Duration) {
        if let Some(due) = self.awaited_since.take() {
            self.note_arrival(due, now);
        }
    }

    pub fn faults(&self) -> Vec<Error> {
        let mut faults = Vec::new();
        let (dropped, total) = (self.dropped, self.shown + self.dropped);
        if dropped * 100 > total * MOST_DROPPED_PERCENT {
            let cause = format!(
                "{dropped} of its {total} pictures were dropped, which is over {MOST_DROPPED_PERCENT}%"
            );
            faults.push(Error::new(cause).remedy("make it smaller, or lower its rate"));
        }
        if self.worst_lateness > MOST_LATE {
            let cause = format!(
                "its pictures fell {} ms behind their times, which is over {} ms",
                self.worst_lateness.as_millis(),
                MOST_LATE.as_millis()
            );
            let remedy = "make it smaller, lower its rate, or use a faster decoder or pipeline";
            faults.push(Error::new(cause).remedy(remedy));
        }
        faults
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ms(milliseconds: u64) -> Duration {
        Duration::from_millis(milliseconds)
    }

    #[test]
    fn exactly_one_percent_may_be_dropped() {
        for (shown, dropped, faults) in [(0, 0, 0), (99, 1, 0), (98, 1, 1), (989, 11, 1)] {
            let pace = Pace { shown, dropped, ..Pace::default() };
            assert_eq!(pace.faults().len(), faults, "{dropped} dropped and {shown} shown");
        }
    }

    #[test]
    fn one_picture_that_is_over_half_a_second_late_is_a_fault() {
        let mut pace = Pace::default();
        pace.note_arrival(ms(1000), ms(1500));
        assert_eq!(pace.faults(), []);
        pace.note_arrival(ms(2000), ms(2501));
        pace.note_arrival(ms(3000), ms(3000));
        assert!(pace.faults()[0].cause.contains("501 ms behind"));
    }

    #[test]
    fn a_wait_counts_only_if_its_picture_never_comes() {
        let mut pace = Pace::default();
        pace.set_awaited(Some(ms(100)));
        pace.set_awaited(None);
        pace.stop_waiting(ms(5000));
        assert_eq!(pace.faults(), []);
        pace.set_awaited(Some(ms(5000)));
        pace.stop_waiting(ms(6000));
        assert!(pace.faults()[0].cause.contains("1000 ms behind"));
    }
}
