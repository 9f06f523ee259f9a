//! Reads what an MP4's header says of its H.264: the sequence parameter set, as far as the colours.

/// Of a stream in progressive 8-bit 4:2:0 with square pixels, whose pictures are stored in the order
/// in which they are shown. That is what x264 writes without B-frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlainStream {
    /// Of whole macroblocks, before cropping.
    pub area: u64,
    pub is_full_range: Option<bool>,
    /// As H.273 numbers them.
    pub matrix: Option<u8>,
}

const BASELINE: u32 = 66;
const MAIN: u32 = 77;
const HIGH: u32 = 100;

impl PlainStream {
    /// `record` is the content of an `avcC` box. Any other stream gives `None`.
    pub fn read(record: &[u8]) -> Option<Self> {
        let [1, _, _, _, _, count, high, low, rest @ ..] = record else { return None };
        require(count & 0x1f == 1)?;
        let set = rest.get(..u16::from_be_bytes([*high, *low]).into())?;
        let mut bits = Bits::unescaped(set.get(1..)?);
        let area = read_coding(&mut bits)?;
        let mut stream = Self { area, is_full_range: None, matrix: None };
        if bits.flag()? {
            stream.read_presentation(&mut bits)?;
        }
        Some(stream)
    }

    fn read_presentation(&mut self, bits: &mut Bits) -> Option<()> {
        if bits.flag()? {
            let is_square = match bits.take(8)? {
                255 => bits.take(16)? == bits.take(16)?,
                shape => shape <= 1,
            };
            require(is_square)?;
        }
        let has_overscan = bits.flag()?;
        bits.take(has_overscan.into())?;
        if bits.flag()? {
            let _video_format = bits.take(3)?;
            self.is_full_range = Some(bits.flag()?);
            if bits.flag()? {
                let _primaries_and_transfer = bits.take(16)?;
                self.matrix = bits.take(8)?.try_into().ok();
            }
        }
        Some(())
    }
}

/// Returns the area.
fn read_coding(bits: &mut Bits) -> Option<u64> {
    const CONSTRAINED: u32 = 0x40;
    const IN_DECODING_ORDER: u32 = 2;
    let (profile, constraints, _level) = (bits.take(8)?, bits.take(8)?, bits.take(8)?);
    let _id = bits.golomb()?;
    match profile {
        BASELINE => require(constraints & CONSTRAINED != 0)?,
        MAIN => {}
        HIGH => {
            let (chroma, extra_bits) = (bits.golomb()?, [bits.golomb()?, bits.golomb()?]);
            let (is_lossless, has_matrices) = (bits.flag()?, bits.flag()?);
            require(chroma == 1 && extra_bits == [0, 0] && !is_lossless && !has_matrices)?;
        }
        _ => return None,
    }
    let _frame_number_bits = bits.golomb()?;
    require(bits.golomb()? == IN_DECODING_ORDER)?;
    let (_references, _may_have_gaps) = (bits.golomb()?, bits.flag()?);
    let [columns, rows] = [bits.golomb()?, bits.golomb()?].map(|it| u64::from(it) + 1);
    let (is_progressive, _direct_inference) = (bits.flag()?, bits.flag()?);
    require(is_progressive)?;
    if bits.flag()? {
        // libav rounds a crop at the left to its own alignment.
        let [left, _, top, _] = [bits.golomb()?, bits.golomb()?, bits.golomb()?, bits.golomb()?];
        require([left, top] == [0, 0])?;
    }
    columns.checked_mul(rows)?.checked_mul(16 * 16)
}

fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}

struct Bits {
    bytes: Vec<u8>,
    position: usize,
}

impl Bits {
    /// A 3 after two zeros only keeps them from looking like a start code.
    fn unescaped(bytes: &[u8]) -> Self {
        let is_escape = |index: usize| bytes[..=index].ends_with(&[0, 0, 3]);
        let kept = (0..bytes.len()).filter(|index| !is_escape(*index));
        Self { bytes: kept.map(|index| bytes[index]).collect(), position: 0 }
    }

    fn flag(&mut self) -> Option<bool> {
        let bit = self.bytes.get(self.position / 8)? >> (7 - self.position % 8) & 1;
        self.position += 1;
        Some(bit == 1)
    }

    fn take(&mut self, count: u32) -> Option<u32> {
        (0..count).try_fold(0, |value, _| Some(value << 1 | u32::from(self.flag()?)))
    }

    fn golomb(&mut self) -> Option<u32> {
        let mut zeros = 0;
        while !self.flag()? {
            zeros += 1;
            require(zeros < u32::BITS)?;
        }
        Some((1 << zeros) - 1 + self.take(zeros)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(set: &str) -> Vec<u8> {
        let byte = |index| u8::from_str_radix(&set[index..index + 2], 16).unwrap();
        let header = [1, 100, 0, 31, 0xff, 0xe1, 0, set.len() as u8 / 2];
        header.into_iter().chain((0..set.len()).step_by(2).map(byte)).collect()
    }

    #[test]
    fn only_plain_streams_are_read() {
        let plain =
            |is_full_range, matrix| Some(PlainStream { area: 1280 * 720, is_full_range, matrix });
        // What x264 writes for 1280x720, by ffmpeg's options.
        #[rustfmt::skip]
        let cases = [
            ("-bf 0", "6764001facb200a00b760220000003002000000641e30649", plain(None, None)),
            ("-profile:v baseline", "6742c01fd9005005bb011000000300100000030320f1832480", plain(None, None)),
            ("-bf 0 -profile:v main", "674d401fd9005005bb011000000300100000030320f1832480", plain(None, None)),
            ("-bf 0 -color_range pc -colorspace bt709", "6764001facb200a00b7602dc080805000003000100000300320f183248",
                plain(Some(true), Some(1))),
            ("-bf 3", "6764001facd9405005bb011000000300100000030320f1831960", None),
            ("-bf 0 -flags +ildct", "67640020ace401402efcb8088000000300800000190f8b1724", None),
            ("-bf 0 -aspect 4:3", "6764001facb200a00b77fe0006000820000003002000000641e30649", None),
            ("-bf 0 -pix_fmt yuv422p", "677a001fbcb200a00b760220000003002000000641e30649", None),
            ("-bf 0 -pix_fmt yuv420p10", "676e001fa6cb200a00b76022000003000200000300641e306490", None),
            ("-bf 0 -qp 0", "67f4001faeb200a00b760220000003002000000641e30649", None),
        ];
        for (options, set, expected) in cases {
            assert_eq!(PlainStream::read(&record(set)), expected, "{options}");
        }
    }

    proptest::proptest! {
        #[test]
        fn a_damaged_record_gives_whole_macroblocks_or_nothing(
            profile in proptest::sample::select(&[66u8, 77, 100]),
            rest in proptest::collection::vec(proptest::sample::select(&[0u8, 1, 3, 0x5b, 0xb4, 0xff]), 0..40),
        ) {
            let header = [1, 0, 0, 0, 0, 1, 0, rest.len() as u8 + 2, 0x67, profile];
            let stream = PlainStream::read(&[&header, &rest[..]].concat());
            assert!(stream.is_none_or(|it| it.area > 0 && it.area % 256 == 0));
        }
    }
}
