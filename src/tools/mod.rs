//! What the commands other than `play` do. None of it is on the way to the first picture.

pub mod check;
#[cfg(feature = "tools")]
pub mod doctor;
pub mod export;
#[cfg(feature = "tools")]
mod mixdown;
pub mod output;
#[cfg(feature = "tools")]
pub mod pack;
pub mod prepare;
pub mod progress;
#[cfg(feature = "tools")]
mod sound;

use std::path::Path;

#[cfg(feature = "tools")]
pub use self::mixdown::Mixdown;
use crate::base::geometry::Rect;
use crate::base::picture::{Bitmap, Pixel};

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// The smallest rectangle around the pixels that differ from those in the rows of `other`.
/// If none do, it is one pixel, as no image can be empty.
pub fn difference<'a>(picture: &Bitmap, other: impl Iterator<Item = &'a [Pixel]>) -> Rect {
    let changed = |((row, other), y): ((&[Pixel], &[Pixel]), i32)| {
        let differs = || row.iter().zip(other).map(|(a, b)| a != b);
        let (left, right) = (differs().position(|it| it)?, differs().rposition(|it| it)?);
        Some(Rect::from_edges(left as i32, y, right as i32 + 1, y + 1))
    };
    let rows = picture.rows().zip(other).zip(0..);
    rows.filter_map(changed).reduce(Rect::union).unwrap_or(Rect::new(0, 0, 1, 1))
}

/// `area` must lie within the picture.
pub fn crop(picture: &Bitmap, area: Rect) -> Bitmap {
    let rows = picture.rows().skip(area.y as usize).take(area.height as usize);
    let pixels = rows.flat_map(|row| &row[area.x as usize..area.right() as usize]);
    Bitmap { size: area.size(), pixels: pixels.copied().collect() }
}

/// Turns pictures with times of their own into ticks at a steady rate.
struct Ticker {
    rate: f64,
    ticks: u64,
}

impl Ticker {
    fn new(rate: f64) -> Self {
        Self { rate, ticks: 0 }
    }

    /// How many ticks show the next picture, which ends at this second. The first gets at least one.
    fn ticks_until(&mut self, end: f64) -> u64 {
        let total = ((end * self.rate).round() as u64).max(self.ticks).max(1);
        total - std::mem::replace(&mut self.ticks, total)
    }
}
