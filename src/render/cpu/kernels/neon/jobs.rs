//! What the NEON loops are told. `armhf.s` reads the fields in this order.
//!
//! A loop works in whole blocks of pixels, and must be given at least one. Every pointer must be
//! good for that many blocks; the loops touch nothing beyond them.

use crate::base::Pixel;
use crate::render::cpu::coefficients::Coefficients;

#[repr(C)]
pub struct Conversion<'a> {
    pub blocks: usize,
    pub coefficients: &'a Coefficients,
    pub u: *const u8,
    /// Unused where it is interleaved with `u`.
    pub v: *const u8,
    pub luma: [*const u8; 2],
    /// The second is null unless two lines share the chroma.
    pub out: [*mut Pixel; 2],
}

#[repr(C)]
pub struct Down {
    pub blocks: usize,
    pub out: *mut Pixel,
    pub taps: *const Tap,
    /// At least two.
    pub tap_count: usize,
}

#[repr(C)]
pub struct Tap {
    pub row: *const Pixel,
    pub weight: u8,
}

/// The last four are those of the filter's pairs.
#[repr(C)]
pub struct Across {
    pub blocks: usize,
    pub out: *mut Pixel,
    /// Where input 0 would be. Only the inputs that are read need exist.
    pub origin: *const Pixel,
    pub first_inputs: *const i32,
    pub weights: *const [u8; 4],
    pub stride: usize,
    /// At least one.
    pub pair_count: usize,
}

impl Conversion<'_> {
    pub const BLOCK: usize = 16;
}

impl Down {
    pub const BLOCK: usize = 16;
}

impl Across {
    pub const BLOCK: usize = 4;
}
