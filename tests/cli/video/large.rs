//! Videos above 720p, whose software decoders follow one another in memory.

use crate::support::media::{Animation, Video, numbered};
use crate::support::*;

/// With B-frames, so that a decoder still holds pictures when its input ends.
fn large_video(frames: u8, container: &str) -> Vec<u8> {
    let options = ["-s", "1600x900", "-preset", "superfast", "-f", container];
    let (frames, tone) = (numbered(160, 90, GREEN, frames), Sound::tone(440.0, 0.3));
    Video::new(&frames, 10).sound(&tone).options(&options).encode()
}

fn intro_loop_and_outro(kind: char) -> Sandbox {
    let desc = format!("160 90 10\nc 1 0 in.mp4\n{kind} 0 0 loop.mp4\nc 1 0 out.mkv\n");
    let animation = Animation::new(&desc)
        .file("in.mp4", large_video(3, "mp4"))
        .file("loop.mp4", large_video(12, "mp4"))
        .file("out.mkv", large_video(5, "matroska"));
    let sandbox = Sandbox::new();
    sandbox.write("a.zip", animation.zip());
    sandbox
}

#[test]
fn every_picture_comes_in_its_turn_whether_the_loop_completes_or_is_cut() {
    for kind in ['c', 'p'] {
        let sandbox = intro_loop_and_outro(kind);
        let mut player = sandbox.play(&["a.zip", "--exit-deadline", "60", "--no-fallback"]);
        player.wait_until("a second pass", |trace| trace.due("video").len() > 16);
        sandbox.raise_flag();
        player.wait().succeeds();
        let due = player.trace().due("video");
        let looped = due.len() - 8;
        let passes = Vec::from_iter((0..12).cycle().take(looped));
        assert_eq!(due, [&[0, 1, 2], &*passes, &[0, 1, 2, 3, 4]].concat(), "{kind}");
        assert!(kind == 'p' || looped.is_multiple_of(12), "{due:?}");
    }
}

#[test]
fn rendering_loses_no_picture_either() {
    let pictures = intro_loop_and_outro('c').render(&["a.zip", "--exit-after", "16"]);
    let expected = [0..3, 0..12, 0..12, 0..5].into_iter().flatten();
    assert_eq!(super::numbers(&pictures), Vec::from_iter(expected));
}
