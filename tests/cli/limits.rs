//! Videos past a limit, and legal pictures that there is no memory for.

use std::process::Command;

use rustix::process::Resource;

use crate::support::media::{self, Video};
use crate::support::*;

fn grey(sandbox: &Sandbox, name: &str, size: &str, options: &str) {
    let (source, out) = (format!("color=gray:s={size}:r=5"), sandbox.path(name));
    let options = Vec::from_iter(options.split_whitespace());
    media::ffmpeg(&[&["-f", "lavfi", "-i", &source], &options[..], &[arg(&out)]].concat());
}

/// Counts what can be written to, and so not the libraries, which differ between machines.
fn cap_memory(command: &mut Command, mib: u64) {
    limit(command, Resource::Data, mib << 20);
}

#[test]
fn a_video_past_the_limit_is_refused_from_its_header() {
    let sandbox = Sandbox::new();
    grey(&sandbox, "a.mp4", "8200x8192", "-frames:v 2 -preset ultrafast");
    for name in ["a.mp4", "a.mkv", "a.ts", "a.h264", "a.avi"] {
        if name != "a.mp4" {
            media::ffmpeg(&[
                "-i",
                arg(&sandbox.path("a.mp4")),
                "-c",
                "copy",
                arg(&sandbox.path(name)),
            ]);
        }
        let (outcome, peak) = sandbox.run_measured(&["check", name]);
        let said = outcome.exits_with(1).prints("8200x8192, past the limit of 8192").stderr;
        assert_eq!(said, "", "{name}");
        // One picture would be 96 MiB more.
        assert!(peak < 128.0, "{name} took {peak} MiB");
    }
    let args = ["a.mp4", "--pipeline", "h264-software", "--no-fallback", "--stall-timeout", "60"];
    sandbox.play_with(&args, |it| cap_memory(it, 256)).wait().exits_with(1).says("limit of 8192");
}

#[test]
fn a_video_past_the_highest_rate_plays_and_check_says_what_is_lost() {
    let sandbox = Sandbox::new();
    for (fps, status) in [(240, 0), (500, 1)] {
        sandbox.write("a.mp4", Video::new(&media::numbered(160, 90, GREEN, 250), fps).encode());
        let outcome = sandbox.run(&["check", "a.mp4", "--strict"]).exits_with(status);
        assert_eq!(outcome.stdout.contains("240, so it plays with pictures dropped"), status == 1);
        let mut player = sandbox.play(&["a.mp4", "--at-end", "exit", "--no-fallback"]);
        player.wait().succeeds();
        assert_eq!(player.trace().shown("video").last(), Some(&(0, 249)));
    }
}

#[test]
fn a_legal_picture_that_there_is_no_memory_for_gives_way_to_the_next_media() {
    let sandbox = Sandbox::new();
    sandbox.write("etc/bootplay/bootanimation.zip", media::zip(3, 10));
    let files = [
        ("a.mp4", "-frames:v 2 -preset ultrafast"),
        ("a.mov", "-frames:v 1 -c:v png -pix_fmt gray -compression_level 1"),
        ("b.png", "-frames:v 1 -pix_fmt gray -compression_level 1"),
        ("c.jpg", "-frames:v 1"),
        ("d.gif", "-frames:v 1 -pix_fmt gray"),
    ];
    for (name, options) in files {
        grey(&sandbox, name, "8192x8192", options);
        let mut player = sandbox.play_with(&[name], |it| cap_memory(it, 200));
        player.wait_for_frames("frames", 2);
        player.stop().says(&format!("{name}: there is not enough memory"));
    }
}

#[test]
fn a_decoder_that_runs_out_of_memory_after_its_start_does_not_abort() {
    let sandbox = Sandbox::new();
    grey(&sandbox, "a.mp4", "4096x4096", "-frames:v 20 -preset ultrafast -refs 16");
    let outcomes = [220, 280, 340, 400, 460, 4000].map(|mib| {
        let mut command = sandbox.command(&["check", "a.mp4"]);
        cap_memory(&mut command, mib);
        let outcome = Process::run(&mut command);
        let is_refused = outcome.stdout.contains("not enough memory");
        outcome.exits_with(is_refused.into());
        is_refused
    });
    assert!(outcomes[0] && !outcomes[5], "{outcomes:?}");
}
