//! Finds the zeros of a lost sector in a coded picture, whatever decodes it. Hardware seldom says.

use super::Codec;
use crate::formats::bytes::big_endian;

/// For units that each follow their length in four bytes. Both codecs escape a third zero in a row,
/// so a picture has none but as padding at its end.
pub fn has_hole(mut sample: &[u8], codec: Codec) -> bool {
    const PIECE: usize = 16;
    const SECTOR: usize = 512;
    let mut is_first = true;
    while let Some((length, rest)) = sample.split_first_chunk::<4>() {
        let Some((unit @ [header, ..], after)) = rest.split_at_checked(big_endian(length) as usize)
        else {
            return is_first || sample.iter().any(|byte| *byte != 0);
        };
        let is_slice = match codec {
            Codec::H264 => (1..=5).contains(&(header & 0x1f)),
            Codec::H265 => header >> 1 < 32,
        };
        let used = unit.iter().rposition(|byte| *byte != 0).unwrap_or(0);
        // H.264's encoders may pad with zeros, and its decoder notices a slice that ends early.
        let is_cut = codec == Codec::H265 && unit.len() - used > SECTOR;
        if is_slice && (is_cut || unit[..used].as_chunks().0.contains(&[0; PIECE])) {
            return true;
        }
        (sample, is_first) = (after, false);
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zeros_count_inside_a_slice_and_in_place_of_one_but_not_as_padding() {
        let unit = |header: u8, body: &[&[u8]]| {
            let body = body.concat();
            [&(body.len() as u32 + 1).to_be_bytes()[..], &[header], &body].concat()
        };
        let (data, zeros): (&[u8], &[u8]) = (&[7; 50], &[0; 40]);
        let cases = [
            (unit(0x65, &[data]), false),
            (unit(0x65, &[data, zeros]), false),
            ([unit(0x65, &[data]), zeros.to_vec()].concat(), false),
            (unit(0x06, &[data, zeros, data]), false),
            (unit(0x65, &[data, zeros, data]), true),
            (zeros.to_vec(), true),
            (unit(0x65, &[data])[..30].to_vec(), true),
        ];
        for (row, (sample, expected)) in cases.into_iter().enumerate() {
            assert_eq!(has_hole(&sample, Codec::H264), expected, "row {row}");
        }
        assert!(has_hole(&unit(0x26, &[data, &[0; 600]]), Codec::H265));
        assert!(!has_hole(&unit(0x26, &[data, zeros]), Codec::H265));
    }
}
