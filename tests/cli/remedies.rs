//! Each remedy that names a command of ours is provoked and then followed, and it works.

use std::fs::{self, File};
use std::os::unix::fs::symlink;

use rustix::process::Signal;
use zip::CompressionMethod;

use crate::support::media::{self, Animation};
use crate::support::*;
use crate::takeover::{hold_poster, make_initramfs};

const VIDEO: &str = "etc/bootplay/boot.mp4";
const ONCE: [&str; 2] = ["--at-end=exit", "--no-fallback"];

fn numbers(s: &Sandbox, name: &str) -> Vec<u8> {
    s.render(&[name]).iter().map(Picture::number).collect()
}

fn first_source(s: &Sandbox, args: &[&str]) -> String {
    let mut player = s.play(args);
    let source = player.wait_for("frame").text("source").to_owned();
    assert_eq!(player.stop().stderr, "");
    source
}

#[track_caller]
fn assert_packs_cleanly(s: &Sandbox, input: &str) {
    s.run(&["pack", input, "--out", "packed.zip"]).succeeds();
    s.run(&["check", "--strict", "packed.zip"]).succeeds();
    assert_eq!(numbers(s, "packed.zip"), numbers(s, input));
}

#[test]
fn pack_repairs_all_that_android_would_play_differently() {
    let frames = media::numbered(160, 90, RED, 2);
    let with = |desc: &str| Animation::new(desc).part("a", &frames);
    let plain = || with("160 90 10\nc 1 0 a\n");
    let utf16 = "\u{feff}160 90 10\nc 1 0 a\n".encode_utf16().flat_map(u16::to_le_bytes);
    let s = Sandbox::new();
    s.write("2.png", Picture::numbered(160, 90, RED, 2).png());
    media::ffmpeg(&["-i", arg(&s.path("2.png")), arg(&s.path("2.tga"))]);
    s.write("a.wav", Sound::tone(440.0, 0.1).wav());
    media::ffmpeg(&["-i", arg(&s.path("a.wav")), arg(&s.path("a.flac"))]);
    let stored = [
        with("\u{feff}160 90 10\nc 1 0 a\n"),
        with("160 90 10\rc 1 0 a\r"),
        with("160x90 10\nc 1 0 a\n"),
        with("160 90 12.5\nc 1 0 a\n"),
        with("160 90 10\n  c 1 0 a\n"),
        with("160 90 10\nc 1.0 0 a\n"),
        with("160 90 10\nC 1 0 a\n"),
        with("160 90 10\nc 1 0 A\n"),
        Animation::default().file("desc.txt", Vec::from_iter(utf16)).part("a", &frames),
        Animation::default().file("in/desc.txt", "160 90 10\nc 1 0 a\n").part("in/a", &frames),
        Animation::default().file("config.json", r#"{"FrameRate": 30}"#).part("a", &frames),
        Animation::new("160 90 10\nc 1 0 a\n").file("a\\0.png", frames[0].png()),
        Animation::new("160 90 10\nc 1 0 a\n")
            .file("a/9.png", frames[0].png())
            .file("a/10.png", frames[1].png()),
        plain().file("a/notes.txt", "to do"),
        plain().file("a/trim.txt", "160 x 90 + 0 + 0\n160x90+0+0\n"),
        plain().file("a/Trim.TXT", "160x90+0+0\n160x90+0+0\n"),
        plain().file("a/0002.tga", s.read("2.tga")),
        with("160 90 10\nc 1 0 a #0000ff\n")
            .file("a/0002.png", media::rgba_png(160, 90, |_, _| [255, 0, 0, 128])),
        plain().file("a/audio.wav", s.read("a.flac")),
    ];
    let zips = stored.iter().map(Animation::zip).chain([
        plain().zip_with(CompressionMethod::Deflated),
        plain().zip_with_links(&[("a/0002.png", "0000.png")]),
    ]);
    for (index, zip) in zips.enumerate() {
        let name = format!("{index}.zip");
        s.write(&name, zip);
        s.run(&["check", "--strict", &name]).exits_with(1).prints("`bootplay pack` repairs this");
        assert_packs_cleanly(&s, &name);
    }

    let video = Animation::new("160 90 10\nc 1 0 a.mp4\n").file("a.mp4", media::video(3, 10));
    s.write("video.zip", video.zip());
    s.run(&["check", "video.zip"]).prints("for Android, `bootplay pack` turns it into frames");
    assert_packs_cleanly(&s, "video.zip");
}

#[test]
fn pack_makes_a_zip_of_frames_that_nothing_describes_or_names() {
    let s = Sandbox::new();
    let frames = media::numbered(160, 90, RED, 2);
    let animation = Animation::default().part("intro", &frames).part("loop", &frames);
    s.write("a.zip", animation.zip());
    let refusal = s.run(&["check", "a.zip"]).exits_with(1);
    refusal.prints("add one, or unpack it and give each folder of frames to `bootplay pack`");
    animation.unpack(&s.path("a"));
    let refusal = s.run(&["check", "a"]).exits_with(1);
    refusal.prints("add one, or give its folders of frames to `bootplay pack`:");
    s.run(&["pack", "a/intro", "a/loop", "--out", "a.zip"]).succeeds();
    assert_eq!(numbers(&s, "a.zip")[..4], [0, 1, 0, 1]);

    s.write("system/media/bootanimation.zip", media::zip(2, 10));
    s.write("etc/bootplay/ours.png", Picture::solid(160, 90, BLUE).png());
    s.run(&["doctor"]).prints("make a bootanimation.zip of it with bootplay pack");
    s.run(&["pack", "etc/bootplay/ours.png", "--out", "etc/bootplay/bootanimation.zip"]).succeeds();
    assert_eq!(s.render(&[])[0].centre(), BLUE);
}

#[test]
fn render_writes_what_pack_does_not_and_shows_what_is_left_of_a_theme() {
    let s = Sandbox::new();
    let theme = Animation::default()
        .file("a.plymouth", "[Plymouth Theme]\nModuleName=script\n")
        .file("frame-0.png", Picture::numbered(160, 90, RED, 0).png())
        .file("frame-1.png", Picture::numbered(160, 90, RED, 1).png())
        .file("frame-2.png", Picture::numbered(160, 90, RED, 2).png());
    theme.unpack(&s.path("theme"));
    s.run(&["check", "theme"]).prints("see with `bootplay render` whether that will do");
    assert_eq!(numbers(&s, "theme")[..3], [0, 1, 2]);

    s.write("a.zip", media::zip(3, 10));
    let refusal = s.run(&["pack", "a.zip", "--out", "a.gif"]).exits_with(1);
    refusal.says("end the name in .zip, or see `bootplay render` for other formats");
    s.run(&["render", "a.zip", "--out", "a.gif"]).succeeds();
    assert_eq!(numbers(&s, "a.gif")[..3], [0, 1, 2]);
}

#[test]
fn pack_and_prepare_make_the_poster_that_is_missing() {
    let s = Sandbox::new();
    s.write(VIDEO, media::video(3, 10));
    s.run(&["doctor"])
        .prints("run `bootplay prepare`, or for a read-only root add --root as it is built");
    s.run(&["prepare"]).succeeds();
    assert_eq!(first_source(&s, &[]), "poster");

    s.write(VIDEO, media::video(4, 10));
    let other = File::open(s.path("var/cache/bootplay")).unwrap();
    other.lock().unwrap();
    s.run(&["prepare"]).exits_with(1).says("wait for the other `bootplay prepare` to end");
    other.unlock().unwrap();
    s.run(&["prepare"]).succeeds();
    assert_eq!(first_source(&s, &[]), "poster");

    fs::remove_dir_all(s.path("var/cache")).unwrap();
    fs::create_dir(s.path("tmp")).unwrap();
    symlink("../tmp", s.path("var/cache")).unwrap();
    let refusal = s.run(&["prepare"]).exits_with(1);
    refusal.says("make /var/cache a real folder, or use `bootplay pack --poster`");
    s.run(&["pack", VIDEO, "--poster"]).succeeds();
    assert_eq!(first_source(&s, &[]), "poster");

    let sheet = s.write("etc/bootplay/boot.png", Picture::solid(90, 160, BLUE).png());
    s.run(&["check", VIDEO]).prints("rename it, and make a true one with `bootplay pack --poster`");
    fs::rename(sheet, s.path("sheet.png")).unwrap();
    s.run(&["pack", VIDEO, "--poster"]).succeeds();
    s.run(&["check", "--strict", VIDEO]).succeeds();
    assert_eq!(first_source(&s, &[]), "poster");
}

#[test]
#[ignore = "needs mount namespaces"]
fn a_poster_that_was_made_with_the_image_serves_a_read_only_root() {
    let s = Sandbox::new();
    s.write(VIDEO, media::video(3, 10));
    fs::create_dir(s.path("var")).unwrap();
    let read_only = "mount --bind var var && mount -o remount,bind,ro var";
    let mut prepare = s.command(&["prepare"]);
    after_mounting(&mut prepare, read_only);
    let refusal = Process::run(&mut prepare).exits_with(1);
    refusal.says("run `bootplay prepare --root DIR` as the image is built");
    s.run(&["prepare"]).succeeds();
    let mut player = s.play_with(&[], |command| after_mounting(command, read_only));
    assert_eq!(player.wait_for("frame").text("source"), "poster");
}

#[test]
fn doctor_and_check_tell_more_than_the_player_could() {
    let s = Sandbox::new();
    let names = Vec::from_iter((0..8).map(|index| format!("etc/bootplay/clip-{index}.mp4")));
    names.iter().for_each(|name| _ = s.write(name, media::video(1, 10)));
    s.play(&["--timeout=0.1"]).wait().says("bootplay doctor lists all");
    let report = s.run(&["doctor"]);
    assert!(names.iter().all(|name| report.stdout.contains(name)), "{report}");

    s.write("a.mp4", media::video(3, 10));
    s.write("slow.gst", "filesrc ! decodebin ! identity sleep-time=700000 ! fakesink");
    let slow = "--pipeline=slow.gst";
    let play = |more: &[&str]| s.play(&[&["a.mp4"][..], &ONCE, more].concat()).wait();
    play(&[slow, "--stall-timeout=0.2"])
        .says("raise --stall-timeout if `bootplay check` passes it, or else encode it again");
    s.run(&["check", "--strict", "a.mp4"]).succeeds();
    assert_eq!(play(&[slow, "--stall-timeout=60"]).succeeds().stderr, "");

    let hasty = play(&[slow, "--strict", "--timeout=0.1"]).exits_with(1);
    hasty.says("give it longer, or try it with `bootplay doctor`");
    s.run(&["doctor", "a.mp4"]).prints("avdec_h264");

    let astray = s.play(&["a.mp4/b.mp4", "--strict", "--timeout=0.1"]).wait();
    astray.exits_with(1).says("try the media with `bootplay check`");
    s.run(&["check", "a.mp4/b.mp4"]).exits_with(1).prints("Not a directory");
}

#[test]
fn the_help_has_the_options_and_their_values() {
    let s = Sandbox::new();
    s.write("etc/bootplay.toml", "xyzzy = 1\n");
    s.run(&["play", "--enable=false"]).says("bootplay --help lists them");
    let help = Process::run(s.program(BINARY).arg("--help")).succeeds();
    let options = s.run(&["doctor", "--json"]).json();
    for entry in options["config"].as_array().unwrap() {
        let key = entry["key"].as_str().unwrap();
        assert!(key == "media" || help.stdout.contains(&format!("--{key}")), "{key}");
    }
    // The parser explains each bad value that is known, so "see bootplay --help" is a last resort.
    help.prints("--at-end <ACTION>").prints("- loop: ");
}

#[test]
fn quit_setprop_and_propd_clear_the_way() {
    let s = Sandbox::new();
    s.write("etc/bootplay/bootanimation.zip", media::zip(2, 10));
    let mut first = s.play(&[]);
    first.wait_for("frame");
    s.play(&[])
        .wait()
        .exits_with(1)
        .says("stop it with bootplay quit, or use another --runtime-dir");
    s.run(&["quit"]).succeeds();
    assert_eq!(first_source(&s, &[]), "frames");

    s.raise_flag();
    s.run(&["doctor"]).prints("run: bootplay setprop service.bootanim.exit 0");
    s.setprop("service.bootanim.exit", "0");
    assert_eq!(first_source(&s, &[]), "frames");

    s.write("a.rc", "service a /bin/sleep 600\n    disabled\n");
    s.run(&["setprop", "ctl.start", "a"]).exits_with(1).says("start bootplay propd");
    let _daemon = crate::propd::propd(&s, &["--rc", "a.rc"]);
    s.setprop("ctl.start", "a");
    s.wait_for_property("init.svc.a", "running");
    s.setprop("ctl.stop", "a");
    s.wait_for_property("init.svc.a", "stopped");
}

#[test]
fn a_frozen_predecessor_is_quit_and_a_frozen_service_is_restarted() {
    let (boot, service) = (Sandbox::new(), Sandbox::new());
    make_initramfs(&boot);
    let mut early = hold_poster(&boot, &[]);
    early.process.signal(Signal::STOP);
    // The two waits are long, and so they overlap.
    let mut player = boot.play(&[]);

    let mut daemon = crate::propd::propd(&service, &[]);
    daemon.signal(Signal::STOP);
    service.run(&["setprop", "a", "1"]).exits_with(1).says("restart bootplay propd");
    drop(daemon);
    let _daemon = crate::propd::propd(&service, &[]);
    service.setprop("a", "1");
    assert_eq!(service.getprop("a"), "1");

    player.wait().exits_with(1).says("answer its prompt, or end it with bootplay quit");
    boot.run(&["quit"]).succeeds();
    early.wait().exits_with(137);
}
