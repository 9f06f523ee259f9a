//! `render` with a pipeline, a status and a device's settings.

use crate::support::media::{self, Animation};
use crate::support::*;

const ENDLESS: &str =
    "videotestsrc pattern=white ! video/x-raw,format=RGB,width=4,height=2 ! kmssink";
const MIRROR: &str = "filesrc name=source ! decodebin ! videoflip video-direction=180 ! kmssink";

fn numbers(pictures: &[Picture]) -> Vec<u8> {
    pictures.iter().map(Picture::number).collect()
}

/// The sound of the MP4 that these arguments give, if it has one.
fn heard(sandbox: &Sandbox, args: &[&str]) -> Option<Sound> {
    sandbox.run(&[&["render", "--out", "out.mp4"], args].concat()).succeeds();
    let has_track = sandbox.read("out.mp4").windows(4).any(|name| name == b"soun");
    has_track.then(|| Sound::decode(&sandbox.path("out.mp4")))
}

#[test]
fn a_pipeline_filters_the_media_or_plays_alone_and_an_endless_one_is_cut() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", media::video(2, 10));
    sandbox.write("mirror.gst", MIRROR);
    let (plain, turned) =
        (sandbox.render(&["a.mp4"]), sandbox.render(&["a.mp4", "--pipeline=mirror.gst"]));
    assert_eq!(turned.len(), 2);
    turned[1].assert_like(&plain[1].turned().turned(), 1.0, "the filtered picture");

    sandbox.write("endless", ENDLESS);
    for (args, count) in
        [(&["--frames=3"][..], 3), (&["--exit-after=4"], 4), (&["--timeout=1"], 30)]
    {
        let pictures = sandbox.render(&[&["--pipeline=endless"], args].concat());
        assert_eq!(pictures, vec![Picture::solid(4, 2, WHITE); count], "{args:?}");
    }
    sandbox.run(&["render", "--pipeline=endless", "--out=cut"]).succeeds().says("give --frames");
    assert_eq!(files_in(&sandbox.path("cut")).len(), 600);
    sandbox.run(&["render", "a.mp4", "--pipeline=typo", "--out=b"]).exits_with(1).says("typo");
}

#[test]
fn the_devices_settings_and_media_are_obeyed_and_flags_win() {
    let sandbox = Sandbox::new();
    let quadrants = Picture::quadrants(32, 16);
    sandbox.write("etc/bootplay/boot.mp4", media::Video::new(&[quadrants], 10).encode());
    sandbox.write("etc/mirror.gst", MIRROR);
    let plain = sandbox.render(&[]).remove(0);
    sandbox.write("etc/bootplay.toml", "scale = native\nmode = 48x64\npipeline = /etc/mirror.gst");
    sandbox.write("proc/cmdline", "bootplay.rotate=90");
    let expected = plain.turned().turned().turned().on_screen(48, 64);
    sandbox.render(&[])[0].assert_like(&expected, 1.0, "the device's picture");
    let flags = ["--rotate=0", "--size=64x32", "--scale=fit", "--pipeline=video"];
    sandbox.render(&flags)[0].assert_like(&Picture::quadrants(64, 32), 12.0, "the flags' picture");

    sandbox.write("proc/cmdline", "bootplay.mode= bootplay.at-end=next bootplay.enable=0");
    let outcome = sandbox.run(&["render", "--out=said"]).succeeds();
    outcome.says("scale cannot be obeyed").says("at-end is next").says("enable is false");

    sandbox.write("etc/bootplay/shutdownanimation.zip", media::zip(3, 10));
    assert_eq!(numbers(&sandbox.render(&["--shutdown"])), [0, 1, 2]);
    sandbox.write("etc/bootplay/boot.mp4", "torn");
    sandbox.run(&["render", "--out=torn"]).exits_with(1).says("would fall back to the logo");
    let mut rootless = sandbox.program(BINARY);
    Process::run(rootless.args(["render", "--out=none"])).exits_with(2).says("give MEDIA");
}

#[test]
fn the_devices_rules_for_ending_are_obeyed() {
    let sandbox = Sandbox::new();
    let frames = media::numbered(16, 8, GREEN, 4);
    sandbox.write("a.mp4", media::video(3, 10));
    let zip = Animation::new("16 8 10\np 0 0 a\nc 1 0 b\n").part("a", &frames[..2]);
    sandbox.write("a.zip", zip.part("b", &frames[2..]).zip());
    for (settings, args, expected) in [
        ("at-end = loop", &["a.mp4"][..], &[0, 1, 2][..]),
        ("at-end = loop", &["a.mp4", "--exit-after=5"], &[0, 1, 2, 0, 1]),
        ("at-end = loop", &["a.mp4", "--frames=4"], &[0, 1, 2, 0]),
        ("on-exit = finish", &["a.mp4", "--exit-after=1"], &[0, 1, 2]),
        ("exit-deadline = 0.1", &["a.zip"], &[0, 1, 2]),
        ("timeout = 0.1", &["a.zip"], &[0, 2, 3]),
        ("timeout = 600", &["a.zip"], &[0, 1, 2, 3]),
        ("timeout = 0.1", &["a.zip", "--exit-after=3"], &[0, 1, 0, 2, 3]),
    ] {
        sandbox.write("etc/bootplay.toml", settings);
        assert_eq!(numbers(&sandbox.render(args)), expected, "{settings}, {args:?}");
    }
}

#[test]
fn an_mp4_has_the_devices_music_and_volume_or_the_pipelines_sound() {
    let sandbox = Sandbox::new();
    sandbox.write("a.zip", media::zip(4, 4));
    sandbox.write("etc/bootplay/boot.wav", Sound::tone(440.0, 1.0).wav());
    let loud = heard(&sandbox, &["a.zip"]).unwrap();
    loud.assert_pitch(440.0);
    sandbox.write("etc/bootplay.toml", "volume = 50");
    let ratio = heard(&sandbox, &["a.zip"]).unwrap().loudness() / loud.loudness();
    assert!((0.45..0.55).contains(&ratio), "{ratio}");

    let tone = "audiotestsrc freq=880 num-buffers=50 ! alsasink";
    let pictures = "videotestsrc num-buffers=2 ! video/x-raw,width=16,height=16,framerate=2/1";
    sandbox.write("a.gst", format!("{pictures} ! kmssink {tone}"));
    heard(&sandbox, &["--pipeline=a.gst"]).unwrap().assert_pitch(880.0);
    sandbox.write("etc/bootplay.toml", "audio-device = none");
    assert!(heard(&sandbox, &["a.zip"]).is_none());
}

#[test]
fn a_message_and_the_bar_are_drawn_in_the_devices_style_and_turn_with_the_picture() {
    let sandbox = Sandbox::new();
    let black = Picture::solid(320, 180, BLACK);
    sandbox.write("a.png", black.png());
    let style = "bar-colour = '#dc1e1e'\ntrack-colour = '#283ce6'\ntext-colour = '#1ec83c'\n\
                 status-position = 10\ntext-size = 30\nprogress-bar = true\n";
    sandbox.write("etc/bootplay.toml", style);
    assert_eq!(sandbox.render(&["a.png"])[0], black);

    let status = ["a.png", "--message=Updating", "--progress=25"];
    let drawn = sandbox.render(&status).remove(0);
    let filled = drawn.share_of(RED) / (drawn.share_of(RED) + drawn.share_of(BLUE));
    assert!((0.2..0.3).contains(&filled) && drawn.share_of(GREEN) > 0.005, "{filled}");
    assert_eq!(drawn.crop(0, 120, 320, 60), black.crop(0, 120, 320, 60));
    assert_eq!(sandbox.render(&[&status[..], &["--rotate=90"]].concat()), [drawn.turned()]);
    sandbox.setprop("service.bootanim.progress", "25");
    assert_eq!(sandbox.render(&status[..2])[0], drawn);

    sandbox.write("etc/own.ttf", std::fs::read(crate::status::FONT).unwrap());
    sandbox.write("etc/bootplay.toml", format!("{style}font = /etc/own.ttf"));
    assert_ne!(sandbox.render(&status), [drawn]);
    let bad_font = ["render", "a.png", "--out=b", "--message=a", "--font=a.png"];
    sandbox.run(&bad_font).exits_with(1).says("a.png: ");
}

#[test]
fn a_file_that_the_pipeline_reads_is_not_written_over() {
    let sandbox = Sandbox::new();
    let logo = Picture::solid(8, 8, RED).png();
    sandbox.write("media/logo.png", &logo);
    sandbox.write("a.mp4", media::video(1, 10));
    let args = ["render", "a.mp4", "--pipeline", "gl-logo", "--out", "media/logo.png"];
    sandbox.run(&args).exits_with(1).says("media/logo.png: it is an input");
    assert_eq!(sandbox.read("media/logo.png"), logo);
}
