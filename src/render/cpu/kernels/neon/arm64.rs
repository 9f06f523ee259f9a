//! The loops for arm64, which always has NEON. Each needs what `jobs` asks for.

use std::arch::aarch64::*;
use std::{array, slice};

use super::jobs::{Across, Conversion, Down, Tap};
use crate::render::cpu::coefficients::Coefficients;

/// What chroma adds to the greys of eight pixels.
#[derive(Clone, Copy)]
struct Tint {
    red: int16x8_t,
    less_green: int16x8_t,
    blue: int16x8_t,
}

/// The channels of four pixels, in 256ths.
#[derive(Clone, Copy)]
struct Sums(uint16x8_t, uint16x8_t);

pub fn are_supported() -> bool {
    true
}

pub unsafe extern "C" fn convert_full(job: &Conversion<'_>) {
    let Conversion { u, v, .. } = *job;
    // SAFETY: the job has 16 of U and of V for each block.
    unsafe {
        convert(job, |factors, block| {
            let (u, v) = (vld1q_u8(u.add(16 * block)), vld1q_u8(v.add(16 * block)));
            let left = Tint::new(factors, vget_low_u8(u), vget_low_u8(v));
            [left, Tint::new(factors, vget_high_u8(u), vget_high_u8(v))]
        });
    }
}

pub unsafe extern "C" fn convert_halved(job: &Conversion<'_>) {
    let Conversion { u, v, .. } = *job;
    // SAFETY: the job has 8 of U and of V for each block.
    unsafe {
        convert(job, |factors, block| {
            Tint::new(factors, vld1_u8(u.add(8 * block)), vld1_u8(v.add(8 * block))).doubled()
        });
    }
}

pub unsafe extern "C" fn convert_interleaved(job: &Conversion<'_>) {
    let both = job.u;
    // SAFETY: the job has 8 pairs of U and V for each block.
    unsafe {
        convert(job, |factors, block| {
            let uint8x8x2_t(u, v) = vld2_u8(both.add(16 * block));
            Tint::new(factors, u, v).doubled()
        });
    }
}

/// `tints` gives those of the left and the right half of a block.
#[inline(always)]
unsafe fn convert(job: &Conversion<'_>, tints: impl Fn(int16x8_t, usize) -> [Tint; 2]) {
    let Conversion { blocks, coefficients, luma, out, .. } = *job;
    // SAFETY: the coefficients are eight lanes, and each line has 16 lumas and pixels for each block.
    unsafe {
        let factors = std::mem::transmute::<Coefficients, int16x8_t>(*coefficients);
        let black = vdupq_n_u8(vgetq_lane_s16::<5>(factors) as u8);
        let convert_line = |line: usize, x: usize, tints| {
            let luma = vqsubq_u8(vld1q_u8(luma[line].add(x)), black);
            vst4q_u8(out[line].add(x).cast(), pixels(factors, luma, tints));
        };
        for block in 0..blocks {
            let tints = tints(factors, block);
            convert_line(0, 16 * block, tints);
            if !out[1].is_null() {
                convert_line(1, 16 * block, tints);
            }
        }
    }
}

impl Tint {
    /// `vqrdmulh` drops 15 bits, and the coefficients have 13: hence the shifts, here and of luma.
    #[inline]
    #[target_feature(enable = "neon")]
    fn new(factors: int16x8_t, u: uint8x8_t, v: uint8x8_t) -> Self {
        let centred = |it| vshll_n_s8::<2>(vreinterpret_s8_u8(veor_u8(it, vdup_n_u8(128))));
        let (u, v) = (centred(u), centred(v));
        Self {
            red: vqrdmulhq_laneq_s16::<1>(v, factors),
            blue: vqrdmulhq_laneq_s16::<2>(u, factors),
            less_green: vaddq_s16(
                vqrdmulhq_laneq_s16::<3>(u, factors),
                vqrdmulhq_laneq_s16::<4>(v, factors),
            ),
        }
    }

    /// Each lane for two neighbours.
    #[inline]
    #[target_feature(enable = "neon")]
    fn doubled(self) -> [Self; 2] {
        let [red, less_green, blue] =
            [self.red, self.less_green, self.blue].map(|it| vzipq_s16(it, it));
        [
            Self { red: red.0, less_green: less_green.0, blue: blue.0 },
            Self { red: red.1, less_green: less_green.1, blue: blue.1 },
        ]
    }
}

/// Blue, green, red and alpha.
#[inline]
#[target_feature(enable = "neon")]
fn pixels(factors: int16x8_t, luma: uint8x16_t, [left, right]: [Tint; 2]) -> uint8x16x4_t {
    let grey = |shifted| vqrdmulhq_laneq_s16::<0>(vreinterpretq_s16_u16(shifted), factors);
    let left_grey = grey(vshll_n_u8::<2>(vget_low_u8(luma)));
    let right_grey = grey(vshll_high_n_u8::<2>(luma));
    let clamped = |left, right| vqmovun_high_s16(vqmovun_s16(left), right);
    uint8x16x4_t(
        clamped(vaddq_s16(left_grey, left.blue), vaddq_s16(right_grey, right.blue)),
        clamped(vsubq_s16(left_grey, left.less_green), vsubq_s16(right_grey, right.less_green)),
        clamped(vaddq_s16(left_grey, left.red), vaddq_s16(right_grey, right.red)),
        vdupq_n_u8(255),
    )
}

pub unsafe fn scale_down(job: &Down) {
    let Down { blocks, out, taps, tap_count } = *job;
    // SAFETY: the job has that many taps. Their rows and `out` have 16 pixels for each block.
    unsafe {
        let taps = slice::from_raw_parts(taps, tap_count);
        for x in (0..blocks).map(|block| 16 * block) {
            let add = |sums: [Sums; 4], tap: &Tap| {
                let quarter = |index: usize| vld1q_u8(tap.row.add(x + 4 * index).cast());
                array::from_fn(|index| sums[index].plus(quarter(index), vdupq_n_u8(tap.weight)))
            };
            // Taken apart from the rest, the first two need no loop and no clearing of the sums.
            let sums = add(add([Sums::of(vdupq_n_u8(0)); 4], &taps[0]), &taps[1]);
            for (index, sums) in taps[2..].iter().fold(sums, add).into_iter().enumerate() {
                vst1q_u8(out.add(x + 4 * index).cast(), sums.rounded());
            }
        }
    }
}

pub unsafe fn scale_across(job: &Across) {
    // SAFETY: it is the same job. Enlarging has one pair, and gets a copy without the inner loop.
    unsafe {
        match job.pair_count {
            1 => scale_across_pairs(job, 1),
            count => scale_across_pairs(job, count),
        }
    }
}

#[inline(always)]
unsafe fn scale_across_pairs(job: &Across, pair_count: usize) {
    let Across { blocks, out, origin, first_inputs, weights, stride, .. } = *job;
    // SAFETY: each block has 4 outputs, and each of those has its first input, and that many pairs of
    // inputs and of weights.
    unsafe {
        for x in (0..blocks).map(|block| 4 * block) {
            let firsts = first_inputs.add(x).cast::<[i32; 4]>().read();
            let inputs = |pair: usize| {
                let address = |first| origin.wrapping_offset(first as isize).add(2 * pair);
                let [a, b, c, d] = firsts.map(|first| vld1_u32(address(first)));
                let uint32x4x2_t(left, right) = vuzpq_u32(vcombine_u32(a, b), vcombine_u32(c, d));
                [vreinterpretq_u8_u32(left), vreinterpretq_u8_u32(right)]
            };
            let add = |sums: Sums, pair: usize, [left, right]: [uint8x16_t; 2]| {
                let weight = |tap: usize| vld1q_u8(weights.add(tap * stride + x).cast());
                sums.plus(left, weight(2 * pair)).plus(right, weight(2 * pair + 1))
            };
            let first = inputs(0);
            let sums = add(Sums::of(first[0]), 0, first);
            let sums = (1..pair_count).fold(sums, |sums, pair| add(sums, pair, inputs(pair)));
            vst1q_u8(out.add(x).cast(), sums.rounded());
        }
    }
}

impl Sums {
    #[inline]
    #[target_feature(enable = "neon")]
    fn of(pixels: uint8x16_t) -> Self {
        Self(vmovl_u8(vget_low_u8(pixels)), vmovl_high_u8(pixels))
    }

    #[inline]
    #[target_feature(enable = "neon")]
    fn plus(self, pixels: uint8x16_t, weights: uint8x16_t) -> Self {
        let low = vmlal_u8(self.0, vget_low_u8(pixels), vget_low_u8(weights));
        Self(low, vmlal_high_u8(self.1, pixels, weights))
    }

    #[inline]
    #[target_feature(enable = "neon")]
    fn rounded(self) -> uint8x16_t {
        vrshrn_high_n_u16::<8>(vrshrn_n_u16::<8>(self.0), self.1)
    }
}
