use std::process::Command;

use super::*;

const FULL_BT709: Presentation =
    Presentation { has_oblong_pixels: false, is_full_range: true, matrix: Some(1) };

fn record(set: &str) -> Vec<u8> {
    let byte = |index| u8::from_str_radix(&set[index..index + 2], 16).unwrap();
    let header = [1, 100, 0, 31, 0xff, 0xe1, 0, set.len() as u8 / 2];
    header.into_iter().chain((0..set.len()).step_by(2).map(byte)).collect()
}

#[test]
fn only_plain_streams_count_as_plain() {
    // What x264 writes for 1280x720, by ffmpeg's options.
    #[rustfmt::skip]
    let cases = [
        ("-bf 0", "6764001facb200a00b760220000003002000000641e30649", true),
        ("-profile:v baseline", "6742c01fd9005005bb011000000300100000030320f1832480", true),
        ("-bf 0 -profile:v main", "674d401fd9005005bb011000000300100000030320f1832480", true),
        ("-bf 0 -color_range pc -colorspace bt709", "6764001facb200a00b7602dc080805000003000100000300320f183248", true),
        ("-bf 3", "6764001facd9405005bb011000000300100000030320f1831960", false),
        ("-bf 0 -flags +ildct", "67640020ace401402efcb8088000000300800000190f8b1724", false),
        ("-bf 0 -aspect 4:3", "6764001facb200a00b77fe0006000820000003002000000641e30649", false),
        ("-bf 0 -pix_fmt yuv422p", "677a001fbcb200a00b760220000003002000000641e30649", false),
        ("-bf 0 -pix_fmt yuv420p10", "676e001fa6cb200a00b76022000003000200000300641e306490", false),
        ("-bf 0 -qp 0", "67f4001faeb200a00b760220000003002000000641e30649", false),
    ];
    for (options, set, is_plain) in cases {
        let expected = is_plain.then_some(PlainStream { area: 1280 * 720 });
        assert_eq!(PlainStream::read(&record(set)), expected, "{options}");
        let colours = if options.contains("bt709") { (true, Some(1)) } else { (false, None) };
        let read = Codec::H264.read_record(&record(set)).unwrap();
        assert_eq!((read.is_full_range, read.matrix), colours, "{options}");
    }
}

fn encode(options: &str, container: &str) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let input = "-v error -y -f lavfi -i testsrc2=s=68x68:d=0.2 -color_range pc -colorspace bt709";
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(input.split(' ')).args(options.split(' ')).args(["-f", container]);
    assert!(ffmpeg.arg(file.path()).output().unwrap().status.success(), "{options}");
    std::fs::read(file.path()).unwrap()
}

#[test]
fn the_colours_are_found_behind_whatever_encoders_put_before_them() {
    let cases = [
        (Codec::H264, "-c:v libx264 -pix_fmt yuv420p -flags +ildct"),
        (Codec::H264, "-c:v libx264 -pix_fmt yuv444p"),
        (Codec::H265, "-c:v libx265 -pix_fmt yuv420p"),
        (Codec::H265, "-c:v libx265 -pix_fmt yuv444p10 -x265-params scaling-list=default"),
        (Codec::H265, "-c:v libx265 -pix_fmt yuv420p -x265-params temporal-layers=1"),
    ];
    for (codec, options) in cases {
        let (raw, name) = if codec == Codec::H264 { ("h264", b"avcC") } else { ("hevc", b"hvcC") };
        assert_eq!(codec.read_byte_stream(&encode(options, raw)), Some(FULL_BT709), "{options}");
        let mp4 = encode(options, "mp4");
        let start = mp4.windows(4).rposition(|bytes| bytes == name).unwrap() + name.len();
        assert_eq!(codec.read_record(&mp4[start..]), Some(FULL_BT709), "{options}");
    }
}

/// From ones and zeros, with spaces anywhere. The presentation is added.
fn set_of(header: &[u8], coding: &str) -> Vec<u8> {
    let presentation = "1 0 0 1 101 1 1 00000010 00000010 00000001 11111111";
    let digits = [coding, presentation].concat().replace(' ', "");
    let byte = |bits: &[u8]| bits.iter().fold(0, |byte, bit| byte << 1 | bit & 1);
    header.iter().copied().chain(digits.as_bytes().chunks_exact(8).map(byte)).collect()
}

/// Encoders in hardware write these fields, and x264 and x265 do not.
#[test]
fn scaling_lists_and_lists_of_references_are_stepped_over() {
    // One list of 16 in full, one that ends at once, and a cycle of two pictures.
    let lists = format!("1 {} 1 000010001 000000", "1".repeat(16));
    let order = "010 0 1 1 011 010 011";
    let coding = format!("1 010 1 1 0 1 {lists} 1 {order} 010 0 1 1 1 1 0");
    assert_eq!(h264::read(&set_of(&[0x67, 100, 0, 31], &coding)), Some(FULL_BT709));

    // One list of 16 in full, and 19 that are copies.
    let lists = format!("1 {} {}", "1".repeat(16), "01".repeat(19));
    let raw_blocks = "1 01110111 1 1 0";
    // Two pictures; then two of three kept from those; then one of three from those.
    let references = "00100 011 1 11 11  1 0 1 1 00 01  1 1 1 00 1 00  1 010 1010 1";
    let profile = "01".repeat(48);
    let coding = format!(
        "0000 000 1 {profile} 1 010 1 1 0 1 1 1 1 111 111111 1 1 {lists} 11 {raw_blocks} {references} 11"
    );
    assert_eq!(h265::read(&set_of(&[0x42, 1], &coding)), Some(FULL_BT709));
}

proptest::proptest! {
    #[test]
    fn a_damaged_header_gives_whole_macroblocks_or_nothing(
        profile in proptest::sample::select(&[66u8, 77, 100]),
        rest in proptest::collection::vec(proptest::sample::select(&[0u8, 1, 3, 0x5b, 0xb4, 0xff]), 0..80),
    ) {
        let header = [1, 0, 0, 0, 0, 1, 0, rest.len() as u8 + 2, 0x67, profile];
        let record = [&header, &rest[..]].concat();
        let stream = PlainStream::read(&record);
        assert!(stream.is_none_or(|stream| stream.area > 0 && stream.area % 256 == 0));
        // Neither codec's reader may panic or hang.
        Codec::H265.read_record(&record);
        Codec::H265.read_byte_stream(&[&[0, 0, 1, 0x42, 1], &rest[..]].concat());
    }
}
