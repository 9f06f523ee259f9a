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

use crate::base::picture::differing_area;
use crate::base::{Bitmap, Pixel, Rect};

/// The smallest rectangle around the pixels that differ from `other`, which is a picture of the
/// same size or one row to compare every row with. It is never empty, as no image can be.
pub fn difference(picture: &Bitmap, other: &[Pixel]) -> Rect {
    let width = picture.size.width as usize;
    let rows: Vec<_> = picture.rows().zip(other.chunks_exact(width).cycle()).collect();
    let area = differing_area(rows.into_iter());
    if area.is_empty() { Rect::new(0, 0, 1, 1) } else { area }
}

/// `area` must lie within the picture.
pub fn crop(picture: &Bitmap, area: Rect) -> Bitmap {
    let rows = picture.rows().skip(area.y as usize).take(area.height as usize);
    let pixels = rows.flat_map(|row| &row[area.x as usize..area.right() as usize]);
    Bitmap { size: area.size(), pixels: pixels.copied().collect() }
}
