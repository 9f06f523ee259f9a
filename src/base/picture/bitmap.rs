//! A still picture in memory.

use super::pixel::{BLACK, Pixel};
use crate::base::error::{Error, Result};
use crate::base::geometry::Size;
use crate::base::memory;

/// A decoded image: rows from the top with no padding, alpha not multiplied in.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bitmap {
    pub size: Size,
    pub pixels: Vec<Pixel>,
}

impl Bitmap {
    pub fn filled(size: Size, pixel: Pixel) -> Self {
        Self { size, pixels: vec![pixel; size.area()] }
    }

    /// For a size that comes from outside: it may be past the limits, or past what memory holds.
    pub fn transparent(size: Size) -> Result<Self> {
        let mut bitmap = Self::default();
        bitmap.reshape(size)?;
        Ok(bitmap)
    }

    pub fn is_opaque(&self) -> bool {
        self.pixels.iter().fold(BLACK, |all, pixel| all & pixel) == BLACK
    }

    /// Makes room for a picture that is about to be written over every pixel.
    pub fn reshape(&mut self, size: Size) -> Result<()> {
        require_within_limits(size)?;
        if self.pixels.capacity() < size.area() {
            // The old picture goes first, to make room.
            *self = Self::default();
            self.pixels = memory::zeroed(size.area(), size)?;
        }
        self.pixels.resize(size.area(), 0);
        self.size = size;
        Ok(())
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Pixel]> {
        self.pixels.chunks_exact(self.size.width as usize)
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [Pixel]> {
        self.pixels.chunks_exact_mut(self.size.width as usize)
    }
}

pub fn require_within_limits(size: Size) -> Result<()> {
    if size.within_limits() {
        return Ok(());
    }
    let limit = Size::MAX_SIDE;
    Err(Error::new(format_args!("the size is {size}, and the limit is 1 to {limit} pixels a side"))
        .remedy("resize it"))
}
