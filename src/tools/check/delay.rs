//! The longest that an animation can keep the boot waiting once the exit flag is up.

use super::Row;
use crate::formats::animation::Ending;

/// In seconds. The worst moment for the flag is the start of some part.
pub fn longest(rows: &[Row]) -> f64 {
    let rows: Vec<_> = rows.iter().filter(|row| row.frames > 0).collect();
    let reachable = rows.iter().position(|row| row.part.count == 0).map_or(rows.len(), |at| at + 1);
    (0..reachable).map(|first| from_start_of(&rows[first..])).fold(0.0, f64::max)
}

fn from_start_of(rows: &[&Row]) -> f64 {
    // The flag is held back while a percentage counts up from 1, a tick at a time.
    let counting = rows.first().filter(|row| row.part.shows_progress);
    let (mut seconds, mut faded) = (counting.map_or(0.0, |row| 99.0 / row.part.fps), false);
    for Row { part, seconds: pass, .. } in rows {
        match part.on_exit {
            Ending::Complete => seconds += pass * f64::from(part.count.max(1)),
            Ending::Fade(ticks @ 1..) if !faded => {
                seconds += f64::from(ticks) / part.fps;
                faded = true;
            }
            Ending::Cut | Ending::Fade(_) => {}
        }
        if part.closes_include {
            break;
        }
    }
    seconds
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::animation::Ending::{Complete, Cut, Fade};
    use crate::formats::animation::{Content, Part};

    /// Each pass lasts one second, at 10 fps.
    fn rows(parts: &[(Ending, u32)]) -> Vec<Row> {
        let part = |on_exit, count| Part { on_exit, count, ..Part::plain("", Content::Logo, 10.0) };
        let row =
            |&(on_exit, count)| Row { frames: 10, seconds: 1.0, ..Row::of(&part(on_exit, count)) };
        parts.iter().map(row).collect()
    }

    #[test]
    fn adds_every_c_pass_and_one_fade() {
        assert_eq!(longest(&rows(&[(Cut, 1), (Cut, 0)])), 0.0);
        assert_eq!(longest(&rows(&[(Complete, 3), (Cut, 0), (Complete, 0)])), 4.0);
        assert_eq!(longest(&rows(&[(Fade(0), 0), (Fade(5), 1), (Fade(20), 1)])), 0.5);
        assert_eq!(longest(&rows(&[(Fade(5), 1), (Fade(20), 0)])), 2.0);

        let mut included = rows(&[(Complete, 1), (Complete, 2)]);
        included[0].part.closes_include = true;
        assert_eq!(longest(&included), 2.0);

        let mut counting = rows(&[(Cut, 1), (Cut, 0)]);
        counting[1].part.shows_progress = true;
        assert_eq!(longest(&counting), 9.9);
    }
}
