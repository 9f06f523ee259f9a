//! Scales any part of a picture, with the filter that the `gl` renderer gets from its sampler.
//!
//! Resizing crates work on whole images with filters of their own. Damage, bands and equal
//! pictures from both renderers need this one.

use super::rows::{Rows, RowsMut, scratch_rows};
use crate::geometry::{Rect, Size};
use crate::image::Pixel;
use crate::scene::{mix, samples_per_pixel};

pub struct Scaler {
    across: Filter,
    down: Filter,
}

/// Along one axis: each output is the weighted sum of `taps` neighbouring inputs.
struct Filter {
    first_output: i32,
    taps: usize,
    first_inputs: Vec<i32>,
    /// `taps` for each output, adding up to 256.
    weights: Vec<u16>,
}

impl Filter {
    /// For `outputs` of the `to` that stand for `from`, reading only `inputs`.
    fn new(from: u32, inputs: [i32; 2], to: u32, outputs: [i32; 2]) -> Self {
        let (step, samples) = (f64::from(from) / f64::from(to), samples_per_pixel(from, to));
        let spread = step * f64::from(samples - 1) / f64::from(samples);
        let taps = (spread.ceil() as usize + 2).min((inputs[1] - inputs[0]) as usize);
        let mut filter =
            Self { first_output: outputs[0], taps, first_inputs: Vec::new(), weights: Vec::new() };
        let mut shares = vec![0.0; taps + 1];
        for output in outputs[0]..outputs[1] {
            let position = |sample: u32| {
                let inside = (f64::from(sample) + 0.5) / f64::from(samples);
                ((f64::from(output) + inside) * step - 0.5)
                    .clamp(f64::from(inputs[0]), f64::from(inputs[1] - 1))
            };
            let first = (position(0) as i32).min(inputs[1] - taps as i32);
            shares.fill(0.0);
            for offset in (0..samples).map(|sample| position(sample) - f64::from(first)) {
                let tap = offset as usize;
                shares[tap] += 1.0 - (offset - tap as f64);
                shares[tap + 1] += offset - tap as f64;
            }
            // Rounding the running total keeps the sum exact, so that flat colours stay as they are.
            let (mut total, mut given) = (0.0, 0);
            for share in &shares[..taps] {
                total += share * 256.0 / f64::from(samples);
                let weight = (total + 0.5) as u16 - given;
                given += weight;
                filter.weights.push(weight);
            }
            filter.first_inputs.push(first);
        }
        filter
    }

    /// The inputs that the outputs from `start` to `end` read.
    fn span(&self, start: i32, end: i32) -> (i32, i32) {
        let first_input = |output: i32| self.first_inputs[(output - self.first_output) as usize];
        (first_input(start), first_input(end - 1) + self.taps as i32)
    }

    /// The first inputs and the weights of the outputs from `start` on.
    #[inline(always)]
    fn from(&self, start: i32) -> (&[i32], &[u16]) {
        let skipped = (start - self.first_output) as usize;
        (&self.first_inputs[skipped..], &self.weights[skipped * self.taps..])
    }
}

impl Scaler {
    /// For the part `wanted` of a picture scaled from `size` to `scaled`, of which `stored` exists.
    pub fn new(size: Size, stored: Rect, scaled: Size, wanted: Rect) -> Self {
        let (columns, rows) = (|it: Rect| [it.x, it.right()], |it: Rect| [it.y, it.bottom()]);
        Self {
            across: Filter::new(size.width, columns(stored), scaled.width, columns(wanted)),
            down: Filter::new(size.height, rows(stored), scaled.height, rows(wanted)),
        }
    }

    pub fn input_for(&self, output: Rect) -> Rect {
        let (left, right) = self.across.span(output.x, output.right());
        let (top, bottom) = self.down.span(output.y, output.bottom());
        Rect::from_edges(left, top, right, bottom)
    }

    pub fn scale(&self, input: Rows<'_>, out: &mut RowsMut<'_>, scratch: &mut Vec<Pixel>) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has just been found to have AVX2.
            return unsafe { self.scale_with_avx2(input, out, scratch) };
        }
        self.scale_portably(input, out, scratch);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn scale_with_avx2(&self, input: Rows<'_>, out: &mut RowsMut<'_>, scratch: &mut Vec<Pixel>) {
        self.scale_portably(input, out, scratch);
    }

    /// Plain loops that the compiler vectorises: for NEON, which every arm64 has, or for AVX2.
    #[inline(always)]
    fn scale_portably(&self, input: Rows<'_>, out: &mut RowsMut<'_>, scratch: &mut Vec<Pixel>) {
        // Going across is the dearer pass, so it goes where there are fewer rows.
        if self.down.taps <= 2 {
            let area = Rect { x: out.area.x, width: out.area.width, ..input.area };
            let mut half = scratch_rows(scratch, area);
            scale_across(&self.across, input, &mut half);
            scale_down(&self.down, half.finished(), out);
        } else {
            let area = Rect { y: out.area.y, height: out.area.height, ..input.area };
            let mut half = scratch_rows(scratch, area);
            scale_down(&self.down, input, &mut half);
            scale_across(&self.across, half.finished(), out);
        }
    }
}

#[inline(always)]
fn scale_down(filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>) {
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
fn scale_across(filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>) {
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
