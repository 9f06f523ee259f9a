//! A video's pictures are the ones that ffmpeg gets from it.

mod alpha;
mod as_exported;
mod edits;
mod large;
mod small_decoder;
mod tracks;

use std::path::Path;

use crate::support::media::{self, Video};
use crate::support::*;

const ACCURATE: &str = "flags=bilinear+accurate_rnd+full_chroma_int";

fn numbers(pictures: &[Picture]) -> Vec<u8> {
    pictures.iter().map(Picture::number).collect()
}

/// Frames, rate, seconds and whether there is sound, from a check that finds no problem.
#[track_caller]
fn summary(sandbox: &Sandbox, name: &str) -> serde_json::Value {
    let report = sandbox.run(&["check", name, "--json", "--strict"]).succeeds().json();
    let part = &report["parts"][0];
    serde_json::json!([part["frames"], report["fps"], part["seconds"], part["sound"]])
}

#[track_caller]
fn assert_like_ffmpeg(sandbox: &Sandbox, video: &Path, renderer: &str, tolerance: f64) {
    let name = format!("{} through {renderer}", video.file_name().unwrap().display());
    let expected = media::decode(video, &["-vf", &format!("scale=320:240:{ACCURATE}")]);
    let args = [arg(video), "--size", "320x240", "--scale", "stretch", "--renderer", renderer];
    let pictures = sandbox.render(&args);
    assert_eq!(pictures.len(), expected.len(), "the number of frames of {name}");
    for (index, (picture, expected)) in pictures.iter().zip(&expected).enumerate() {
        picture.assert_like(expected, tolerance, &format!("frame {index} of {name}"));
    }
}

#[track_caller]
fn assert_shaped_like_ffmpeg(sandbox: &Sandbox, video: &Path) {
    let shape = |picture: &Picture| f64::from(picture.width) / f64::from(picture.height);
    let expected = media::decode(video, &["-vf", "scale=iw*sar:ih", "-frames:v", "1"]);
    let first = sandbox.render(&[arg(video), "--frames", "1"]);
    let ratio = shape(&first[0]) / shape(&expected[0]);
    assert!((ratio - 1.0).abs() < 0.01, "{video:?}: {first:?}, not {expected:?}");
}

#[test]
#[ignore = "needs the corpus"]
fn every_corpus_video_matches_ffmpeg() {
    let sandbox = Sandbox::new();
    for video in corpus::files("video") {
        assert_shaped_like_ffmpeg(&sandbox, &video);
        assert_like_ffmpeg(&sandbox, &video, "cpu", 3.0);
    }
}

/// Saturated colours and black, on which a wrong matrix or range is far out.
fn test_card(width: u32, height: u32) -> Vec<Picture> {
    let card = Picture::quadrants(width * 3 / 4, height).on_screen(width, height);
    vec![card; 3]
}

#[track_caller]
fn assert_encoding_matches_ffmpeg(name: &str, size: (u32, u32), options: &str) {
    let sandbox = Sandbox::new();
    let options: Vec<_> = options.split_whitespace().collect();
    let video =
        sandbox.write(name, Video::new(&test_card(size.0, size.1), 10).options(&options).encode());
    assert_shaped_like_ffmpeg(&sandbox, &video);
    for renderer in ["cpu", "gl"] {
        assert_like_ffmpeg(&sandbox, &video, renderer, 2.5);
    }
}

#[test]
fn colour_matrix_and_range_are_honoured() {
    for (matrix, tag) in [("bt601", "smpte170m"), ("bt709", "bt709"), ("bt2020", "bt2020nc")] {
        for range in ["tv", "pc"] {
            let options = format!(
                "-vf scale=out_color_matrix={matrix}:out_range={range} -colorspace {tag} -color_range {range}"
            );
            assert_encoding_matches_ffmpeg(&format!("{matrix}-{range}.mp4"), (320, 240), &options);
        }
    }
}

#[test]
fn a_range_that_is_not_stated_is_limited() {
    let untagged = "-vf scale -colorspace 2 -color_primaries 2 -color_trc 2 -color_range 0";
    assert_encoding_matches_ffmpeg(
        "vp8.webm",
        (320, 240),
        &format!("{untagged} -c:v libvpx -f webm"),
    );
}

#[test]
fn odd_sizes_wide_pixels_and_deep_or_full_chroma_are_right() {
    assert_encoding_matches_ffmpeg("odd.webm", (321, 241), "-c:v libvpx-vp9 -f webm");
    assert_encoding_matches_ffmpeg("wide.mp4", (320, 240), "-aspect 8:3");
    assert_encoding_matches_ffmpeg("deep.mp4", (320, 240), "-pix_fmt yuv420p10le");
    assert_encoding_matches_ffmpeg("full.mp4", (320, 240), "-pix_fmt yuv444p");
}

#[test]
fn rotation_metadata_turns_the_picture() {
    let sandbox = Sandbox::new();
    let upright = sandbox.write("upright.mp4", Video::new(&test_card(320, 240), 10).encode());
    for degrees in [90, 180, 270] {
        let (turned, tag) = (sandbox.path(&format!("{degrees}.mp4")), format!("rotate={degrees}"));
        media::ffmpeg(&["-i", arg(&upright), "-c", "copy", "-metadata:s:v", &tag, arg(&turned)]);
        assert_shaped_like_ffmpeg(&sandbox, &turned);
        for renderer in ["cpu", "gl"] {
            assert_like_ffmpeg(&sandbox, &turned, renderer, 2.5);
        }
    }
}

#[test]
fn uneven_timestamps_that_start_late_are_kept_without_the_wait() {
    let sandbox = Sandbox::new();
    let gap_after_two = "setpts=PTS+gte(N\\,2)/TB";
    let options =
        ["-vf", gap_after_two, "-fps_mode", "vfr", "-output_ts_offset", "3600", "-f", "matroska"];
    sandbox.write(
        "late.mkv",
        Video::new(&media::numbered(160, 90, GREEN, 4), 5).options(&options).encode(),
    );
    let mut player = sandbox.play(&["late.mkv", "--at-end", "exit", "--no-fallback"]);
    player.wait().succeeds();

    let trace = player.trace();
    assert_eq!(trace.due("video"), [0, 1, 2, 3]);
    let frames = trace.all("frame");
    let span = frames[frames.len() - 1].time() - frames[0].time();
    assert!(span.as_secs_f64() > 1.3, "1.6 s of video took {span:?}");
}

#[test]
fn a_file_name_is_never_read_as_a_pipeline() {
    let sandbox = Sandbox::new();
    let video = media::video(3, 30);
    sandbox
        .write("mine.gst", "filesrc name=source location=x ! decodebin ! videoconvert ! fakesink");
    for name in ["it's \"a\" b ! fakesink name=x.mp4", "100%20 \\ #é?.mp4", "no extension"] {
        sandbox.write(name, &video);
        for pipeline in [&[][..], &["--pipeline", "mine.gst"]] {
            let mut player =
                sandbox.play(&[&[name, "--at-end", "exit", "--no-fallback"], pipeline].concat());
            player.wait().succeeds();
            assert_eq!(player.trace().due("video"), [0, 1, 2], "{name}");
        }
    }
}

#[test]
fn a_folder_of_images_streams_through_gstreamer_at_the_given_rate() {
    let sandbox = Sandbox::new();
    let frames = media::numbered(160, 90, RED, 5);
    media::Animation::default().part("images", &frames).unpack(sandbox.root());
    assert_eq!(sandbox.render(&["images"]), frames);

    let mut player = sandbox.play(&["images", "--fps", "4", "--no-fallback"]);
    let trace = player.wait_until("the last image", |trace| {
        trace.all("frame").iter().any(|frame| frame.number("index") == 4)
    });
    let shown = trace.all("frame");
    let span = shown[shown.len() - 1].time() - shown[0].time();
    assert!(span.as_secs_f64() > 0.7, "a second of images took {span:?}");
    assert!(player.mapped_files().contains("libgstapp"));
    player.stop();
}

#[test]
fn the_usual_mp4_plays_without_decodebin_and_any_other_with_it() {
    let (sandbox, frames) = (Sandbox::new(), media::numbered(160, 90, RED, 5));
    let sound = Sound::tone(440.0, 0.5);
    let cases: [(&[&str], bool); 3] =
        [(&[], false), (&["-c:v", "mpeg4"], true), (&["-map", "0:v", "-map", "0:v"], true)];
    for (options, needs_decodebin) in cases {
        sandbox.write("a.mp4", Video::new(&frames, 10).options(options).sound(&sound).encode());
        let mut player = sandbox.play(&["a.mp4", "--no-fallback"]);
        player.wait_until("the end", |trace| trace.shown("video").last() == Some(&(0, 4)));
        let has_decodebin = player.mapped_files().contains("libgstplayback");
        assert_eq!(has_decodebin, needs_decodebin, "{options:?}");
        player.stop();
    }
}

#[test]
fn elements_that_the_usual_mp4_does_without_are_set_up_only_when_another_video_follows() {
    let (sandbox, frames) = (Sandbox::new(), media::numbered(160, 90, RED, 2));
    // MPEG-2's parser is in the same plugin as H.264's.
    for (second, has_parser) in [(&[][..], false), (&["-c:v", "mpeg2video"], true)] {
        let animation = media::Animation::new("160 90 10\nc 1 0 a.mp4\nc 1 0 b.mp4\n")
            .file("a.mp4", Video::new(&frames, 10).encode())
            .file("b.mp4", Video::new(&frames, 10).options(second).encode());
        sandbox.write("a.zip", animation.zip());
        let mut player = sandbox.play_with(&["a.zip", "--no-fallback"], |command| {
            command.env("GST_DEBUG", "GST_REGISTRY:5").env("GST_DEBUG_FILE", sandbox.path("log"));
        });
        player.wait_until("the end", |trace| trace.shown("video").last() == Some(&(1, 1)));
        player.stop();
        let log = String::from_utf8(sandbox.read("log")).unwrap();
        if !cfg!(feature = "plain-loader") {
            let is_set_up = ["(h264parse)", "(mpegvideoparse)"].map(|name| log.contains(name));
            assert_eq!(is_set_up, [true, has_parser], "{second:?}");
        }
    }
}

#[test]
fn an_image_of_another_shape_does_not_become_the_poster_in_silence() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", media::video(3, 30));
    for (height, is_doubted) in [(180, false), (500, true)] {
        sandbox.write("a.png", Picture::solid(320, height, RED).png());
        let said = [
            sandbox.play(&["a.mp4", "--at-end", "exit"]).wait().succeeds().stderr,
            sandbox.run(&["check", "a.mp4"]).succeeds().stdout,
            sandbox.run(&["doctor", "a.mp4", "--display", "headless"]).stdout,
        ];
        for text in said {
            assert_eq!(
                text.contains("a.png: its name makes it the video's poster"),
                is_doubted,
                "{text}"
            );
        }
    }
}
