//! A pipeline that is tried in CI gets its media, and can fail.

use crate::support::media::{self, Animation, Video};
use crate::support::*;

const TRIAL: [&str; 7] =
    ["--pipeline", "a.gst", "--at-end", "exit", "--no-fallback", "--stall-timeout", "60"];

#[track_caller]
fn pictures_of(sandbox: &Sandbox, description: &str, media: &[&str]) -> usize {
    sandbox.write("a.gst", description);
    let mut player = sandbox.play(&[media, &TRIAL].concat());
    let outcome = player.wait();
    assert!(!outcome.stderr.contains("CRITICAL"), "{description}: {}", outcome.stderr);
    outcome.succeeds();
    player.trace().due("video").len()
}

#[test]
fn media_goes_to_the_only_element_that_reads_a_file() {
    let sandbox = Sandbox::new();
    let own = sandbox.write("own.mp4", media::video(3, 10));
    sandbox.write("etc/bootplay/boot.mp4", media::video(4, 10));
    let frames = media::numbered(160, 90, GREEN, 5);
    let given = Video::new(&frames, 10).sound(&Sound::tone(440.0, 0.5)).encode();
    sandbox.write("a #1%.mp4", &given);
    sandbox.write("a.zip", Animation::new("160 90 10\np 1 0 a.mp4\n").file("a.mp4", given).zip());
    Animation::default().part("images", &frames).unpack(sandbox.root());
    for description in [
        "filesrc location=OWN ! decodebin ! fakesink",
        "compositor name=m ! fakesink filesrc location=OWN ! decodebin ! m.",
        "filesrc name=file location=OWN ! decodebin ! videoconvert ! kmssink",
        "uridecodebin uri=file://OWN ! videoconvert ! autovideosink",
        "uridecodebin uri=file://OWN name=d d. ! queue ! videoconvert ! fakesink",
        "gst-launch-1.0 playbin uri=file://OWN",
        "playbin uri=file://OWN video-sink=\"videoconvert ! kmssink\" audio-sink=alsasink",
        "playbin uri=file://OWN video-filter=videoflip",
        "filesrc location=OWN ! decodebin3 ! videoconvert ! fakesink",
        "playbin3 uri=file://OWN",
        "uridecodebin3 uri=file://OWN ! videoconvert ! fakesink",
    ] {
        let description = description.replace("OWN", arg(&own));
        assert_eq!(pictures_of(&sandbox, &description, &[]), 3, "{description}");
        for media in ["a #1%.mp4", "a.zip", "images"] {
            assert_eq!(
                pictures_of(&sandbox, &description, &[media]),
                5,
                "{description} of {media}"
            );
        }
    }
    assert_eq!(pictures_of(&sandbox, "playbin", &[]), 4);
}

#[test]
fn playbin_and_uridecodebin_are_heard_and_loop() {
    let frames = media::numbered(160, 90, GREEN, 10);
    let video = Video::new(&frames, 10).sound(&Sound::tone(440.0, 1.0)).encode();
    for description in ["playbin", "uridecodebin ! videoconvert ! fakesink"] {
        let sandbox = Sandbox::new();
        let speaker = Speaker::attach(&sandbox);
        sandbox.write("a.mp4", &video);
        sandbox.write("a.gst", description);
        let mut player =
            sandbox.play(&[&["a.mp4", "--at-end", "loop"], &TRIAL[..2], &TRIAL[4..]].concat());
        player.wait_until("a third pass", |trace| trace.due("video").len() > 20);
        speaker.listen(0.5).assert_pitch(440.0);
        player.stop();
    }
}

#[test]
fn a_branch_for_the_sound_that_starts_after_the_pictures_joins_them() {
    let sandbox = Sandbox::new();
    let speaker = Speaker::attach(&sandbox);
    // The branch waits for its file, which is a pipe.
    let pictures = "videotestsrc ! video/x-raw,width=16,height=16,framerate=10/1 ! kmssink";
    let sound = "multifilesrc location=gate num-buffers=1 ! wavparse ! alsasink";
    sandbox.write("a.gst", format!("{pictures} {sound}"));
    Process::run(sandbox.program("mkfifo").arg("gate")).succeeds();
    let mut player = sandbox.play(&TRIAL);
    player.wait_for_frames("video", 3);
    sandbox.write("gate", Sound::tone(440.0, 30.0).wav());
    speaker.listen(0.3).assert_pitch(440.0);
    player.stop();
}

#[test]
fn media_and_a_pipeline_that_have_no_use_for_each_other_are_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", media::video(3, 10));
    sandbox.write("a.gst", "videotestsrc num-buffers=2 ! fakesink");
    sandbox
        .play(&[&["a.mp4"], &TRIAL[..]].concat())
        .wait()
        .succeeds()
        .says("a.mp4: the pipeline a.gst has no");

    sandbox.write("a.png", Picture::solid(8, 8, RED).png());
    sandbox.write("a.gst", "playbin");
    sandbox.play(&[&["a.png"], &TRIAL[..]].concat()).wait().succeeds().says("a.gst is not used");
}

#[test]
fn a_trial_that_shows_no_picture_fails_however_it_ends() {
    let sandbox = Sandbox::new();
    let (silent, with_timeout) = ("appsrc ! fakesink", [&TRIAL[..], &["--timeout", "1"]].concat());
    for description in [silent, "audiotestsrc ! fakesink", "videotestsrc num-buffers=0 ! fakesink"]
    {
        sandbox.write("a.gst", description);
        sandbox.play(&with_timeout).wait().exits_with(1).says("picture");
    }
    // A poster is not the pipeline's work.
    sandbox.write("a.mp4", media::video(3, 10));
    sandbox.write("a.png", Picture::solid(16, 9, RED).png());
    sandbox.write("a.gst", "filesrc ! decodebin ! identity sleep-time=3600000000 ! fakesink");
    let mut player = sandbox.play(&[&["a.mp4"], &TRIAL[..]].concat());
    player.wait_for_frames("poster", 1);
    sandbox.raise_flag();
    player.wait().exits_with(1).says("picture");

    sandbox.raise_flag();
    sandbox.play(&["a.mp4", "--no-fallback"]).wait().exits_with(1).says("nothing plays");
    sandbox.write("a.gst", silent);
    sandbox.play(&["--pipeline", "a.gst", "--timeout", "1"]).wait().succeeds();
}

#[test]
fn of_two_sinks_the_one_written_first_is_shown_though_the_other_flows_first() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", Video::new(&[Picture::solid(160, 90, GREEN)], 10).encode());
    let black = "videobalance contrast=0 saturation=0";
    for description in [
        // A tee serves its pads in the order in which they were linked.
        format!(
            "identity name=late ! fakesink filesrc name=source ! decodebin ! tee name=t \
             t. ! {black} ! fakesink t. ! late."
        ),
        // The first one here never gets a stream.
        format!(
            "filesrc name=source ! decodebin name=d d.src_9 ! {black} ! fakesink d. ! fakesink"
        ),
    ] {
        sandbox.write("a.gst", &description);
        let shown = sandbox.render(&["a.mp4", "--pipeline", "a.gst"])[0].at(80, 45);
        assert!(picture::similar(shown, GREEN), "{description}: {shown:?}");
    }
}
