//! NEON, for arm64 and armhf. This file cuts rows into the whole blocks that their loops take.

mod jobs;
#[cfg_attr(target_arch = "aarch64", path = "arm64.rs")]
#[cfg_attr(target_arch = "arm", path = "armhf.rs")]
mod loops;

use std::ptr;

use self::jobs::{Across, Conversion, Down, Tap};
use super::{Kernels, Portable};
use crate::base::Rect;
use crate::render::cpu::coefficients::Coefficients;
use crate::render::cpu::filter::Filter;
use crate::render::cpu::rows::{Rows, RowsMut};
use crate::render::cpu::samples::{Chroma, Line, Samples};

#[cfg(test)]
thread_local! {
    /// How many pixels the loops have written. The pictures cannot tell.
    pub static PIXELS_WRITTEN: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// Only [`detect`] makes one, so it proves that the processor has NEON.
struct Neon;

pub fn detect() -> Option<&'static dyn Kernels> {
    loops::are_supported().then_some(&Neon)
}

impl Kernels for Neon {
    fn convert(&self, samples: &Samples<'_>, out: &mut RowsMut<'_>) -> Option<()> {
        let coefficients = Coefficients::of(samples.encoding);
        let width = out.area.width as usize;
        samples.for_each_chroma_row(out, |chroma, lines| {
            if width >= Conversion::BLOCK {
                self.convert_blocks(&coefficients, chroma, lines, width / Conversion::BLOCK);
            }
            if !width.is_multiple_of(Conversion::BLOCK) {
                self.convert_rest(&coefficients, chroma, lines, width - width % Conversion::BLOCK);
            }
        })
    }

    fn scale_down(&self, filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>) {
        let (firsts, weights) = filter.from(out.area.y);
        let blocks = out.area.width as usize / Down::BLOCK;
        let width = blocks * Down::BLOCK;
        let mut taps = Vec::new();
        for ((row, &first), weights) in out.rows().zip(firsts).zip(weights.chunks(filter.taps)) {
            let (row, line) = (&mut row[..width], |y| &input.row(y)[..width]);
            let weighted = (first..).zip(weights).filter(|(_, weight)| **weight > 0);
            taps.clear();
            for (y, &weight) in weighted {
                match u8::try_from(weight) {
                    Ok(weight) => taps.push(Tap { row: line(y).as_ptr(), weight }),
                    Err(_) => row.copy_from_slice(line(y)),
                }
            }
            if blocks > 0 && taps.len() >= 2 {
                let (out, tap_count) = (row.as_mut_ptr(), taps.len());
                // SAFETY: there is NEON, and every row has been cut to `blocks`.
                unsafe { loops::scale_down(&Down { blocks, out, taps: taps.as_ptr(), tap_count }) };
                tally(width);
            }
        }
        if let Some(mut rest) = out.right_of(width) {
            let above = Rect { x: rest.area.x, width: rest.area.width, ..input.area };
            Portable.scale_down(filter, input.part(above), &mut rest);
        }
    }

    fn scale_across(&self, filter: &Filter, input: Rows<'_>, out: &mut RowsMut<'_>) {
        let pairs = filter.in_pairs_from(out.area.x);
        // The last outputs' pairs may reach past the row, if only with inputs that have no weight.
        let inside = input.area.x..=input.area.right() - 2 * pairs.count as i32;
        let firsts = &pairs.first_inputs[..out.area.width as usize];
        let blocks = firsts.iter().take_while(|it| inside.contains(*it)).count() / Across::BLOCK;
        if blocks > 0 {
            for (y, row) in (out.area.y..).zip(out.rows()) {
                let job = Across {
                    blocks,
                    out: row.as_mut_ptr(),
                    origin: input.row(y).as_ptr().wrapping_offset(-input.area.x as isize),
                    first_inputs: firsts.as_ptr(),
                    weights: pairs.weights.as_ptr(),
                    stride: pairs.stride,
                    pair_count: pairs.count,
                };
                // SAFETY: there is NEON. `row` and each tap's weights are as long as `firsts`, and
                // the inputs of `blocks` of those lie inside the input's row.
                unsafe { loops::scale_across(&job) };
                tally(blocks * Across::BLOCK);
            }
        }
        if let Some(mut rest) = out.right_of(blocks * Across::BLOCK) {
            Portable.scale_across(filter, input, &mut rest);
        }
    }
}

impl Neon {
    fn convert_blocks(
        &self,
        coefficients: &Coefficients,
        chroma: Chroma<'_>,
        lines: &mut [Line<'_>],
        blocks: usize,
    ) {
        type Loop = unsafe extern "C" fn(&Conversion<'_>);
        assert!(blocks > 0 && !lines.is_empty());
        let width = blocks * Conversion::BLOCK;
        let (convert, u, v): (Loop, _, &[u8]) = match chroma {
            Chroma::Full(u, v) => (loops::convert_full, &u[..width], &v[..width]),
            Chroma::Halved(u, v) => (loops::convert_halved, &u[..width / 2], &v[..width / 2]),
            Chroma::Interleaved(both) => (loops::convert_interleaved, &both[..width], &[]),
        };
        let (mut luma, mut out) = ([ptr::null(); 2], [ptr::null_mut(); 2]);
        for (index, line) in lines.iter_mut().enumerate() {
            luma[index] = line.luma[..width].as_ptr();
            out[index] = line.out[..width].as_mut_ptr();
        }
        let (u, v) = (u.as_ptr(), v.as_ptr());
        // SAFETY: there is NEON, and every row has been cut to `blocks`.
        unsafe { convert(&Conversion { blocks, coefficients, u, v, luma, out }) };
        tally(width * lines.len());
    }

    /// Less than a block, from `start` on. It goes through a copy, as reading a decoder's buffer
    /// byte by byte is slow where that is not cached.
    fn convert_rest(
        &self,
        coefficients: &Coefficients,
        chroma: Chroma<'_>,
        lines: &mut [Line<'_>],
        start: usize,
    ) {
        let chroma = match chroma {
            Chroma::Full(u, v) => Chroma::Full(&padded(&u[start..]), &padded(&v[start..])),
            Chroma::Halved(u, v) => {
                Chroma::Halved(&padded(&u[start / 2..]), &padded(&v[start / 2..]))
            }
            Chroma::Interleaved(both) => Chroma::Interleaved(&padded(&both[start..])),
        };
        for line in lines {
            let (luma, mut pixels) = (padded(&line.luma[start..]), [0; Conversion::BLOCK]);
            let block = Line { luma: &luma, out: &mut pixels };
            self.convert_blocks(coefficients, chroma, &mut [block], 1);
            let rest = &mut line.out[start..];
            rest.copy_from_slice(&pixels[..rest.len()]);
        }
    }
}

fn padded(samples: &[u8]) -> [u8; Conversion::BLOCK] {
    let mut block = [0; Conversion::BLOCK];
    block[..samples.len()].copy_from_slice(samples);
    block
}

fn tally(_pixels: usize) {
    #[cfg(test)]
    PIXELS_WRITTEN.set(PIXELS_WRITTEN.get() + _pixels);
}
