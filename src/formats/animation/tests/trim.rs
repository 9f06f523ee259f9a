use proptest::prelude::*;

use super::*;
use crate::formats::animation::trim;

const A: Option<Rect> = Some(Rect::new(3, 4, 10, 20));
const B: Option<Rect> = Some(Rect::new(-7, 8, 5, 6));

fn parse(text: &str, frames: usize) -> (Result<Vec<Option<Rect>>>, Findings) {
    let mut findings = Findings::default();
    (trim::parse(text.as_bytes(), frames, &mut findings), findings)
}

#[test]
fn ordinary_files_read_like_the_clean_one() {
    for (text, android_differs) in [
        ("10x20+3+4\n5x6+-7+8\n", false),
        ("10x20+3+4 \r\n5x6+-7+8", false),
        ("\n# places\n10x20+3+4\n\n5x6+-7+8 # last\n", true),
        ("10X20+3+4\r5×6-7+8\r", true),
        ("10 x 20 + 3 + 4\n\"5x6+-7+8\",\n", true),
    ] {
        let (places, findings) = parse(text, 2);
        assert_eq!(places.unwrap(), [A, B], "{text}");
        assert_says(&findings.warnings, &[]);
        assert_eq!(!findings.remarks.is_empty(), android_differs, "{text}");
    }
}

#[test]
fn a_title_takes_no_frames_turn_and_a_mistyped_line_keeps_its_own() {
    for (text, expected, warning) in [
        ("Part 0\n10x20+3+4\n5x6+-7+8\n", &[A, B][..], "line 1: `Part 0` is ignored"),
        ("10x20+3+4\n1Ox2+3+4\n5x6+-7+8\n", &[A, None, B], "frame 2 fills the canvas"),
        ("10x20+3+4\n", &[A, None], "1 line for 2 frames"),
        ("10x20+3+4\n5x6+-7+8\n", &[A], "2 lines for 1 frame;"),
    ] {
        let (places, findings) = parse(text, expected.len());
        assert_eq!(places.unwrap(), expected);
        assert_says(&findings.warnings, &[warning]);
    }
    assert_refused(parse("1x1+0+0\n9000x1+0+0\n", 2).0, "line 2: `9000x1+0+0` is past the limit");
}

#[test]
fn a_rectangle_off_the_canvas_is_warned_of() {
    for (text, warnings) in [
        ("40x30+0+0\n0x0+99+99\n", &[][..]),
        ("1x1+39+29\n8x8+40+0\n", &["`8x8+40+0` of frame 2 lies wholly off the 40x30 canvas;"]),
        ("8x8+-1+0\n8x8+0+23\n", &["frame 1 lies partly off the 40x30 canvas, as with 1 other"]),
    ] {
        let files = [DESC, FRAME, ("part0/2.png", PNG), ("part0/trim.txt", text.as_bytes())];
        assert_says(&load_zip(&files).warnings, warnings);
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn what_is_written_is_read_back(
        (x, y, width, height) in (-8192..=8192, -8192..=8192, 0u32..=8192, 0u32..=8192),
    ) {
        let place = Rect::new(x, y, width, height);
        let (places, findings) = parse(&trim::format(place), 1);
        prop_assert_eq!(places, Ok(vec![Some(place)]));
        assert_says(&[findings.warnings, findings.remarks].concat(), &[]);
    }
}
