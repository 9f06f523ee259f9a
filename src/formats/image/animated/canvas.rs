//! Builds whole pictures from frames that cover, blend with and undo one another.

use std::time::Duration;

use crate::base::{Bitmap, Pixel, Rect, Result, Size};

#[derive(Clone, Copy)]
pub struct Patch {
    /// It may reach past the canvas.
    pub place: Rect,
    pub delay: Duration,
    /// Whether what lies below shows through its transparency.
    pub blends: bool,
    pub disposal: Disposal,
}

/// What becomes of a frame's area before the next one is drawn.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Disposal {
    Keep,
    /// To transparency, as in browsers, whatever background the file names.
    Clear,
    Restore,
}

pub struct Canvas {
    pub picture: Bitmap,
    last: Option<Patch>,
    /// What the last patch has covered, if that is to be restored.
    covered: Bitmap,
}

impl Canvas {
    pub fn new(size: Size) -> Result<Self> {
        Ok(Self { picture: Bitmap::transparent(size)?, last: None, covered: Bitmap::default() })
    }

    pub fn apply(&mut self, patch: Patch, pixels: &Bitmap) -> Result<&Bitmap> {
        if let Some(last) = self.last.replace(patch) {
            let rows = rows_under(&mut self.picture, last.place);
            match last.disposal {
                Disposal::Keep => {}
                Disposal::Clear => rows.for_each(|row| row.fill(0)),
                Disposal::Restore => rows
                    .zip(self.covered.rows())
                    .for_each(|(row, saved)| row.copy_from_slice(&saved[..row.len()])),
            }
        }
        if patch.disposal == Disposal::Restore {
            self.covered.reshape(pixels.size)?;
            for (row, saved) in
                rows_under(&mut self.picture, patch.place).zip(self.covered.rows_mut())
            {
                saved[..row.len()].copy_from_slice(row);
            }
        }
        for (row, source) in rows_under(&mut self.picture, patch.place).zip(pixels.rows()) {
            for (pixel, &source) in row.iter_mut().zip(source) {
                *pixel = if patch.blends { blend(source, *pixel) } else { source };
            }
        }
        Ok(&self.picture)
    }
}

fn rows_under(picture: &mut Bitmap, place: Rect) -> impl Iterator<Item = &mut [Pixel]> {
    let area = place.intersection(picture.size.into());
    let rows = picture.rows_mut().skip(area.y as usize).take(area.height as usize);
    rows.filter_map(move |row| row.get_mut(area.x as usize..area.right() as usize))
}

/// `top` over `below`, either of which may be transparent.
fn blend(top: Pixel, below: Pixel) -> Pixel {
    match top >> 24 {
        0 => below,
        255 => top,
        alpha => {
            let (upper, lower) = (alpha * 255, (below >> 24) * (255 - alpha));
            let both = upper + lower;
            [16, 8, 0].iter().fold(((both + 127) / 255) << 24, |pixel, shift| {
                let sum = (top >> shift & 0xff) * upper + (below >> shift & 0xff) * lower;
                pixel | ((sum + both / 2) / both) << shift
            })
        }
    }
}
