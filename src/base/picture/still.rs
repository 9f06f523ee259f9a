//! A picture from an image file, kept without the flat margin that most frames have.

use super::{Bitmap, Finish, Pixel};
use crate::base::error::Result;
use crate::base::geometry::{Rect, Size};
use crate::base::memory;

pub struct Still {
    pub size: Size,
    /// What `pixels` holds: all that differs from the margin, and at least one pixel of it all around.
    /// So a filter that clamps to its edges sees the whole picture.
    pub stored: Rect,
    pub pixels: Vec<Pixel>,
    /// The colour outside of `stored`.
    pub margin: Pixel,
}

impl Still {
    /// Takes the bitmap as it is, alpha included.
    pub fn whole(Bitmap { size, pixels }: Bitmap) -> Self {
        Self { size, stored: size.into(), pixels, margin: 0 }
    }

    /// Leaves `bitmap` fit only to be decoded into again.
    pub fn cropped(bitmap: &mut Bitmap, finish: Finish) -> Self {
        let (size, margin, stored) = (bitmap.size, bitmap.pixels[0], busy_area(bitmap));
        // The margin is simply kept if it is too thin to be worth a copy, or there is no memory for one.
        let is_thin = stored.size().area() > size.area() - size.area() / 8;
        let copy = (stored.size() != size && !is_thin).then(|| copy(bitmap, stored).ok()).flatten();
        let (stored, pixels) = match copy {
            Some(copy) => (stored, copy),
            None => (size.into(), std::mem::take(&mut bitmap.pixels)),
        };
        Self { size, stored, pixels, margin }.finished(finish)
    }

    pub fn copied(bitmap: &Bitmap, finish: Finish) -> Result<Self> {
        let (size, margin, stored) = (bitmap.size, bitmap.pixels[0], busy_area(bitmap));
        Ok(Self { size, stored, pixels: copy(bitmap, stored)?, margin }.finished(finish))
    }

    fn finished(mut self, finish: Finish) -> Self {
        finish.apply(&mut self.pixels);
        self.margin = finish.of(self.margin);
        self
    }

    pub fn bytes(&self) -> usize {
        self.pixels.capacity() * size_of::<Pixel>()
    }

    /// A rectangle around every pixel that differs, or the whole picture.
    pub fn difference(&self, other: &Self) -> Rect {
        if (self.size, self.margin) != (other.size, other.margin) {
            return self.size.into();
        }
        if self.stored != other.stored {
            return self.stored.union(other.stored);
        }
        let width = self.stored.width as usize;
        let rows = self.pixels.chunks_exact(width).zip(other.pixels.chunks_exact(width));
        differing_area(rows).moved(self.stored.x, self.stored.y)
    }
}

/// All that differs from the first pixel, and one pixel more on every side.
fn busy_area(bitmap: &Bitmap) -> Rect {
    let flat = vec![bitmap.pixels[0]; bitmap.size.width as usize];
    let busy = differing_area(bitmap.pixels.chunks_exact(flat.len()).map(|row| (row, &flat[..])));
    Rect::from_edges(busy.x - 1, busy.y - 1, busy.right() + 1, busy.bottom() + 1)
        .intersection(bitmap.size.into())
}

fn copy(bitmap: &Bitmap, area: Rect) -> Result<Vec<Pixel>> {
    let mut pixels = memory::reserved(area.size().area(), bitmap.size)?;
    for row in bitmap.rows().skip(area.y as usize).take(area.height as usize) {
        pixels.extend_from_slice(&row[area.x as usize..area.right() as usize]);
    }
    Ok(pixels)
}

/// Works from the outside in, so that what lies inside the answer is not looked at.
pub fn differing_area<'a>(
    rows: impl DoubleEndedIterator<Item = (&'a [Pixel], &'a [Pixel])> + ExactSizeIterator + Clone,
) -> Rect {
    let Some(top) = rows.clone().position(|(this, other)| this != other) else {
        return Rect::EMPTY;
    };
    let bottom = rows.clone().rposition(|(this, other)| this != other).unwrap_or(top) + 1;
    let (mut left, mut right) = (usize::MAX, 0);
    for (this, other) in rows.take(bottom).skip(top) {
        let differs = |&x: &usize| this[x] != other[x];
        let before = left.min(this.len());
        if this[..before] != other[..before] {
            left = (0..before).find(differs).unwrap_or(left);
        }
        if this[right..] != other[right..] {
            right = (right..this.len()).rfind(differs).map_or(right, |x| x + 1);
        }
    }
    Rect::from_edges(left as i32, top as i32, right as i32, bottom as i32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::picture::BLACK;

    fn with_dots(dots: &[(usize, usize)]) -> Still {
        let mut bitmap = Bitmap { size: Size::new(10, 8), pixels: vec![0; 80] };
        dots.iter().for_each(|(x, y)| bitmap.pixels[y * 10 + x] = Pixel::MAX);
        Still::cropped(&mut bitmap, Finish::Over(BLACK))
    }

    #[test]
    fn keeps_what_differs_and_a_rim() {
        assert_eq!(with_dots(&[(5, 2), (3, 4)]).stored, Rect::from_edges(2, 1, 7, 6));
        assert_eq!(with_dots(&[(9, 7)]).stored, Rect::new(8, 6, 2, 2));
        assert_eq!(with_dots(&[]).pixels, [BLACK]);
    }

    #[test]
    fn finds_a_small_change_in_a_large_picture() {
        let (before, after) = (with_dots(&[(1, 1), (8, 6)]), with_dots(&[(1, 1), (8, 6), (4, 3)]));
        assert_eq!(after.difference(&before), Rect::new(4, 3, 1, 1));
        assert!(after.difference(&after).is_empty());
    }
}
