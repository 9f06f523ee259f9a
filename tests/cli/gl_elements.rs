//! Pipelines with GStreamer's GL elements, with no desktop.

use std::process::Command;

use crate::support::media::{self, Animation, Video};
use crate::support::*;

const ONCE: [&str; 5] = ["--at-end", "exit", "--no-fallback", "--stall-timeout", "60"];
const PIPELINE: [&str; 2] = ["--pipeline", "a.gst"];
/// The renderers that draw a texture and a download.
const BOTH_ROUTES: [&str; 2] = ["gl", "cpu"];

fn with_pipeline(description: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.gst", description);
    sandbox
}

/// Plays `a.gst` to its end. Returns the trace, and how many textures GStreamer has downloaded.
#[track_caller]
fn play_once(sandbox: &Sandbox, args: &[&str]) -> (Trace, usize) {
    let mut player = sandbox.play_with(&[args, &PIPELINE, &ONCE].concat(), |command| {
        command.env("GST_DEBUG", "glmemory:7").env("GST_DEBUG_FILE", sandbox.path("log"));
    });
    let messages = player.wait().succeeds().stderr;
    assert!(
        messages.lines().all(|line| line.contains("only a KMS display has planes")),
        "{messages}"
    );
    let log = String::from_utf8(sandbox.read("log")).unwrap();
    (player.trace(), log.matches("attempting download").count())
}

#[test]
fn each_usual_element_plays_with_every_renderer_and_gl_downloads_nothing() {
    let sandbox = with_pipeline(gl::EVERY_ELEMENT);
    sandbox.write("a.mp4", gl::video());
    for renderer in ["gl", "cpu", "auto", "plane"] {
        let args = ["a.mp4", "--renderer", renderer, "--audio-device", "none"];
        let (trace, downloads) = play_once(&sandbox, &args);
        assert_eq!(trace.due("video").len(), gl::PICTURES, "{renderer}");
        // What the other two pick depends on this machine's GPU.
        let used = trace.runs_of("renderer").pop().unwrap();
        assert!(used == renderer || !BOTH_ROUTES.contains(&renderer));
        assert_eq!(downloads, if used == "gl" { 0 } else { gl::PICTURES }, "{renderer}");
    }
    for renderer in BOTH_ROUTES {
        let pictures = sandbox.render(&["a.mp4", "--pipeline", "a.gst", "--renderer", renderer]);
        assert_eq!(pictures.len(), gl::PICTURES);
        for picture in pictures {
            picture.assert_like(&gl::expected(1), 1.5, renderer);
        }
    }
}

#[test]
fn textures_are_drawn_however_the_pipeline_ends() {
    for description in [
        "gltestsrc num-buffers=3 ! glimagesink",
        "gltestsrc num-buffers=3 ! glimagesinkelement",
        "gltestsrc num-buffers=3 ! gldownload ! fakesink",
        "videotestsrc num-buffers=3 ! video/x-raw,format=I420 ! glupload ! glimagesink",
    ] {
        let (trace, downloads) = play_once(&with_pipeline(description), &["--renderer", "gl"]);
        assert_eq!(trace.due("video").len(), 3, "{description}");
        assert_eq!((trace.runs_of("renderer"), downloads), (vec!["gl"], 0), "{description}");
    }
}

#[test]
fn the_logo_example_blends_a_png_over_the_video_and_into_its_poster() {
    let sandbox = Sandbox::new();
    sandbox
        .write("etc/bootplay/boot.mp4", Video::new(&[Picture::solid(320, 180, BLUE)], 10).encode());
    // Its right half is clear.
    let logo = |x, _| if x < 40 { [255, 255, 0, 255] } else { [255, 0, 0, 0] };
    sandbox.write("media/logo.png", media::rgba_png(80, 30, logo));
    let mixed = std::array::from_fn(|at| {
        ([255.0, 255.0, 0.0][at] * 0.8 + f64::from(BLUE[at]) * 0.2).round() as u8
    });
    let expected = Picture::from_fn(320, 180, |x, y| match (x, y) {
        (16..56, 9..39) => mixed,
        _ => BLUE,
    });
    for renderer in BOTH_ROUTES {
        let args = ["etc/bootplay/boot.mp4", "--pipeline", "gl-logo", "--renderer", renderer];
        let picture = sandbox.render(&args).remove(0);
        picture.assert_like(&expected, 1.5, renderer);
        let is_right = |(x, y)| picture::similar(picture.at(x, y), expected.at(x, y));
        assert!([(15, 9), (16, 9), (55, 38), (56, 38), (55, 39)].into_iter().all(is_right));
    }

    sandbox.write("etc/bootplay.toml", "pipeline = \"gl-logo\"");
    sandbox.run(&["prepare"]).succeeds();
    sandbox.play(&ONCE).wait_for_frames("poster", 1);
    std::fs::remove_dir_all(sandbox.path("var/cache")).unwrap();
    std::fs::remove_file(sandbox.path("media/logo.png")).unwrap();
    sandbox.run(&["prepare"]).exits_with(1).says("media/logo.png: gloverlay fails");
}

#[test]
fn a_logo_is_read_from_a_devices_root_and_a_new_one_renews_the_poster() {
    let overlay = "glupload ! glcolorconvert ! gloverlay location=/usr/share/brand.png";
    for description in [
        format!("filesrc name=source ! decodebin ! {overlay} ! fakesink"),
        format!("playbin video-sink=\"{overlay} ! glimagesink\""),
    ] {
        let sandbox = with_pipeline(&description);
        let video = Video::new(&[Picture::solid(160, 90, BLUE)], 10).encode();
        sandbox.write("etc/bootplay/boot.mp4", video);
        sandbox.write("etc/bootplay.toml", "pipeline = \"/a.gst\"");
        for colour in [GREEN, YELLOW] {
            sandbox.write("usr/share/brand.png", Picture::solid(16, 16, colour).png());
            assert!(sandbox.run(&["prepare"]).succeeds().stdout.contains("made "));
            assert!(sandbox.run(&["prepare"]).succeeds().stdout.contains("is up to date"));
            assert!(picture::similar(sandbox.render(&[])[0].at(8, 8), colour), "{description}");
        }
    }
}

#[test]
fn the_examples_take_10_bit_video_and_a_format_that_gl_refuses_is_explained() {
    let sandbox =
        with_pipeline("filesrc name=source ! decodebin ! glupload ! gleffects ! fakesink");
    let frames = vec![Picture::solid(160, 90, GREEN); 60];
    sandbox.write("a.mp4", Video::new(&frames, 10).options(&["-pix_fmt", "yuv420p10le"]).encode());
    sandbox.write("media/logo.png", Picture::solid(8, 8, RED).png());
    for example in ["gl-logo", "gl-vignette"] {
        let middle =
            sandbox.render(&["a.mp4", "--pipeline", example, "--frames", "1"])[0].at(80, 45);
        assert!(picture::similar(middle, GREEN), "{example}: {middle:?}");
    }
    let mut player = sandbox.play(&[&["a.mp4"][..], &PIPELINE, &ONCE].concat());
    player.wait().exits_with(1).says("videoconvert ! glupload");
}

#[test]
fn the_shader_example_fades_the_edges_to_black() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", Video::new(&[Picture::solid(320, 180, YELLOW)], 10).encode());
    let light = |at: u32, length: u32| {
        let from_edge = f64::from(at.min(length - 1 - at)) + 0.5;
        let share = (from_edge / (0.2 * 180.0)).min(1.0);
        share * share * (3.0 - 2.0 * share)
    };
    let expected = Picture::from_fn(320, 180, |x, y| {
        YELLOW.map(|level| (f64::from(level) * light(x, 320) * light(y, 180)).round() as u8)
    });
    for renderer in BOTH_ROUTES {
        let args = ["a.mp4", "--pipeline", "gl-vignette", "--renderer", renderer];
        sandbox.render(&args)[0].assert_like(&expected, 1.5, renderer);
    }
}

#[test]
fn what_a_texture_leaves_clear_shows_the_background() {
    let sandbox = with_pipeline(
        "filesrc name=source ! decodebin ! glupload ! glcolorconvert \
         ! gltransformation scale-x=0.5 scale-y=0.5 ! glimagesink",
    );
    let video = Video::new(&[Picture::solid(160, 80, GREEN)], 10).encode();
    sandbox.write(
        "a.zip",
        Animation::new("160 80 10\np 1 0 a.mp4 #dc1e1e\n").file("a.mp4", video).zip(),
    );
    let expected = Picture::from_fn(160, 80, |x, y| match (x, y) {
        (40..120, 20..60) => GREEN,
        _ => RED,
    });
    for renderer in BOTH_ROUTES {
        let args = ["a.zip", "--pipeline", "a.gst", "--renderer", renderer];
        sandbox.render(&args)[0].assert_like(&expected, 1.5, renderer);
    }
}

#[test]
fn colours_are_those_of_the_video_without_gl() {
    let sandbox = with_pipeline("filesrc name=source ! decodebin ! glupload ! glimagesink");
    // GStreamer would take a picture of this height that has no tags for BT.709.
    let frames = [Picture::quadrants(320, 720)];
    let untagged =
        ["-colorspace", "unknown", "-color_primaries", "unknown", "-color_trc", "unknown"];
    let cases: [(&str, &[&str]); 4] = [
        ("BT.709", &[]),
        ("BT.601", &["-colorspace", "smpte170m"]),
        ("no tags", &untagged),
        ("only a matrix", &untagged[2..]),
    ];
    for (case, options) in cases {
        sandbox.write("a.mp4", Video::new(&frames, 10).options(options).encode());
        let expected = sandbox.render(&["a.mp4"]).remove(0);
        sandbox.render(&["a.mp4", "--pipeline", "a.gst"])[0].assert_like(&expected, 1.5, case);
    }
}

#[test]
fn no_texture_is_drawn_over_while_it_waits_or_is_shown() {
    let sandbox = with_pipeline("filesrc name=source ! decodebin ! glupload ! glimagesink");
    // Each pass's first textures wait while the pass before it plays.
    let animation = Animation::new("160 90 10\np 3 4 a.mp4\n").file("a.mp4", media::video(4, 10));
    sandbox.write("a.zip", animation.zip());
    let pictures = sandbox.render(&["a.zip", "--pipeline", "a.gst", "--renderer", "gl"]);
    let numbers = Vec::from_iter(pictures.iter().map(Picture::number));
    assert_eq!(numbers, [0, 1, 2, 3, 3, 3, 3, 3].repeat(3));
}

#[test]
fn each_fault_of_a_gl_pipeline_is_explained() {
    let no_driver =
        |command: &mut Command| _ = command.env("__EGL_VENDOR_LIBRARY_FILENAMES", "/none");
    let sandbox = with_pipeline("gltestsrc ! glimagesink");
    let mut player = sandbox.play_with(&[&PIPELINE[..], &ONCE].concat(), no_driver);
    player.wait().exits_with(1).says("GL elements cannot start").says("install libegl1");

    for (element, words) in [
        ("glshader fragment=\"void main() { oops }\"", "a.gst: glshader fails: fragment shader"),
        ("gloverlay location=gone.png", "gone.png: gloverlay fails"),
    ] {
        sandbox.write("a.gst", format!("gltestsrc ! {element} ! glimagesink"));
        sandbox.play(&[&PIPELINE[..], &ONCE].concat()).wait().exits_with(1).says(words);
    }
}

#[test]
fn a_gl_thread_that_hangs_gives_way_to_the_zip() {
    // The second branch waits for its picture, and then the GL thread waits for the overlay's file.
    let sandbox = with_pipeline(
        "gltestsrc ! glcolorconvert ! gldownload ! video/x-raw,format=NV12 ! fakesink \
         multifilesrc location=gate caps=image/png ! pngdec ! glupload ! glcolorconvert \
         ! gloverlay location=never ! fakesink",
    );
    sandbox.write("etc/bootplay/bootanimation.zip", media::zip(3, 10));
    Process::run(sandbox.program("mkfifo").args(["gate", "never"])).succeeds();
    let mut player = sandbox.play(&PIPELINE);
    player.wait_for_frames("video", 3);
    sandbox.write("gate", Picture::solid(16, 16, RED).png());
    player.wait_for_frames("frames", 2);
    player.stop().says("the pipeline has stalled");
}

#[test]
fn a_plain_video_loads_nothing_for_gl_elements() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", media::video(2, 10));
    for (pipeline, is_loaded) in [(&[][..], false), (&["--pipeline", "gl-vignette"], true)] {
        let args = ["a.mp4", "--renderer", "gl", "--no-fallback", "--stall-timeout", "60"];
        let mut player = sandbox.play(&[&args, pipeline].concat());
        player.wait_for_frames("video", 1);
        let mapped = player.mapped_files();
        assert_eq!(["libgstgl", "libgstopengl"].map(|name| mapped.contains(name)), [is_loaded; 2]);
        player.stop();
    }
}
