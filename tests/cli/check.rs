//! `bootplay check`, and the limits on what is read.

use std::io::{Cursor, Write};

use serde_json::{Value, json};

use crate::support::media::{Animation, Video, numbered};
use crate::support::*;

fn check(media: impl AsRef<[u8]>, options: &[&str]) -> Outcome {
    let sandbox = Sandbox::new();
    sandbox.write("media", media);
    sandbox.run(&[&["check", "media"], options].concat())
}

fn one_part(desc: &str) -> Animation {
    Animation::new(desc).part("a", &numbered(32, 16, RED, 5))
}

#[test]
fn a_clean_animation_is_described_and_passes_strictly() {
    let zip = one_part("64 32 10\nc 2 3 a\nf 0 0 b 4\n")
        .part("b", &numbered(64, 32, BLUE, 2))
        .file("a/audio.wav", Sound::tone(440.0, 0.1).wav())
        .zip();
    let table = "\
media: animation, 64x32 at 10 fps

  #  Part  Type  Passes   Pause  Frames  Size   One pass  Sound  Format
  0  a     c     2        3      5       32x16  0.50 s    yes    PNG
  1  b     f 4   endless  0      2       64x32  0.20 s    -      PNG

Longest delay from the exit flag to the exit: 1.40 s

Playable, with no problems.
";
    let outcome = check(&zip, &["--strict"]).succeeds();
    assert_eq!((&*outcome.stdout, &*outcome.stderr), (table, ""));

    let report = check(&zip, &["--json"]).succeeds().json();
    let part = json!({ "name": "b", "type": "f", "count": 0, "pause": 0, "fade": 4, "frames": 2,
        "size": "64x32", "seconds": 0.2, "sound": false, "format": "PNG" });
    assert_eq!(report["parts"][1], part);
    assert_eq!(json!([report["playable"], report["exit_delay_seconds"]]), json!([true, 1.4]));
}

#[test]
fn every_problem_has_its_file_line_and_remedy_and_fails_only_a_strict_check() {
    let zip = one_part("64 32 10\np 1 0 gone\np 0 0 a #ffffff")
        .file("a/0005.png", "not a picture")
        .file("a/0006.png", media::rgba_png(2, 2, |_, _| [0; 4]))
        .file("a/audio.wav", "RIFF, and then noise")
        .file("clock_font.png", "")
        .zip();
    check(&zip, &["--strict"]).exits_with(1).prints("warning: media/desc.txt:2: `gone` is missing");
    let report = check(&zip, &["--json"]).succeeds().json();
    let problems = report["problems"].as_array().unwrap();
    let place = |problem: &Value| json!([problem["file"], problem["line"]]);
    let expected = json!([
        ["media/desc.txt", 2],
        ["media/a/0005.png", null],
        ["media/a/audio.wav", null],
        ["media/clock_font.png", null],
        ["media/desc.txt", 3],
        ["media/a/0006.png", null],
    ]);
    assert_eq!(problems.iter().map(place).collect::<Value>(), expected, "{report:#}");
    assert!(problems.iter().all(|it| it["severity"] == "warning" && it["remedy"].is_string()));
}

#[test]
fn what_cannot_play_fails_with_its_cause() {
    let video = Video::new(&numbered(64, 32, RED, 5), 10).encode();
    let cut = &video[..video.len() - 40];
    let cases = [
        (one_part("64 32 0\np 0 0 a\n").zip(), "error: media/desc.txt:1: the frame rate is `0`"),
        (Animation::new("8 8 1\np 0 0 a\n").file("a/1.png", "").zip(), "no frame of this part"),
        (
            Animation::new("8 8 1\np 0 0 a.mp4\n").file("a.mp4", cut).zip(),
            "media/a.mp4: the video is",
        ),
        (cut.to_vec(), "truncated"),
        (b"GIF89a".to_vec(), "damaged GIF"),
        (b"RIFF\0\0\0\0WAVEnoise".to_vec(), "error: media: "),
    ];
    for (media, cause) in cases {
        check(&media, &[]).exits_with(1).prints(cause).prints("Not playable");
        assert_eq!(check(&media, &["--json"]).exits_with(1).json()["playable"], false);
    }
    Sandbox::new().run(&["check", "absent.zip"]).exits_with(1).prints("no such file");
}

#[test]
fn videos_and_sounds_are_decoded_and_measured() {
    let tone = Sound::tone(440.0, 0.5);
    let video = Video::new(&numbered(64, 32, RED, 5), 10).sound(&tone).encode();
    let report = check(video, &["--json", "--strict"]).succeeds().json();
    let part = &report["parts"][0];
    assert_eq!(
        json!([report["kind"], report["fps"], part["frames"], part["size"], part["sound"]]),
        json!(["video", 10.0, 5, "64x32", true])
    );
    check(tone.wav(), &["--strict"]).succeeds().prints("sound, 0.50 s, 48000 Hz, 1 channel");
}

#[test]
fn a_sound_track_that_ends_at_once_does_not_end_the_picture() {
    let (sandbox, tone) = (Sandbox::new(), Sound::tone(440.0, 0.05));
    sandbox.write("a.mp4", Video::new(&numbered(64, 32, RED, 5), 10).sound(&tone).encode());
    // It is a race between the two streams, so one try proves little.
    for _ in 0..10 {
        assert_eq!(sandbox.run(&["check", "a.mp4", "--json"]).json()["parts"][0]["frames"], 5);
    }
}

#[test]
fn control_characters_from_a_file_never_reach_the_terminal() {
    let zip = one_part("8 8 1\n\x1b]0;x\x07\np 1 0 \x1b[2J\u{9b}\np 0 0 a\n")
        .file("a/\x1b[H\x7f", "")
        .zip();
    for options in [&[][..], &["--json"]] {
        let outcome = check(&zip, options).succeeds().prints("[2J").prints("[H");
        assert!(!outcome.stdout.contains(|c: char| c.is_control() && c != '\n'), "{outcome}");
    }
}

/// An animation whose last frame is 257 MiB of zeros, but claims to be `declared` bytes.
fn bomb(declared: u32) -> Vec<u8> {
    // One flushed MiB, repeated, spares compressing all of them.
    let mut deflater = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::best());
    deflater.write_all(&[0; 1 << 20]).and_then(|()| deflater.flush()).unwrap();
    let stream = [deflater.get_ref().repeat(257), vec![3, 0]].concat();

    let mut zip = one_part("8 8 1\np 0 0 a\n").file("a/9.png", stream).zip();
    let record = zip.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
    zip[record + 10] = 8;
    zip[record + 24..][..4].copy_from_slice(&declared.to_le_bytes());
    zip
}

#[test]
fn what_is_past_a_limit_is_refused_in_little_memory_whatever_the_zip_declares() {
    let mut wide = Cursor::new(Vec::new());
    drop(png::Encoder::new(&mut wide, 60_000, 60_000).write_header().unwrap());
    let wide = one_part("8 8 1\np 0 0 a\n").file("a/9.png", wide.into_inner()).zip();
    let bombs = [100, 255 << 20, 257 << 20].map(|declared| (bomb(declared), "limit of 256 MiB"));

    let sandbox = Sandbox::new();
    for (zip, limit) in bombs.into_iter().chain([(wide, "8192 pixels")]) {
        sandbox.write("a.zip", zip);
        let (outcome, peak) = sandbox.run_measured(&["check", "a.zip"]);
        outcome.exits_with(1).prints("error: a.zip/a/9.png").prints(limit);
        assert!(peak < 64.0, "it took {peak} MiB");
        sandbox.run(&["pack", "a.zip", "--out", "b.zip"]).exits_with(1).says(limit);
    }
}

#[test]
fn a_sound_track_with_no_decoder_is_a_warning() {
    let (sandbox, tone) = (Sandbox::new(), Sound::tone(440.0, 0.5));
    sandbox.write("a.mp4", Video::new(&numbered(64, 32, RED, 5), 10).sound(&tone).encode());
    let mut command = sandbox.command(&["check", "a.mp4", "--strict"]);
    let decoders = ["avdec_aac", "avdec_aac_fixed", "avdec_aac_latm", "faad", "fdkaacdec"];
    command.env("GST_PLUGIN_FEATURE_RANK", decoders.map(|name| format!("{name}:0")).join(","));
    Process::run(&mut command).exits_with(1).prints("warning: a.mp4: no decoder for AAC");
}

#[test]
fn a_sound_track_that_outlasts_the_picture_does_not_stall_it() {
    let sandbox = Sandbox::new();
    let options = "-f lavfi -i color=s=64x32:r=10:d=1 -f lavfi -i sine=d=90 -c:v libvpx -c:a flac";
    let path = sandbox.path("a.mkv");
    media::ffmpeg(&options.split(' ').chain([arg(&path)]).collect::<Vec<_>>());
    let report = sandbox.run(&["check", "a.mkv", "--json", "--strict"]).succeeds().json();
    assert_eq!(report["parts"][0]["frames"], 10);
}
