//! Tracks of unequal length both play, and of several the default one does.

use serde_json::json;

use super::{numbers, summary};
use crate::support::media::{self, Animation, Video};
use crate::support::*;

const CONTAINERS: [&[&str]; 5] = [
    &[],
    &["-movflags", "frag_keyframe+empty_moov"],
    &["-f", "matroska", "-c:a", "flac"],
    &["-f", "avi", "-c:a", "mp3"],
    &["-f", "mpegts"],
];

fn video(frames: u8, sound: &Sound, options: &[&str]) -> Vec<u8> {
    Video::new(&media::numbered(160, 90, GREEN, frames), 25).sound(sound).options(options).encode()
}

fn rendered_sound(sandbox: &Sandbox, name: &str) -> Sound {
    sandbox.run(&["render", name, "--out", "out.mp4"]).succeeds();
    Sound::decode(&sandbox.path("out.mp4"))
}

#[track_caller]
fn assert_about(seconds: f64, expected: f64, what: &[&str]) {
    assert!((seconds - expected).abs() < 0.2, "{seconds} s, not {expected}, with {what:?}");
}

#[test]
fn a_short_chime_is_heard_under_a_long_video() {
    let sandbox = Sandbox::new();
    for options in CONTAINERS {
        sandbox.write("a", video(200, &Sound::tone(440.0, 1.0), options));
        assert_eq!(summary(&sandbox, "a"), json!([200, 25.0, 8.0, true]), "{options:?}");
        let chime = rendered_sound(&sandbox, "a").trimmed();
        chime.assert_pitch(440.0);
        assert_about(chime.seconds(), 1.0, options);
    }
}

#[test]
fn the_last_picture_is_held_for_as_long_as_the_sound_goes_on() {
    let sandbox = Sandbox::new();
    let music = Sound::tone(440.0, 7.0).then(Sound::tone(880.0, 1.0));
    for (options, frames) in CONTAINERS.into_iter().flat_map(|it| [(it, 1), (it, 25)]) {
        sandbox.write("a", video(frames, &music, options));
        let summary = summary(&sandbox, "a");
        assert_eq!(summary[0], frames, "{options:?}");
        assert_about(summary[2].as_f64().unwrap(), 8.0, options);
        let sound = rendered_sound(&sandbox, "a");
        assert_about(sound.seconds(), 8.0, options);
        sound.between(7.2, 7.8).assert_pitch(880.0);
    }
    sandbox.write("a", video(5, &music, &[]));
    assert_eq!(numbers(&sandbox.render(&["a"])), [0, 1, 2, 3, 4]);
    sandbox.run(&["pack", "a", "--out", "a.zip"]).succeeds();
    assert_eq!(summary(&sandbox, "a.zip"), json!([200, 25.0, 8.0, true]));
    rendered_sound(&sandbox, "a.zip").between(7.2, 7.8).assert_pitch(880.0);
}

#[test]
fn the_first_picture_is_up_for_a_sound_that_starts_before_it() {
    let sandbox = Sandbox::new();
    let picture = sandbox.write("picture.mp4", media::video(25, 25));
    let sound = sandbox.write("a.wav", Sound::tone(880.0, 1.0).then(Sound::tone(440.0, 4.0)).wav());
    for name in ["a.mp4", "a.mkv"] {
        let inputs = ["-itsoffset", "4", "-i", arg(&picture), "-i", arg(&sound)];
        media::ffmpeg(&[&inputs[..], &["-c:v", "copy", arg(&sandbox.path(name))]].concat());
        assert_eq!(numbers(&sandbox.render(&[name])), Vec::from_iter(0..25), "{name}");
        let sound = rendered_sound(&sandbox, name);
        assert_about(sound.seconds(), 5.0, &[name]);
        sound.between(0.2, 0.8).assert_pitch(880.0);
    }
}

#[test]
fn a_still_comes_out_ahead_of_more_music_than_the_queues_hold() {
    let sandbox = Sandbox::new();
    for format in ["matroska", "mov"] {
        let options = ["-f", format, "-c:a", "pcm_s16le", "-ac", "2"];
        sandbox.write("a", video(1, &Sound::tone(440.0, 60.0), &options));
        assert_about(rendered_sound(&sandbox, "a").trimmed().seconds(), 60.0, &options);
    }
}

#[test]
fn a_held_still_loops_with_its_music_and_leaves_at_once_at_the_flag() {
    let sandbox = Sandbox::new();
    let speaker = Speaker::attach(&sandbox);
    sandbox.write("a.mp4", video(1, &Sound::tone(440.0, 1.0).then(Sound::tone(880.0, 1.0)), &[]));
    let mut player = sandbox.play(&["a.mp4", "--at-end", "loop", "--no-fallback"]);
    let trace = player.wait_for_frames("video", 2);
    let pass = trace.all("frame")[1].time() - trace.all("frame")[0].time();
    assert!(pass.as_secs_f64() > 1.8, "a pass took {pass:?}");
    player.stop();
    let heard = speaker.heard();
    let tenths = (0..heard.seconds() as u32 * 10).map(|it| f64::from(it) / 10.0);
    assert!(tenths.into_iter().any(|start| heard.between(start, start + 0.1).has_pitch(880.0)));

    // Only the flag can end this in the time that a test may take.
    let long = video(1, &Sound::tone(440.0, 200.0), &["-ar", "8000"]);
    for part in ["p 0 0 a.mp4", "f 0 0 a.mp4 3"] {
        sandbox.write(
            "a.zip",
            Animation::new(&format!("160 90 25\n{part}\n")).file("a.mp4", &long).zip(),
        );
        let mut player = sandbox.play(&["a.zip", "--no-fallback", "--exit-deadline", "300"]);
        player.wait_for("audio-start");
        player.stop();
    }
}

#[test]
fn the_track_that_is_marked_as_the_default_is_heard() {
    let sandbox = Sandbox::new();
    let picture = sandbox.write("picture.mp4", media::video(25, 25));
    let [low, high] =
        [440.0, 880.0].map(|it| sandbox.write(&format!("{it}.wav"), Sound::tone(it, 1.0).wav()));
    let inputs = ["-i", arg(&picture), "-i", arg(&low), "-i", arg(&high)];
    for name in ["a.mp4", "a.mkv"] {
        for (first, second, hertz) in [("0", "default", 880.0), ("default", "0", 440.0)] {
            let options =
                format!("-map 0 -map 1 -map 2 -disposition:a:0 {first} -disposition:a:1 {second}");
            let options = Vec::from_iter(options.split(' '));
            media::ffmpeg(&[&inputs, &options[..], &[arg(&sandbox.path(name))]].concat());
            rendered_sound(&sandbox, name).assert_pitch(hertz);
        }
    }
}

#[test]
fn a_thumbnail_and_any_second_video_track_are_passed_over() {
    let sandbox = Sandbox::new();
    let thumbnail = sandbox.write("thumbnail.png", Picture::solid(32, 32, RED).png());
    let (film, both) = (sandbox.write("film.mp4", media::video(20, 25)), sandbox.path("both.mp4"));
    media::ffmpeg(&["-i", arg(&thumbnail), "-i", arg(&film), "-map", "0", "-map", "1", arg(&both)]);
    assert_eq!(numbers(&sandbox.render(&["both.mp4"])), Vec::from_iter(0..20));
    for name in ["two.mp4", "two.mkv", "two.ts"] {
        let inputs = ["-i", arg(&film), "-loop", "1", "-t", "0.4", "-i", arg(&thumbnail)];
        let options = ["-map", "0", "-map", "1", "-c:v", "libx264", "-pix_fmt", "yuv420p"];
        media::ffmpeg(&[&inputs[..], &options, &[arg(&sandbox.path(name))]].concat());
        assert_eq!(numbers(&sandbox.render(&[name])), Vec::from_iter(0..20), "{name}");
    }
}
