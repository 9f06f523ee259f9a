//! A plane without its flat margin: the rows and columns at its edges that repeat their neighbour.
//! Most boot videos start as a logo on one colour, or as the colour alone.

use std::ops::Range;

/// The part of a plane that is stored, in bytes across and in rows. Its edges extend over the rest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Core {
    pub across: Range<usize>,
    pub down: Range<usize>,
}

impl Core {
    /// There must be a row, and all must hold the same whole number of samples of `unit` bytes.
    pub fn of(rows: &[&[u8]], unit: usize) -> Self {
        let down = without_repeats(rows.len(), |a, b| rows[a] == rows[b]);
        let are_alike = |a: usize, b: usize| {
            let is_same = |row: &&[u8]| row[a * unit..][..unit] == row[b * unit..][..unit];
            rows[down.clone()].iter().all(is_same)
        };
        let across = without_repeats(rows[0].len() / unit, are_alike);
        Self { across: across.start * unit..across.end * unit, down }
    }

    pub fn bytes(&self) -> usize {
        self.across.len() * self.down.len()
    }

    /// Whether it is some whole samples of a plane that has this many bytes across, and rows.
    pub fn fits(&self, width: usize, height: usize, unit: usize) -> bool {
        let is_inside = |range: &Range<usize>, limit| !range.is_empty() && range.end <= limit;
        is_inside(&self.across, width)
            && is_inside(&self.down, height)
            && [self.across.start, self.across.end].iter().all(|edge| edge.is_multiple_of(unit))
    }

    /// Fills a plane that it [`fits`](Self::fits), and that begins with its bytes. Working from the
    /// last row up needs no second buffer.
    pub fn spread(&self, plane: &mut [u8], width: usize, unit: usize) {
        let (Range { start: left, end: right }, length) = (self.across.clone(), self.across.len());
        for (stored, y) in self.down.clone().enumerate().rev() {
            let (from, to) = (stored * length, y * width + left);
            if from != to {
                plane.copy_within(from..from + length, to);
            }
            let row = &mut plane[y * width..][..width];
            repeat_last(&mut row[..left + unit], unit);
            repeat_first(&mut row[right - unit..], unit);
        }
        repeat_last(&mut plane[..(self.down.start + 1) * width], width);
        repeat_first(&mut plane[(self.down.end - 1) * width..], width);
    }
}

fn without_repeats(count: usize, are_alike: impl Fn(usize, usize) -> bool) -> Range<usize> {
    let last = (1..count).rfind(|&it| !are_alike(it - 1, it)).unwrap_or(0);
    let first = (0..last).find(|&it| !are_alike(it, it + 1)).unwrap_or(last);
    first..last + 1
}

/// Each copy doubles what is filled.
fn repeat_first(bytes: &mut [u8], mut filled: usize) {
    while filled < bytes.len() {
        let more = filled.min(bytes.len() - filled);
        bytes.copy_within(..more, filled);
        filled += more;
    }
}

fn repeat_last(bytes: &mut [u8], unit: usize) {
    bytes.copy_within(bytes.len() - unit.., 0);
    repeat_first(bytes, unit);
}
