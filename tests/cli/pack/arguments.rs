//! What `pack` makes of its command line.

use super::{pack, text};
use crate::support::media::{self, numbered};
use crate::support::*;

/// Each image bears its place in the list.
fn with_images(names: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, picture) in names.split(' ').zip(numbered(160, 90, BLUE, 20)) {
        sandbox.write(name, picture.png());
    }
    sandbox
}

/// Packs, and compares the lines for the parts, and the numbers of the pictures that play.
#[track_caller]
fn assert_packs(sandbox: &Sandbox, line: &str, parts: &str, numbers: &[u8]) {
    let packed = pack(sandbox, &Vec::from_iter(line.split(' ')));
    let kinds = text(&packed, "desc.txt").lines().skip(1).map(|line| &line[..3]);
    assert_eq!(Vec::from_iter(kinds).join(", "), parts, "{line}");
    let shown = sandbox.render(&["out.zip"]);
    assert_eq!(Vec::from_iter(shown.iter().map(Picture::number)), numbers, "{line}");
}

#[test]
fn images_as_a_shell_lists_them_are_one_part_in_the_order_of_their_numbers() {
    let sandbox = with_images("s/1.png s/2.png s/10.png i/a.png i/b.png o/x9.png o/x10.png");
    let (spin, intro, outro) =
        ("s/1.png s/10.png s/2.png", "i/a.png i/b.png", "o/x10.png o/x9.png");
    for line in [
        format!("--loop {spin}"),
        format!("--loop={spin}"),
        "--loop s/10.png s/1.png s/2.png".into(),
        "--loop s/1.png --loop s/2.png --loop s/10.png".into(),
    ] {
        assert_packs(&sandbox, &line, "p 0", &[0, 1, 2]);
    }
    let line = format!("--outro {outro} --loop {spin} --intro {intro}");
    assert_packs(&sandbox, &line, "c 1, c 0, c 1", &[3, 4, 0, 1, 2, 5, 6]);
    assert_packs(&sandbox, &format!("--loop {spin} i/a.png"), "p 1, p 0", &[3, 0, 1, 2]);
    // No shell gives this order, so it is meant.
    assert_packs(&sandbox, "--loop s/2.png s/10.png s/2.png s/1.png", "p 0", &[1, 2, 1, 0]);
    let told = sandbox.run(&["pack", "--loop", "s/1.png", "s/10.png", "s/2.png", "--out", "a.zip"]);
    told.prints("3 images, from s/1.png to s/10.png, are one part");
}

#[test]
fn inputs_that_are_no_sequence_stay_apart() {
    let sandbox = with_images("intro.png loop.png spin/1.png spin/2.png");
    sandbox.write("in.mp4", media::video(2, 30));
    for (line, parts, numbers) in [
        ("--loop spin/ in.mp4", "p 1, p 0", &[0, 1, 2, 3][..]),
        ("--loop spin/2.png in.mp4", "p 1, p 0", &[0, 1, 3]),
        ("spin/1.png spin/2.png", "p 1, p 0", &[2, 3]),
        ("intro.png loop.png", "p 1, p 0", &[0, 1]),
        ("--loop loop.png intro.png", "p 1, p 0", &[0, 1]),
        ("--loop spin/1.png --trim spin/2.png", "p 1, p 0", &[3, 2]),
        ("--intro spin/1.png --intro spin/2.png", "p 1, p 1", &[2, 3]),
    ] {
        assert_packs(&sandbox, line, parts, numbers);
    }
    let bare = ["pack", "intro.png", "loop.png", "spin/1.png", "spin/2.png", "--out", "a.zip"];
    sandbox.run(&bare).succeeds().prints("put --loop before them");
    let twice = ["pack", "--loop", "spin", "--loop", "in.mp4", "--out", "a.zip"];
    sandbox.run(&twice).exits_with(2).says("only one part can repeat");
}

#[test]
fn without_a_loop_the_intros_last_picture_is_held_until_the_flag() {
    let sandbox = with_images("in/0.png in/1.png in/2.png out.png");
    sandbox.write("in.mp4", media::video(3, 30));
    for intro in [&["in"][..], &["in", "--trim"], &["in.mp4"], &["in.mp4", "--keep-video"]] {
        pack(&sandbox, &[&["--outro", "out.png", "--intro"], intro].concat());
        let shown = sandbox.render(&["out.zip", "--exit-after", "7"]);
        let numbers = Vec::from_iter(shown.iter().map(Picture::number));
        assert_eq!(numbers, [0, 1, 2, 2, 2, 2, 2, 3], "{intro:?}");
    }
    // An animation that waits by itself needs nothing more.
    sandbox.write("waits.zip", media::zip(2, 30));
    assert_packs(&sandbox, "--intro waits.zip --outro out.png", "p 0, c 1", &[0, 1, 3]);
}

#[test]
fn a_fractional_rate_is_rounded_and_the_report_says_so() {
    let sandbox = Sandbox::new();
    sandbox.write("in.mp4", media::video(30, 30));
    for rate in ["29.97", "30000/1001"] {
        let packed = pack(&sandbox, &["in.mp4", "--fps", rate]);
        assert_eq!(text(&packed, "desc.txt"), "160 90 30\np 0 0 part0\n");
        assert_eq!(packed.files.len(), 31);
        let told = sandbox.run(&["pack", "in.mp4", "--fps", rate, "--out", "a.zip"]);
        told.prints("29.97 fps is written as 30");
    }
    for rate in ["0.2", "nan", "1/0", "241", "fast"] {
        sandbox.run(&["pack", "in.mp4", "--fps", rate, "--out", "a.zip"]).exits_with(2);
    }
}
