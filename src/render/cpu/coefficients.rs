//! The arithmetic that turns YUV into RGB: each channel is a grey from luma plus a tint from chroma.
//!
//! Each product is rounded by itself, because that is one instruction on 16-bit lanes: `pmulhrsw` on
//! x86 and `vqrdmulh` on ARM. So every processor gives the same pixel.

use crate::base::frame::Encoding;

const FRACTION_BITS: u32 = 13;

/// NEON loads these as the lanes of one register, so their order matters.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Coefficients {
    luma: i16,
    v_to_red: i16,
    u_to_blue: i16,
    u_from_green: i16,
    v_from_green: i16,
    /// The luma of black. Anything below it is black too.
    black: i16,
    unused_lanes: [i16; 2],
}

impl Coefficients {
    pub fn of(encoding: Encoding) -> Self {
        let (red, blue) = encoding.matrix.weights();
        let green = 1.0 - red - blue;
        let (black, luma_levels, chroma_levels) =
            if encoding.full_range { (0, 255.0, 255.0) } else { (16, 219.0, 224.0) };
        let fixed = |factor: f32| (factor * f32::from(1u16 << FRACTION_BITS)).round() as i16;
        let chroma = |factor: f32| fixed(2.0 * factor * 255.0 / chroma_levels);
        Self {
            luma: fixed(255.0 / luma_levels),
            v_to_red: chroma(1.0 - red),
            u_to_blue: chroma(1.0 - blue),
            u_from_green: chroma((1.0 - blue) * blue / green),
            v_from_green: chroma((1.0 - red) * red / green),
            black,
            unused_lanes: [0; 2],
        }
    }

    #[inline(always)]
    pub fn grey(self, luma: u8) -> i32 {
        times(luma.saturating_sub(self.black as u8).into(), self.luma)
    }

    /// What to add to the grey, for red, green and blue.
    #[inline(always)]
    pub fn tint(self, u: u8, v: u8) -> [i16; 3] {
        let (u, v) = (i32::from(u) - 128, i32::from(v) - 128);
        let green = -times(u, self.u_from_green) - times(v, self.v_from_green);
        [times(v, self.v_to_red), green, times(u, self.u_to_blue)].map(|it| it as i16)
    }
}

#[inline(always)]
fn times(level: i32, coefficient: i16) -> i32 {
    (level * i32::from(coefficient) + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS
}
