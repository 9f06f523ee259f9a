use proptest::prelude::*;

use super::*;
use crate::formats::animation::desc::{self, Description, PartLine, Step};
use crate::formats::animation::trim;

fn parse(text: impl AsRef<[u8]>) -> (Result<Description>, Findings) {
    let mut findings = Findings::default();
    (desc::parse(text.as_ref(), &mut findings), findings)
}

/// What it means, whichever lines it stood on.
fn meaning(mut desc: Description) -> Description {
    for step in &mut desc.steps {
        let (Step::Part(PartLine { line, .. }) | Step::System(line)) = step;
        *line = 0;
    }
    desc
}

fn part(line: &str) -> (PartLine, Findings) {
    let (desc, findings) = parse(format!("40 30 10\n{line}\n"));
    let Step::Part(part) = desc.unwrap().steps.remove(0) else { panic!("{line} is no part") };
    (part, findings)
}

#[test]
fn reads_every_field() {
    let (desc, findings) =
        parse("480 800 24 1\ndynamic_colors a #010203 #040506 #070809 #0a0B0c 5 9\n$SYSTEM\n");
    let desc = desc.unwrap();
    assert_eq!((desc.header.canvas, desc.header.fps), (Size::new(480, 800), 24.0));
    assert!(desc.header.progress);
    assert_eq!(desc.steps, [Step::System(3)]);
    let colours = desc.colours.unwrap();
    assert_eq!(colours.colours, [0xff01_0203, 0xff04_0506, 0xff07_0809, 0xff0a_0b0c]);
    assert_eq!((&*colours.path, colours.start, colours.end), ("a", 5, 9));
    assert_says(&[findings.warnings, findings.remarks].concat(), &[]);

    let clock = Some(ClockPosition { x: Anchor::Edge(20), y: Anchor::Edge(-48) });
    let (on_exit, path, background) = (Ending::Fade(7), "a/b".into(), 0xfff2_e5e1);
    let expected = PartLine { line: 2, on_exit, count: 3, pause: 15, path, background, clock };
    assert_eq!(part("f 3 15 a/b 7 #f2e5e1 20 -48").0, expected);
}

#[test]
fn one_clock_field_is_y_and_a_lone_minus_one_is_no_clock() {
    let clock = |fields| part(&format!("c 1 0 a #000000 {fields}")).0.clock.map(|it| (it.x, it.y));
    assert_eq!(clock("-1"), None);
    assert_eq!(clock("-2"), Some((Anchor::Centre, Anchor::Edge(-2))));
    assert_eq!(clock("c"), Some((Anchor::Centre, Anchor::Centre)));
    assert_eq!(clock("-1 c"), Some((Anchor::Edge(-1), Anchor::Centre)));
}

#[test]
fn ordinary_files_read_like_the_clean_one_with_a_remark_where_android_would_differ() {
    let clean = meaning(parse("480 800 30\nc 1 2 part0 #ffffff\n").0.unwrap());
    let utf16: Vec<u8> = "\u{feff}480 800 30\r\nc 1 2 part0 #ffffff\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let cases: &[(&[u8], &[&str])] = &[
        (b"480 800 30\r\n\r\nc 1 2 part0 #FFFFFF \n\n", &[]),
        (b"# 1 2 3\n 480\t800  30.0 # size\n// p 0 0 x\nc\t1\t2\tpart0\t#ffffff # intro\n", &[]),
        (b"480 800 30 0\nc 1 2 part0 # ffffff -1\n", &[]),
        (b"c 1 2 part0 #ffffff\n480 800 30", &["line 2: the last line has no newline"]),
        (b"480 800 30\nc 1 2 part0 #ffffff\n# end", &[]),
        (b"480 800 30\rc 1 2 part0 #ffffff\r", &["CR alone"]),
        (b"\xef\xbb\xbf480 800 30\nc 1 2 part0 #ffffff\n", &["byte-order mark"]),
        (&utf16, &["UTF-16"]),
        (b"480,800,30\nc 1 2 part0 #ffffff\n", &["header only as"]),
        (b"480, 800, 30\nc 1 2 part0 #ffffff\n", &["header only as"]),
        (b"480x800 @ 30fps\nc 1 2 part0 #ffffff\n", &["header only as"]),
        (b"480 x 800 30 FPS\nc 1 2 part0 #ffffff\n", &["header only as"]),
        (b"g 480 800 0 641 30\nc 1 2 part0 #ffffff\n", &["header only as"]),
        (b"480;800;30;;\n;;;;\nc;1;2;\"part0\";#ffffff\n", &["plain fields", "header only as"]),
        (b"480 800 30\nc\xa01 2 part0 #ffffff\n", &["plain fields"]),
        (b"480 800 30\nC 1 2 part0 #ffffff\n", &["upper-case"]),
        (b"480 800 30\nc1 2 part0 #ffffff\n", &[]),
        (b"480 800 30\n  c 1 2 part0 #ffffff\n", &["indented"]),
    ];
    for (text, remarks) in cases {
        let (desc, findings) = parse(text);
        assert_eq!(desc.map(meaning).as_ref(), Ok(&clean), "{}", text.escape_ascii());
        assert_says(&findings.warnings, &[]);
        assert_says(&findings.remarks, remarks);
    }
}

#[test]
fn a_rate_may_have_a_fraction() {
    for rate in ["29.97", "29,97", "2997/100"] {
        let (desc, findings) = parse(format!("480 800 {rate}\np 0 0 a\n"));
        let header = desc.unwrap().header;
        assert_eq!((header.fps, header.progress), (29.97, false));
        assert_says(&findings.remarks, &["Android"]);
    }
}

#[test]
fn what_is_left_out_is_named_with_its_line() {
    let clean = meaning(parse("480 800 30\np 0 0 a\n").0.unwrap());
    for (text, warning) in [
        ("My boot animation\n480 800 30\np 0 0 a\n", "line 1: `My boot animation` is ignored"),
        ("A boot animation for me\n480 800 30\np 0 0 a\n", "line 1: `A boot animation for me`"),
        ("2024 edition\n480 800 30\np 0 0 a\n", "line 1: `2024 edition` is ignored"),
        ("100 100 10\np 0 0 a\n480 800 30\n", "line 3 is a header too"),
        ("480 800 30 0 -90\np 0 0 a\n", "line 1: the header has extra fields"),
        ("480 800 30\nupdate_progress 480 3 720 984\np 0 0 a\n", "line 2: `update_progress"),
        ("480 800 30\np 0 b\np 0 0 a\n", "line 2: `p 0 b` is ignored: a part needs four"),
        ("480 800 30\np -1 0 b\np 0 0 a\n", "count `-1`"),
        ("480 800 30\np 1 O b\np 0 0 a\n", "pause `O`"),
        ("480 800 30\np 0 0 a FFFFFF\n", "line 2: the colour `FFFFFF` has no `#`"),
        ("480 800 30\np 0 0 a #fff\n", "`#fff` after the path is ignored"),
        ("480 800 30\np 0 0 a #000000ff\n", "first six digits"),
        ("480 800 30\np 0 0 a folder\n", "`folder` after the path"),
        ("480 800 30\ns 0 0 a\n", "the type `s` plays as `p`"),
        ("480 800 30\ndynamic_colors a #000000\np 0 0 a\n", "line 2: `dynamic_colors"),
    ] {
        let (desc, findings) = parse(text);
        assert_eq!(desc.map(meaning).as_ref(), Ok(&clean), "{text}");
        assert_says(&findings.warnings, &[warning]);
    }
    assert_says(&part("f 0 0 a #000000").1.warnings, &["no FADE"]);
}

#[test]
fn a_refusal_names_its_cause() {
    for (header, cause) in [
        ("{\\rtf1\\ansi 480 800 30", "RTF"),
        ("g (width) (Height) 0 10 60", "line 1: a template that was never filled in: `(width)`"),
        ("WIDTH HEIGHT FPS", "line 1: it has no header"),
        ("", "no header"),
        ("480 800", "lacks a number"),
        ("480 800 0", "the frame rate is `0`"),
        ("480 800 241", "240 fps"),
        ("480 800 NaN", "the frame rate is `NaN`"),
        ("0 800 30", "the width is `0`"),
        ("480 -800 30", "the height is `-800`"),
        ("8193 800 30", "8192"),
        ("1,080 1,920 30", "the width is `1,080`"),
        ("1.000 2.000 30", "the width is `1.000`"),
    ] {
        assert_refused(parse(format!("{header}\np 0 0 a\n")).0, cause);
    }
    assert_refused(parse("").0, "empty");
    assert_refused(parse("480 800 30\np 0 part0\n").0, "line 2: it lists no parts (`p 0 part0`");
}

fn typed_line() -> impl Strategy<Value = String> {
    let field = "[pcfgPx]|-?[0-9]{1,5}|#?[0-9a-f]{6}|\\$SYSTEM|dynamic_colors|[\"“,;#/é.x+-]{1,3}";
    prop::collection::vec((field, "[ \t,]?"), 0..9)
        .prop_map(|fields| fields.into_iter().flat_map(<[String; 2]>::from).collect())
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn any_lines_keep_the_parsers_promises(lines in prop::collection::vec(typed_line(), 0..12)) {
        fuzzing::exercise(format!("40 30 10\n{}", lines.join("\n")).as_bytes());
    }

    #[test]
    fn a_part_is_read_back_whatever_the_spacing(
        (count, pause, fade, colour) in (any::<u32>(), any::<u32>(), any::<u32>(), 0u32..1 << 24),
        path in "[a-zé0-9_][a-zé0-9_./-]{0,12}",
        gap in "[ \t]{1,3}",
    ) {
        let line = format!("f {count} {pause} {path} {fade} #{colour:06x} ").replace(' ', &gap);
        let (on_exit, background) = (Ending::Fade(fade), 0xff00_0000 | colour);
        let expected = PartLine { line: 2, on_exit, count, pause, path, background, clock: None };
        let (part, findings) = part(&line);
        prop_assert_eq!(part, expected);
        assert_says(&[findings.warnings, findings.remarks].concat(), &[]);
    }
}

#[test]
fn the_examples_in_the_manual_are_clean() {
    let manual = include_str!("../../../../docs/format.md");
    let examples = |kind| manual.split("```").filter_map(move |block| block.strip_prefix(kind));
    let mut findings = Findings::default();
    let descs = examples("desc\n").map(|it| desc::parse(it.as_bytes(), &mut findings));
    assert_eq!(descs.map(|desc| desc.unwrap().steps.len()).collect::<Vec<_>>(), [3, 3]);
    let trim = examples("trim\n").next().unwrap();
    trim::parse(trim.as_bytes(), 2, &mut findings).unwrap();
    assert_says(&[findings.warnings, findings.remarks].concat(), &[]);
}
