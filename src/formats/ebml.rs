//! Walks the elements of EBML, the syntax of Matroska and WebM.

use std::ops::Range;

use rawzip::ReaderAt;

use super::bytes::big_endian;

pub const MAGIC: &[u8] = b"\x1a\x45\xdf\xa3";
pub const SEGMENT: u64 = 0x1853_8067;

/// The most sibling elements that are read at one level. The tracks come before the many clusters.
const MOST_ELEMENTS: usize = 256;

/// The ID and the body of each element in a range. A body of unknown length ends with the range,
/// and one in a truncated file may end after it.
pub fn elements(
    file: &impl ReaderAt,
    mut rest: Range<u64>,
) -> impl Iterator<Item = (u64, Range<u64>)> {
    let next = move || {
        if rest.is_empty() {
            return None;
        }
        let mut header = [0; 16];
        let count = file.read_at(&mut header, rest.start).ok()?;
        let (id, id_width) = variable_number(&header[..count])?;
        let (length, width) = variable_number(&header[id_width..count])?;
        let start = rest.start + (id_width + width) as u64;
        let unknown = (1 << (7 * width)) - 1;
        let length = length & unknown;
        rest.start = if length == unknown { rest.end } else { start + length };
        Some((id, start..rest.start))
    };
    std::iter::from_fn(next).take(MOST_ELEMENTS)
}

/// The body of the first element with this ID.
pub fn find(file: &impl ReaderAt, within: Range<u64>, wanted: u64) -> Option<Range<u64>> {
    elements(file, within).find(|(id, _)| *id == wanted).map(|(_, body)| body)
}

/// A number and its width, which its first set bit marks. That bit is left in, as IDs include it.
fn variable_number(bytes: &[u8]) -> Option<(u64, usize)> {
    let width = 8 - bytes.first()?.checked_ilog2()? as usize;
    Some((big_endian(bytes.get(..width)?), width))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_may_be_long_unknown_or_cut_short() {
        let second = |bytes: &[u8]| find(&[b"\xec\x80", bytes].concat(), 0..99, 0x83);
        assert_eq!(second(b"\x83\x01\0\0\x01\0\0\0\x02"), Some(11..(1 << 32) + 13));
        assert_eq!(second(b"\x83\x7f\xff"), Some(5..99));
        assert_eq!(second(b"\x83\x40"), None);
        assert_eq!(second(b"\x83\0"), None);
    }
}
