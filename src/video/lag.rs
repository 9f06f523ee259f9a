//! Tells a decoder that is too slow from one that has been held up.

use std::time::Duration;

const NOTICEABLE: Duration = Duration::from_millis(500);
/// Of the video: how long a decoder is given to gain on the clock.
const GRACE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Lag {
    /// The picture's time at the last look, and how far behind that was.
    mark: Option<(Duration, Duration)>,
    pub is_lasting: bool,
}

impl Lag {
    /// For a picture that is taken when `now` should be up. It is true at most once.
    pub fn has_become_lasting(&mut self, picture: Duration, now: Duration) -> bool {
        let lag = now.saturating_sub(picture);
        if lag < NOTICEABLE || self.is_lasting {
            self.mark = None;
            return false;
        }
        let (marked, earlier_lag) = *self.mark.get_or_insert((picture, lag));
        if picture.saturating_sub(marked) < GRACE {
            return false;
        }
        self.mark = Some((picture, lag));
        self.is_lasting = lag >= earlier_lag;
        self.is_lasting
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_lag_that_does_not_shrink_is_lasting() {
        // Milliseconds behind, at every half second of the video.
        let cases: [(&[u64], _); 5] = [
            (&[200, 600, 700, 800], Some(3)),
            (&[3000, 2600, 2200, 1800, 1400, 1000, 600, 200], None),
            (&[3000, 2600, 2200, 2200, 2200], Some(4)),
            (&[600, 200, 900, 600, 200], None),
            (&[200, 300, 400, 400, 400], None),
        ];
        for (lags, expected) in cases {
            let mut lag = Lag::default();
            let found = (0..).step_by(500).zip(lags).position(|(time, behind)| {
                lag.has_become_lasting(
                    Duration::from_millis(time),
                    Duration::from_millis(time + behind),
                )
            });
            assert_eq!(found, expected, "{lags:?}");
        }
    }
}
