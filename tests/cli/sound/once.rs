//! `sound-once`: media that loops is heard only on its first pass.

use super::{with_speaker, write_tone};
use crate::support::media::{self, Animation, Video};
use crate::support::*;

/// The length of one pass and of its sound, in seconds.
const PASS: f64 = 0.8;

fn chiming_video(hertz: f64) -> Vec<u8> {
    Video::new(&media::numbered(160, 90, GREEN, 8), 10).sound(&Sound::tone(hertz, PASS)).encode()
}

/// Plays this many frames. A busy machine may lose some of the sound, but can add none.
#[track_caller]
fn assert_heard_once(source: &str, frames: usize, args: &[&str], prepare: impl FnOnce(&Sandbox)) {
    let (sandbox, speaker) = with_speaker();
    prepare(&sandbox);
    let mut player = sandbox.play(args);
    speaker.listen(0.05);
    player.wait_for_frames(source, frames);
    assert_eq!(player.stop().stderr, "");
    let heard = speaker.heard().trimmed();
    assert!(heard.seconds() < PASS + 0.1, "{args:?}: {} s", heard.seconds());
    heard.assert_pitch(660.0);
}

#[test]
fn by_default_every_pass_is_heard() {
    let (sandbox, speaker) = with_speaker();
    sandbox.write("a.mp4", chiming_video(660.0));
    let mut player = sandbox.play(&["a.mp4", "--at-end", "loop"]);
    wait_until("a second pass is heard", || speaker.heard().without_zeros().seconds() > 1.5 * PASS);
    player.stop();
}

#[test]
fn a_looping_video_falls_silent_and_found_music_does_not_step_in() {
    assert_heard_once("video", 20, &["--at-end", "loop"], |sandbox| {
        sandbox.write("proc/cmdline", "bootplay.sound-once");
        sandbox.write("etc/bootplay/boot.mp4", chiming_video(660.0));
        write_tone(sandbox, "etc/bootplay/boot.wav", 440.0);
    });
}

#[test]
fn the_loop_goes_on_when_the_sound_that_is_left_out_is_longer_than_the_pictures() {
    assert_heard_once("video", 7, &["a.mp4", "--at-end", "loop", "--sound-once"], |sandbox| {
        let frames = media::numbered(160, 90, GREEN, 3);
        sandbox.write("a.mp4", Video::new(&frames, 10).sound(&Sound::tone(660.0, PASS)).encode());
    });
}

#[test]
fn a_parts_clip_is_not_repeated_when_the_animation_starts_over() {
    assert_heard_once("frames", 20, &["a.zip", "--at-end", "loop", "--sound-once"], |sandbox| {
        let frames = media::numbered(160, 90, BLUE, 8);
        let animation = Animation::new("160 90 10\np 1 0 a\n").part("a", &frames);
        sandbox.write("a.zip", animation.file("a/audio.wav", Sound::tone(660.0, PASS).wav()).zip());
    });
}

#[test]
#[cfg(feature = "tools")]
fn render_leaves_the_later_passes_silent_too() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", chiming_video(660.0));
    for (flag, passes) in [("--sound-once=false", 2.0), ("--sound-once", 1.0)] {
        let args = ["render", "a.mp4", "--at-end=loop", "--frames=16", "--out=b.mp4", flag];
        sandbox.run(&args).succeeds();
        let seconds = Sound::decode(&sandbox.path("b.mp4")).trimmed().seconds();
        assert!((seconds - passes * PASS).abs() < 0.1, "{flag}: {seconds} s");
    }
}

#[test]
fn an_outro_is_heard_after_a_loop_that_has_fallen_silent() {
    let (sandbox, speaker) = with_speaker();
    let animation = Animation::new("160 90 10\np 0 0 loop.mp4\nc 1 0 outro.mp4\n")
        .file("loop.mp4", chiming_video(660.0))
        .file("outro.mp4", chiming_video(990.0));
    sandbox.write("a.zip", animation.zip());
    sandbox.write("etc/bootplay.toml", "sound-once = true");
    let mut player = sandbox.play(&["a.zip"]);
    player.wait_for_frames("video", 20);
    let before = speaker.heard().seconds();
    assert!(speaker.heard().trimmed().seconds() < PASS + 0.1);
    sandbox.raise_flag();
    player.wait().succeeds();
    wait_until("the outro is heard", || speaker.heard().between(before, 99.0).has_pitch(990.0));
}
