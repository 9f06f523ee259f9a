//! Rectangles of pixels inside larger buffers.

use crate::base::{Orientation, Pixel, Rect};

/// `pixels` starts at the top left of `area`.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub pixels: &'a [Pixel],
    pub stride: usize,
    pub area: Rect,
}

pub struct RowsMut<'a> {
    pub pixels: &'a mut [Pixel],
    pub stride: usize,
    pub area: Rect,
}

/// Rows with whatever was left in the buffer.
pub fn scratch_rows(buffer: &mut Vec<Pixel>, area: Rect) -> RowsMut<'_> {
    if buffer.len() < area.size().area() {
        buffer.resize(area.size().area(), 0);
    }
    RowsMut { pixels: buffer, stride: area.width.max(1) as usize, area }
}

/// What `whole` has of `part`, and the index at which that starts.
fn locate(part: Rect, whole: Rect, stride: usize) -> (Rect, usize) {
    match whole.intersection(part) {
        area if area.is_empty() => (area, 0),
        area => (area, (area.y - whole.y) as usize * stride + (area.x - whole.x) as usize),
    }
}

impl<'a> Rows<'a> {
    pub fn part(self, area: Rect) -> Self {
        let (area, start) = locate(area, self.area, self.stride);
        Self { pixels: &self.pixels[start..], area, ..self }
    }

    #[inline(always)]
    pub fn row(self, y: i32) -> &'a [Pixel] {
        &self.pixels[(y - self.area.y) as usize * self.stride..][..self.area.width as usize]
    }
}

impl<'a> RowsMut<'a> {
    pub fn part(&mut self, area: Rect) -> RowsMut<'_> {
        let (area, start) = locate(area, self.area, self.stride);
        RowsMut { pixels: &mut self.pixels[start..], stride: self.stride, area }
    }

    /// What is left after that many columns, if anything.
    pub fn right_of(&mut self, columns: usize) -> Option<RowsMut<'_>> {
        let area = self.area.moved(columns as i32, 0);
        Some(self.part(area)).filter(|rest| !rest.area.is_empty())
    }

    /// The same memory, taken to be another place of the same size.
    pub fn as_area(&mut self, area: Rect) -> RowsMut<'_> {
        RowsMut { pixels: self.pixels, stride: self.stride, area }
    }

    pub fn finished(self) -> Rows<'a> {
        Rows { pixels: self.pixels, stride: self.stride, area: self.area }
    }

    #[inline(always)]
    pub fn rows(&mut self) -> impl Iterator<Item = &mut [Pixel]> {
        let (width, height) = (self.area.width as usize, self.area.height as usize);
        self.pixels.chunks_mut(self.stride).take(height).map(move |row| &mut row[..width])
    }

    pub fn fill_around(&mut self, hole: Rect, colour: Pixel) {
        let (all, hole) = (self.area, hole.intersection(self.area));
        for (y, row) in (all.y..).zip(self.rows()) {
            if (hole.y..hole.bottom()).contains(&y) {
                row[..(hole.x - all.x) as usize].fill(colour);
                row[(hole.right() - all.x) as usize..].fill(colour);
            } else {
                row.fill(colour);
            }
        }
    }

    /// Fills itself with all of `source`, turned.
    pub fn copy_turned(&mut self, source: Rows<'_>, turn: Orientation) {
        let last_row = self.area.height as usize - 1;
        for (y, out) in self.rows().enumerate() {
            let line = if turn.mirror_y { last_row - y } else { y };
            if !turn.transpose && !turn.mirror_x {
                out.copy_from_slice(source.row(source.area.y + line as i32));
                continue;
            }
            let (start, step) =
                if turn.transpose { (line, source.stride) } else { (line * source.stride, 1) };
            let pixels = source.pixels[start..=start + (out.len() - 1) * step].iter().step_by(step);
            match turn.mirror_x {
                true => out.iter_mut().zip(pixels.rev()).for_each(|(out, it)| *out = *it),
                false => out.iter_mut().zip(pixels).for_each(|(out, it)| *out = *it),
            }
        }
    }
}
