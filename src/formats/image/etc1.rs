//! ETC1 textures in PKM files, which MediaTek's player uses for frames.

use super::{cut_short, damaged};
use crate::base::picture::argb;
use crate::base::{Bitmap, Error, Pixel, Result, Size};

/// For each table, the small and the large step away from a half block's base colour.
const STEPS: [[i32; 2]; 8] =
    [[2, 8], [5, 17], [9, 29], [13, 42], [18, 60], [24, 80], [33, 106], [47, 183]];

struct Pkm<'a> {
    size: Size,
    padded: Size,
    blocks: &'a [[u8; 8]],
}

fn parse(bytes: &[u8]) -> Result<Pkm<'_>> {
    let (header, body) = bytes.split_first_chunk::<16>().ok_or_else(|| cut_short("PKM"))?;
    let [format, padded_width, padded_height, width, height] =
        [6, 8, 10, 12, 14].map(|at| u32::from(u16::from_be_bytes([header[at], header[at + 1]])));
    if format != 0 {
        return Err(Error::new(format_args!("the PKM file holds format {format}, not ETC1"))
            .remedy("encode it with etc1tool, or save it as PNG"));
    }
    let (size, padded) = (Size::new(width, height), Size::new(padded_width, padded_height));
    Ok(Pkm { size, padded, blocks: body.as_chunks().0 })
}

pub fn size(bytes: &[u8]) -> Result<Size> {
    Ok(parse(bytes)?.size)
}

pub fn decode(bytes: &[u8], into: &mut Bitmap) -> Result<()> {
    let Pkm { size, padded, blocks } = parse(bytes)?;
    crate::base::picture::require_within_limits(size)?;
    if padded.width < size.width || padded.height < size.height {
        return Err(damaged("PKM", format_args!("{size} does not fit its padded size {padded}")));
    }
    let across = padded.width.div_ceil(4) as usize;
    if blocks.len() < across * size.height.div_ceil(4) as usize {
        return Err(cut_short("PKM"));
    }

    into.reshape(size)?;
    let width = size.width as usize;
    for (band, blocks) in into.pixels.chunks_mut(width * 4).zip(blocks.chunks(across)) {
        for (left, &block) in (0..width).step_by(4).zip(blocks) {
            let block = Block::new(u64::from_be_bytes(block));
            for (y, row) in band.chunks_mut(width).enumerate() {
                for (x, pixel) in row[left..].iter_mut().take(4).enumerate() {
                    *pixel = block.pixel(x, y);
                }
            }
        }
    }
    Ok(())
}

/// 4x4 pixels in two halves, side by side or stacked, of four colours each.
struct Block {
    bits: u64,
    halves: [[Pixel; 4]; 2],
}

impl Block {
    fn new(bits: u64) -> Self {
        let field = |shift: u32, width: u32| (bits >> shift) as i32 & ((1 << width) - 1);
        let differential = field(33, 1) == 1;
        let base = |half: u32, shift: u32| {
            if !differential {
                return field(shift + 4 - 4 * half, 4) * 17;
            }
            let delta = (field(shift, 3) ^ 4) - 4;
            let level = (field(shift + 3, 5) + delta * half as i32) & 31;
            level << 3 | level >> 2
        };
        let halves = [0, 1].map(|half| {
            let [small, large] = STEPS[field(37 - 3 * half, 3) as usize];
            let base = [56, 48, 40].map(|shift| base(half, shift));
            [small, large, -small, -large].map(|step| {
                let [red, green, blue] = base.map(|level| (level + step).clamp(0, 255) as u8);
                argb(255, red, green, blue)
            })
        });
        Self { bits, halves }
    }

    fn pixel(&self, x: usize, y: usize) -> Pixel {
        let bit = |place: usize| (self.bits >> place) as usize & 1;
        let (stacked, place) = (bit(32) == 1, x * 4 + y);
        self.halves[if stacked { y / 2 } else { x / 2 }][bit(place + 16) << 1 | bit(place)]
    }
}
