//! GIF, APNG and animated WebP play every frame for its own time, without GStreamer.

use serde_json::json;

use crate::support::media::{self, Animation};
use crate::support::*;

const FORMATS: [(&str, &str); 4] = [
    ("a.gif", "-vf split[a][b];[a]palettegen[p];[b][p]paletteuse -final_delay 20 -loop"),
    ("a.apng", "-final_delay 0.2 -plays"),
    ("a.webp", "-c:v libwebp_anim -lossless 1 -loop"),
    ("lossy.webp", "-c:v libwebp_anim -quality 95 -loop"),
];
/// In ticks of 40 ms.
const DELAYS: [usize; 5] = [1, 2, 7, 5, 5];

/// With `repeats` of 0, it asks to play for ever.
fn encode(sandbox: &Sandbox, (name, options): (&str, &str), repeats: &str) -> Vec<Picture> {
    let (frames, mut list) = (media::numbered(160, 90, RED, 5), String::new());
    for (index, (frame, ticks)) in frames.iter().zip(DELAYS).enumerate() {
        sandbox.write(&format!("{index}.png"), frame.png());
        list += &format!("file {index}.png\nduration {}\n", ticks as f64 * 0.04);
    }
    let (list, out) = (sandbox.write("list", list), sandbox.path(name));
    let input = ["-f", "concat", "-i", arg(&list), "-fps_mode", "passthrough"];
    media::ffmpeg(
        &[&input, &Vec::from_iter(options.split(' '))[..], &[repeats, arg(&out)]].concat(),
    );
    frames
}

#[test]
fn every_frame_is_rendered_and_packed_for_its_own_time() {
    let sandbox = Sandbox::new();
    for format @ (name, _) in FORMATS {
        let frames = encode(&sandbox, format, "0");
        let pictures = sandbox.render(&[name]);
        assert_eq!(pictures.len(), frames.len(), "{name}");
        pictures.iter().zip(&frames).for_each(|(it, frame)| it.assert_like(frame, 3.0, name));

        let report = sandbox.run(&["check", name, "--json", "--strict"]).succeeds().json();
        let part = &report["parts"][0];
        assert_eq!(
            json!([report["kind"], part["frames"], part["count"]]),
            json!(["animated image", 5, 0])
        );

        sandbox.run(&["render", name, "--out", "a.mp4"]).succeeds();
        let film = &sandbox.run(&["check", "a.mp4", "--json"]).succeeds().json()["parts"][0];
        assert_eq!(
            [&film["frames"], &film["seconds"]],
            [&part["frames"], &part["seconds"]],
            "{name}"
        );

        sandbox.run(&["pack", name, "--fps", "25", "--out", "a.zip"]).succeeds();
        let ticks: Vec<_> = sandbox.render(&["a.zip"]).iter().map(Picture::number).collect();
        let runs: Vec<_> = ticks.chunk_by(|a, b| a == b).map(<[u8]>::len).collect();
        // ffmpeg cannot be told a WebP's last delay.
        let known = if name.ends_with("webp") { 4 } else { 5 };
        assert_eq!(runs[..known], DELAYS[..known], "{name}");
    }
}

#[test]
fn it_repeats_as_it_asks_to_unless_told_what_to_do_at_its_end() {
    let sandbox = Sandbox::new();
    for format @ (name, _) in FORMATS {
        encode(&sandbox, format, "0");
        let mut player = sandbox.play(&[name, "--no-fallback"]);
        player.wait_until("a second pass", |trace| trace.due("frames").len() > 5);
        assert!(!player.mapped_files().contains("libgst"), "{name}");
        player.stop();

        let mut player = sandbox.play(&[name, "--at-end", "exit", "--no-fallback"]);
        player.wait().succeeds();
        assert_eq!(player.trace().due("frames"), [0, 1, 2, 3, 4], "{name}");
    }
    encode(&sandbox, FORMATS[1], "3");
    assert_eq!(sandbox.render(&["a.apng"]).len(), 15);
}

#[test]
fn it_keeps_its_size_as_an_image_does_and_may_be_a_part() {
    let sandbox = Sandbox::new();
    let frames = encode(&sandbox, FORMATS[1], "0");
    assert_eq!(sandbox.render(&["a.apng", "--size", "400x300"])[2], frames[2].on_screen(400, 300));
    let animation =
        Animation::new("160 90 10\np 2 0 a.apng\np 1 0 end\n").part("end", &frames[..1]);
    sandbox.write("a.zip", animation.file("a.apng", sandbox.read("a.apng")).zip());
    assert_eq!(sandbox.render(&["a.zip"]), [&frames, &frames, &frames[..1]].concat());

    sandbox.write("folder/a.png", sandbox.read("a.apng"));
    sandbox.run(&["check", "folder"]).succeeds().prints("shows only its first picture");
}

#[test]
fn gifs_of_one_picture_are_frames_where_there_are_no_others() {
    let (sandbox, frames) = (Sandbox::new(), media::numbered(160, 90, RED, 3));
    for (index, frame) in frames.iter().enumerate() {
        let png = sandbox.write("frame.png", frame.png());
        media::ffmpeg(&["-i", arg(&png), arg(&sandbox.path(&format!("g/{index}.gif")))]);
    }
    sandbox.run(&["pack", "--loop", "g/0.gif", "g/1.gif", "g/2.gif", "--out", "a.zip"]).succeeds();
    sandbox.write("desc.txt", "160 90 5\np 0 0 g\n");
    for media in ["a.zip", "g", "."] {
        assert_eq!(Vec::from_iter(sandbox.render(&[media]).iter().map(Picture::number)), [0, 1, 2]);
    }
}

#[test]
fn one_that_is_cut_short_gives_way_to_the_next_media() {
    let sandbox = Sandbox::new();
    sandbox.write("etc/bootplay/boot.mp4", media::video(3, 30));
    for format @ (name, _) in FORMATS {
        encode(&sandbox, format, "0");
        let whole = sandbox.read(name);
        sandbox.write(name, &whole[..whole.len() - 30]);
        sandbox.run(&["check", name]).exits_with(1).prints("cut short");
        let mut player = sandbox.play(&[name]);
        player.wait_for_frames("video", 1);
        player.stop().says(&format!("{name}: damaged"));
    }
}

#[test]
fn a_longer_one_takes_no_more_memory() {
    let sandbox = Sandbox::new();
    let [short, long] = [1, 20].map(|seconds| {
        let source = format!("testsrc2=s=320x240:r=25:d={seconds}");
        media::ffmpeg(&["-f", "lavfi", "-i", &source, arg(&sandbox.path("a.gif"))]);
        let (outcome, peak) = sandbox.run_measured(&["check", "a.gif"]);
        outcome.succeeds();
        peak
    });
    assert!(long < short + 4.0, "{short} MiB, and then {long}");
}
