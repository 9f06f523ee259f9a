//! The player that holds a poster in the initramfs, and the real root's, which takes over.

use std::process::Command;

use rustix::process::Signal;

use crate::support::*;

const EARLY_POSTER: &str = "initramfs/usr/lib/bootplay/early-poster";

/// Gives the sandbox a video, and the folder `initramfs` its poster.
pub fn make_initramfs(s: &Sandbox) {
    s.write("etc/bootplay/boot.mp4", media::video(3, 30));
    s.run(&["prepare", "--out", EARLY_POSTER]).succeeds();
}

pub fn hold_poster(s: &Sandbox, args: &[&str]) -> Player {
    let mut player = s.play_with(args, |command| {
        let words = command.get_args().map(|word| match word == s.root() {
            true => s.root().join("initramfs").into(),
            false => word.to_owned(),
        });
        let mut inside: Command = s.program(BINARY);
        inside.args(words);
        *command = inside;
    });
    player.wait_for("frame");
    player
}

#[test]
fn the_video_follows_its_poster_even_if_it_was_changed_and_the_message_stays() {
    let s = Sandbox::new();
    make_initramfs(&s);
    let mut early = hold_poster(&s, &["--at-end", "exit", "--no-fallback"]);
    s.run(&["message", "Checking"]).succeeds();
    s.write("etc/bootplay/boot.mp4", media::video(5, 30));

    let mut player = s.play(&[]);
    let trace = player.wait_until("the last frame", |trace| trace.due("video").contains(&4));
    assert_eq!(trace.first("status").text("message"), "Checking");
    assert_eq!(early.wait().succeeds().stderr, "");
    assert_eq!(early.trace().runs_of("source"), ["poster"]);
    assert!(!s.runtime_dir().join("takeover").exists());
    s.play(&[]).wait().exits_with(1).says("another player is already running");

    s.run(&["quit"]).succeeds();
    assert_eq!(player.wait().succeeds().stderr, "");
    assert_eq!(s.getprop("service.bootanim.exit"), "0");
}

#[test]
fn a_quit_before_or_during_the_takeover_ends_both_players() {
    let s = Sandbox::new();
    make_initramfs(&s);
    for is_during in [false, true] {
        let mut early = hold_poster(&s, &[]);
        let start = || s.play_with(&[], |command| _ = command.env("BOOTPLAY_LOG", "debug"));
        early.process.signal(Signal::STOP);
        let waiting = is_during.then(start);
        waiting.iter().for_each(|it| it.process.wait_for_stderr("taking over"));
        s.raise_flag();
        early.process.signal(Signal::CONT);
        early.wait().succeeds();

        let mut player = waiting.unwrap_or_else(start);
        player.wait().succeeds().says("is already set");
        assert_eq!(player.trace().count("frame"), 0);
        assert_eq!(s.getprop("service.bootanim.exit"), "0");
    }
}

#[test]
fn a_poster_that_gives_way_to_the_console_does_not_keep_the_video_out() {
    let s = Sandbox::new();
    make_initramfs(&s);
    let mut early = hold_poster(&s, &[]);
    std::fs::write(s.runtime_dir().join("initramfs-needs-console"), "").unwrap();
    s.run(&["quit", "--now"]).succeeds();
    early.wait().succeeds();
    s.play(&[]).wait_for_frames("video", 1);
}

#[test]
fn a_successor_can_be_stopped_while_it_waits_and_a_timeout_is_for_it_too() {
    let s = Sandbox::new();
    make_initramfs(&s);
    let mut early = hold_poster(&s, &["--timeout", "5"]);
    early.process.signal(Signal::STOP);
    let mut waiting = s.play_with(&[], |command| _ = command.env("BOOTPLAY_LOG", "debug"));
    waiting.process.wait_for_stderr("taking over");
    waiting.process.signal(Signal::QUIT);
    waiting.wait().succeeds();

    early.process.signal(Signal::CONT);
    early.wait().succeeds();
    s.play(&[]).wait().succeeds().says("is already set");
}

#[test]
fn a_poster_that_is_damaged_or_whose_player_is_killed_does_not_keep_the_video_out() {
    let s = Sandbox::new();
    make_initramfs(&s);
    let mut killed = hold_poster(&s, &[]);
    killed.process.signal(Signal::STOP);
    let mut player = s.play_with(&[], |command| _ = command.env("BOOTPLAY_LOG", "debug"));
    player.process.wait_for_stderr("taking over");
    killed.process.signal(Signal::KILL);
    player.wait_for_frames("video", 1);
    player.stop();

    s.write(EARLY_POSTER, &s.read(EARLY_POSTER)[..130]);
    let mut early = hold_poster(&s, &[]);
    s.play(&["--at-end", "exit"]).wait().succeeds();
    early.wait().succeeds().says("cut short; make the initramfs again");
    assert_eq!(early.trace().runs_of("source"), ["logo"]);
}

#[test]
fn the_users_poster_goes_in_as_it_is_and_other_media_has_none() {
    let s = Sandbox::new();
    s.write("etc/bootplay/bootanimation.zip", media::zip(3, 30));
    s.run(&["prepare", "--out", EARLY_POSTER]).exits_with(1).says("it has no poster");
    s.write("etc/bootplay/boot.png", Picture::solid(160, 90, BLUE).png());
    make_initramfs(&s);
    assert_eq!(s.read(EARLY_POSTER), s.read("etc/bootplay/boot.png"));
    assert_eq!(hold_poster(&s, &[]).trace().runs_of("source"), ["poster"]);
}
