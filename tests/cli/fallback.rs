//! Whatever is wrong with a video, the zip plays; and if that fails too, the logo.

use crate::support::media::{self, Video};
use crate::support::*;

/// A pipeline whose streaming thread sleeps for an hour inside an element, after `frames` pictures.
pub fn stuck_after(frames: u32) -> String {
    let source = "videotestsrc ! video/x-raw,format=I420,width=160,height=90,framerate=30/1";
    let first = source.replacen(" !", &format!(" num-buffers={frames} !"), 1);
    format!("concat name=c ! fakesink {first} ! c. {source} ! identity sleep-time=3600000000 ! c.")
}

fn with_zip() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("etc/bootplay/bootanimation.zip", media::zip(3, 30));
    sandbox
}

/// Asserts what was shown on the way to the zip, and one warning with these words.
#[track_caller]
fn assert_reaches_the_zip(mut player: Player, sources: &[&str], words: &[&str]) {
    let trace = player.wait_for_frames("frames", 2);
    let outcome = player.stop();
    assert_eq!(trace.runs_of("source"), sources, "{outcome}");
    assert_eq!((trace.count("fallback"), outcome.stderr.lines().count()), (1, 1), "{outcome}");
    let reason = trace.first("fallback").text("reason");
    for word in words {
        assert!(reason.contains(word) && outcome.stderr.contains(word), "no {word:?} in {outcome}");
    }
}

#[test]
fn from_a_video_that_is_missing_empty_or_not_a_file() {
    let sandbox = with_zip();
    sandbox.write("empty.mp4", "");
    sandbox.write("page.mp4", "<html>404</html>");
    Process::run(sandbox.program("mkfifo").arg("pipe.mp4")).succeeds();
    for name in ["missing.mp4", "empty.mp4", "page.mp4", "pipe.mp4"] {
        assert_reaches_the_zip(sandbox.play(&[name]), &["frames"], &[name]);
    }
}

#[test]
fn from_a_video_cut_off_before_its_index() {
    let (sandbox, video) = (with_zip(), media::video(30, 30));
    sandbox.write("etc/bootplay/boot.mp4", &video[..video.len() / 2]);
    assert_reaches_the_zip(sandbox.play(&[]), &["frames"], &["boot.mp4"]);
}

#[test]
fn from_a_video_cut_off_halfway_at_once_and_from_a_damaged_one_where_it_breaks() {
    let sandbox = with_zip();
    let video = media::damaged(&media::numbered(160, 90, GREEN, 60), 30);
    sandbox.write("cut.mp4", &video[..video.len() * 3 / 4]);
    assert_reaches_the_zip(sandbox.play(&["cut.mp4"]), &["frames"], &["cut.mp4", "truncated"]);
    sandbox.write("bad.mp4", video);
    assert_reaches_the_zip(
        sandbox.play(&["bad.mp4"]),
        &["video", "frames"],
        &["bad.mp4", "damaged"],
    );
}

#[test]
fn from_a_pipeline_that_has_only_sound_or_nothing() {
    for pipeline in ["audiotestsrc ! fakesink", "fakesrc num-buffers=0 ! fakesink"] {
        let sandbox = with_zip();
        let _speaker = Speaker::attach(&sandbox);
        sandbox.write("a.gst", pipeline);
        let player = sandbox.play(&["--pipeline", "a.gst", "--stall-timeout", "600"]);
        assert_reaches_the_zip(player, &["frames"], &["a.gst", "no picture"]);
    }
}

#[test]
fn from_a_video_with_no_decoder_naming_the_codec_and_a_remedy() {
    let sandbox = with_zip();
    let frames = media::numbered(160, 90, GREEN, 3);
    sandbox.write("a.mp4", Video::new(&frames, 30).sound(&Sound::tone(440.0, 0.2)).encode());
    let speaker = Speaker::attach(&sandbox);
    let player = sandbox.play_with(&["a.mp4", "--stall-timeout", "60"], |command| {
        command.env("GST_PLUGIN_FEATURE_RANK", "avdec_h264:0,openh264dec:0,vah264dec:0");
    });
    assert_reaches_the_zip(player, &["frames"], &["a.mp4", "no decoder for H.264", "install"]);
    assert!(speaker.heard().is_silent(), "sound without its picture");
}

#[test]
fn from_a_pipeline_that_fails_halfway() {
    let sandbox = with_zip();
    sandbox.write("a.mp4", media::video(60, 30));
    sandbox.write("a.gst", "filesrc name=source ! decodebin ! identity error-after=20 ! fakesink");
    let player = sandbox.play(&["a.mp4", "--pipeline", "a.gst", "--stall-timeout", "60"]);
    assert_reaches_the_zip(player, &["video", "frames"], &["a.mp4"]);
}

#[test]
fn from_a_pipeline_that_is_stuck_before_or_after_its_first_picture() {
    for (frames, sources) in [(0, &["frames"][..]), (5, &["video", "frames"])] {
        let sandbox = with_zip();
        sandbox.write("stuck.gst", stuck_after(frames));
        let player = sandbox.play(&["--pipeline", "stuck.gst", "--stall-timeout", "4"]);
        assert_reaches_the_zip(player, sources, &["--stall-timeout"]);
    }
}

#[test]
fn from_a_pipeline_that_works_without_end_and_yields_nothing() {
    let sandbox = with_zip();
    sandbox.write("busy.gst", "videotestsrc ! identity drop-probability=1 ! fakesink");
    let player = sandbox.play(&["--pipeline", "busy.gst", "--stall-timeout", "2"]);
    assert_reaches_the_zip(player, &["frames"], &["--stall-timeout"]);
}

#[test]
fn from_a_broken_video_and_a_broken_zip_to_the_logo() {
    let sandbox = Sandbox::new();
    sandbox.write("etc/bootplay/boot.mp4", &media::video(3, 30)[..200]);
    sandbox.write("etc/bootplay/bootanimation.zip", &media::zip(3, 30)[..200]);
    let mut player = sandbox.play(&[]);
    let trace = player.wait_for_frames("logo", 2);
    assert_eq!((trace.runs_of("source"), trace.count("fallback")), (vec!["logo"], 2));
    player.stop().says("boot.mp4").says("bootanimation.zip");
}

#[test]
fn no_fallback_fails_instead() {
    let sandbox = with_zip();
    sandbox.write("cut.mp4", &media::video(3, 30)[..200]);
    for name in ["cut.mp4", "missing.mp4"] {
        let mut player = sandbox.play(&[name, "--no-fallback"]);
        player.wait().exits_with(1).says(name);
        assert_eq!(player.trace().count("frame"), 0);
    }
}
