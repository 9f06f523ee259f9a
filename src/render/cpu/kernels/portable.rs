//! Plain loops. They define the picture, and run where there is nothing faster.
//!
//! Scaling is always inlined, so that the compiler can vectorise it for its caller's instructions.

use super::Kernels;
use crate::base::picture::mix;
use crate::base::{BLACK, Pixel};
use crate::render::cpu::coefficients::Coefficients;
use crate::render::cpu::filter::Filter;
use crate::render::cpu::rows::{Rows, RowsMut};
use crate::render::cpu::samples::{Chroma, Line, Samples};

pub struct Portable;

impl Kernels for Portable {
    fn convert(&self, samples: &Samples<'_>, out: &mut RowsMut<'_>) -> Option<()> {
        let coefficients = Coefficients::of(samples.encoding);
        let mut tints = Vec::new();
        samples.for_each_chroma_row(out, |chroma, lines| {
            let tint = |u: &u8, v: &u8| coefficients.tint(*u, *v);
            tints.clear();
            match chroma {
                Chroma::Full(u, v) | Chroma::Halved(u, v) => {
                    tints.extend(u.iter().zip(v).map(|(u, v)| tint(u, v)));
                }
                Chroma::Interleaved(both) => {
                    tints.extend(both.as_chunks().0.iter().map(|[u, v]| tint(u, v)));
                }
            }
            for line in lines {
                match chroma {
                    Chroma::Full(..) => convert_line::<1>(coefficients, &tints, line),
                    _ => convert_line::<2>(coefficients, &tints, line),
                }
            }
        })
    }

    fn scale_down(&self, filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>) {
        scale_down(filter, input, out);
    }

    fn scale_across(&self, filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>) {
        scale_across(filter, input, out);
    }
}

/// `SHARING` neighbours have the same tint.
fn convert_line<const SHARING: usize>(
    coefficients: Coefficients,
    tints: &[[i16; 3]],
    line: &mut Line<'_>,
) {
    let pixel = |luma: u8, tint: [i16; 3]| {
        let grey = coefficients.grey(luma);
        let [red, green, blue] = tint.map(|it| (grey + i32::from(it)).clamp(0, 255) as Pixel);
        BLACK | red << 16 | green << 8 | blue
    };
    let (groups, odd_pixel) = line.out.as_chunks_mut::<SHARING>();
    let (lumas, odd_luma) = line.luma.as_chunks::<SHARING>();
    for ((group, lumas), &tint) in groups.iter_mut().zip(lumas).zip(tints) {
        *group = lumas.map(|luma| pixel(luma, tint));
    }
    if let ([out], &[luma], Some(&tint)) = (odd_pixel, odd_luma, tints.last()) {
        *out = pixel(luma, tint);
    }
}

#[inline(always)]
pub fn scale_down(filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>) {
    let (firsts, weights) = filter.from(out.area.y);
    let channels = |y| bytemuck::cast_slice::<Pixel, u8>(input.row(y));
    let mut sums = Vec::new();
    for ((row, &first), weights) in out.rows().zip(firsts).zip(weights.chunks_exact(filter.taps)) {
        let row = bytemuck::cast_slice_mut::<Pixel, u8>(row);
        if let &[upper, lower] = weights {
            for ((out, &above), &below) in
                row.iter_mut().zip(channels(first)).zip(channels(first + 1))
            {
                *out = ((u16::from(above) * upper + u16::from(below) * lower + 128) >> 8) as u8;
            }
            continue;
        }
        sums.clear();
        sums.resize(row.len(), 128u16);
        for (y, &weight) in (first..).zip(weights).filter(|(_, weight)| **weight > 0) {
            for (sum, &channel) in sums.iter_mut().zip(channels(y)) {
                *sum += u16::from(channel) * weight;
            }
        }
        for (out, sum) in row.iter_mut().zip(&sums) {
            *out = (sum >> 8) as u8;
        }
    }
}

#[inline(always)]
pub fn scale_across(filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>) {
    let (firsts, weights) = filter.from(out.area.x);
    let mut pairs = Vec::new();
    for (y, row) in (out.area.y..).zip(out.rows()) {
        let line = input.row(y);
        let inputs =
            firsts[..row.len()].iter().map(|first| &line[(first - input.area.x) as usize..]);
        if filter.taps == 2 {
            // Gathering first leaves a loop without indexing, which vectorises.
            pairs.clear();
            pairs.extend(
                inputs.map(|pixels| <[Pixel; 2]>::try_from(&pixels[..2]).unwrap_or_default()),
            );
            for ((out, [left, right]), [_, weight]) in
                row.iter_mut().zip(&pairs).zip(weights.as_chunks().0)
            {
                *out = mix(*left, *right, u32::from(*weight));
            }
            continue;
        }
        for ((out, pixels), weights) in
            row.iter_mut().zip(inputs).zip(weights.chunks_exact(filter.taps))
        {
            *out = weighted_sum(pixels, weights);
        }
    }
}

/// Spreads the four channels over 64 bits, so that one multiplication serves them all.
#[inline(always)]
fn weighted_sum(pixels: &[Pixel], weights: &[u16]) -> Pixel {
    const LOW_BYTES: u64 = 0x00ff_00ff_00ff_00ff;
    let spread = |pixel: Pixel| (u64::from(pixel) | u64::from(pixel) << 24) & LOW_BYTES;
    let products = pixels.iter().zip(weights).map(|(&it, &weight)| spread(it) * u64::from(weight));
    let channels = (products.sum::<u64>() + 0x0080_0080_0080_0080) >> 8 & LOW_BYTES;
    (channels | channels >> 24) as Pixel
}
