//! openh264 stands in for libav where it gives the same pictures, and libav is then left on the disk.

use std::path::Path;

use crate::support::media::{self, Animation, Video};
use crate::support::*;

const SMALL: &str = "decoding with openh264dec";
const LIBAV: &str = "decoding with avdec_h264";

/// A second of motion and fading, at a size that has to be cropped.
fn encode(sandbox: &Sandbox, name: &str, options: &str) {
    let source = "-f lavfi -i testsrc2=s=162x98:r=20:d=1,fade=in:0:10 -pix_fmt yuv420p -g 12";
    let (path, words) = (sandbox.path(name), source.split(' ').chain(options.split(' ')));
    media::ffmpeg(&Vec::from_iter(words.chain([arg(&path)])));
}

/// Renders a video as it comes and with libav alone, and returns how the first went.
#[track_caller]
fn assert_like_libav(sandbox: &Sandbox, name: &str) -> Outcome {
    let render = |out: &str, ranks: Option<&str>| {
        let mut command = sandbox.command(&["render", name, "--out", out]);
        command.env("BOOTPLAY_LOG", "debug").envs(ranks.map(|it| ("GST_PLUGIN_FEATURE_RANK", it)));
        let outcome = Process::run(&mut command).succeeds();
        (outcome, Vec::from_iter(files_in(&sandbox.path(out)).iter().map(Picture::open)))
    };
    let (outcome, ours) = render(&format!("{name}-ours"), None);
    let (forced, theirs) = render(&format!("{name}-theirs"), Some("openh264dec:0"));
    assert!(!forced.says(LIBAV).stderr.contains(SMALL));
    assert_eq!(ours.len(), theirs.len(), "the number of frames of {name}");
    let differs = |(ours, theirs): (&Picture, &Picture)| ours.pixels != theirs.pixels;
    assert_eq!(ours.iter().zip(&theirs).position(differs), None, "{name}");
    outcome
}

#[test]
fn it_takes_plain_streams_and_gives_libavs_pixels() {
    let sandbox = Sandbox::new();
    let cases = [
        ("-bf 0", SMALL),
        ("-profile:v baseline -vf scale=1024:600,setsar=1 -frames:v 2", SMALL),
        ("-bf 0 -colorspace bt709 -color_range pc -color_primaries bt709 -color_trc bt709", SMALL),
        ("-bf 0 -colorspace bt709 -color_range pc", SMALL),
        ("-bf 0 -frames:v 1", LIBAV),
        ("-bf 3", LIBAV),
    ];
    for (index, (options, decoder)) in cases.into_iter().enumerate() {
        let name = format!("{index}.mp4");
        encode(&sandbox, &name, options);
        let said = assert_like_libav(&sandbox, &name).says(decoder).stderr;
        assert_eq!(said.contains(SMALL), !said.contains(LIBAV), "{options}: {said}");
    }
    let (whole, cut) = (sandbox.path("0.mp4"), sandbox.path("cut.mp4"));
    let turn = ["-c", "copy", "-metadata:s:v", "rotate=90", arg(&cut)];
    media::ffmpeg(&[&["-ss", "0.22", "-i", arg(&whole), "-t", "0.5"][..], &turn].concat());
    assert!(!assert_like_libav(&sandbox, "cut.mp4").says(SMALL).stderr.contains(LIBAV));
}

#[test]
fn libav_takes_over_at_a_picture_that_it_cannot_decode_or_would_get_wrong() {
    let sandbox = Sandbox::new();
    encode(&sandbox, "plain.mp4", "-bf 0");
    encode(&sandbox, "reordered.mp4", "-bf 3");
    let list = sandbox.write("list", "file plain.mp4\nfile reordered.mp4\n");
    let copy = |input: &[&str], options: &[&str], out: &Path| {
        media::ffmpeg(&[input, &["-c", "copy"], options, &[arg(out)]].concat());
    };
    copy(&["-f", "concat", "-i", arg(&list)], &[], &sandbox.path("joined.mp4"));
    let lose_a_picture = ["-bsf:v", "noise=drop=eq(n\\,5),setts=ts=N/20/TB"];
    copy(&["-i", arg(&sandbox.path("plain.mp4"))], &lose_a_picture, &sandbox.path("holed.mp4"));
    assert_like_libav(&sandbox, "joined.mp4").says("openh264dec failed").says(LIBAV);

    sandbox.run(&["check", "holed.mp4"]).prints("openh264dec failed: a picture is damaged");
    // What libav makes of the pictures after the hole varies. With GStreamer 1.26 it may lose the
    // last ones, even if it has decoded from the start.
    let [whole, holed] = ["plain.mp4", "holed.mp4"]
        .map(|name| Vec::from_iter(sandbox.render(&[name]).into_iter().map(|it| it.pixels)));
    assert!(holed.len() > 5 && whole[..5] == holed[..5]);
}

#[test]
fn libav_is_not_loaded_until_a_picture_or_a_sound_needs_it() {
    let sandbox = Sandbox::new();
    let (frames, tone) = (media::numbered(160, 90, GREEN, 6), Sound::tone(440.0, 0.2));
    let video = |options| Video::new(&frames, 30).sound(&tone).options(options).encode();
    let plain = video(&["-bf", "0"]);
    let cases: [(&[&str], _); 3] =
        [(&["-bf", "0"], false), (&["-bf", "2"], true), (&["-bf", "0", "-ac", "6"], true)];
    for (options, needs_libav) in cases {
        let zip = Animation::new("160 90 30\nc 1 0 intro.mp4\np 0 0 loop.mp4\n");
        let zip = zip.file("intro.mp4", &plain).file("loop.mp4", video(options));
        sandbox.write("a.zip", zip.zip());
        let mut player = sandbox.play(&["a.zip", "--audio-device", "null", "--no-fallback"]);
        player.wait_until("three passes", |trace| trace.due("video").len() > 3 * frames.len());
        let mapped = player.mapped_files();
        assert!(mapped.contains("libgstopenh264") && mapped.contains("libgstaudioconvert"));
        assert_eq!(mapped.contains("libavcodec"), needs_libav, "{options:?}");
        player.stop();
    }
}

#[test]
#[ignore = "needs mount namespaces"]
fn one_that_falls_behind_plays_pass_after_pass_while_libav_is_loading() {
    let sandbox = Sandbox::new();
    // Two pictures of fine noise, which are too much for it on any processor. The video has 46.
    let noise = "-f lavfi -i nullsrc=s=1280x720:r=30:d=0.06,geq=random(1)*255:random(2)*255 -bf 0 -g 1 -qp 12";
    let (short, long) = (sandbox.path("short.mp4"), sandbox.path("a.mp4"));
    media::ffmpeg(&Vec::from_iter(noise.split(' ').chain([arg(&short)])));
    media::ffmpeg(&["-stream_loop", "22", "-i", arg(&short), "-c", "copy", arg(&long)]);
    // For this player alone, libav's plugin is a pipe that never opens.
    let slow = "mkfifo pipe && mount --bind pipe /usr/lib/*/gstreamer-1.0/libgstlibav.so";
    let args = ["a.mp4", "--at-end", "loop", "--stall-timeout", "600"];
    let mut player = sandbox.play_with(&args, |it| after_mounting(it, slow));
    player.process.wait_for_stderr("openh264dec falls behind");
    player.wait_until("a second pass", |trace| trace.due("video").len() > 48);
}
