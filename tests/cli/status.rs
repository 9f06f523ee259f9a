//! `bootplay message`, the progress bar and the `font` option. `window.rs` looks at their pixels.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use serde_json::{Value, json};

use crate::support::*;

const PROGRESS: &str = "service.bootanim.progress";
pub const FONT: &str = "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf";

#[track_caller]
fn say(s: &Sandbox, text: &str) {
    s.run(&["message", text]).succeeds();
}

#[track_caller]
fn wait_for_status(player: &mut Player, message: &str, progress: Option<i8>) {
    let expected = (json!(message), Value::from(progress));
    player.wait_until(&format!("{expected:?}"), |trace| {
        let last = trace.all("status").pop();
        last.is_some_and(|it| (it.0["message"].clone(), it.0["progress"].clone()) == expected)
    });
}

fn doctor(s: &Sandbox, args: &[&str]) -> Outcome {
    s.run(&[&["doctor", "--display", "headless", "--audio-device", "none"], args].concat())
}

/// Plays for a few pictures, and asserts that nothing lay over them.
#[track_caller]
fn assert_no_status(s: &Sandbox, args: &[&str]) {
    let mut player = s.play(args);
    assert_eq!(player.wait_for_frames("logo", 2).count("status"), 0);
    player.stop();
}

#[test]
fn a_message_waits_for_the_player_follows_changes_and_ends_with_it() {
    let s = Sandbox::new();
    say(&s, "-early");
    let mut player = s.play(&[]);
    wait_for_status(&mut player, "-early", None);
    for text in ["Größe\n\x1b[2J 更新", "", "last"] {
        say(&s, text);
        wait_for_status(&mut player, text, None);
    }
    player.stop().says("no font has U+66F4, so it shows as a box; name one");
    assert_no_status(&s, &[]);
}

#[test]
fn rubbish_and_huge_messages_are_drawn() {
    let s = Sandbox::new();
    let mut player = s.play(&[]);
    Process::run(s.command(&["message"]).arg(OsStr::from_bytes(b"caf\xe9"))).succeeds();
    wait_for_status(&mut player, "caf\u{fffd}", None);
    s.write("run/message", "x".repeat(1 << 20));
    wait_for_status(&mut player, &"x".repeat(2048), None);
    let shown = player.trace().shown("logo").len();
    player.wait_for_frames("logo", shown + 2);
    player.stop();
}

#[test]
fn the_bar_follows_the_property_only_if_it_is_asked_for() {
    let s = Sandbox::new();
    s.setprop(PROGRESS, "10");
    assert_no_status(&s, &[]);
    s.write("etc/bootplay.toml", "progress-bar = true\nbar-colour = \"#3daee9\"");
    assert_no_status(&s, &["--progress-bar=false"]);
    let mut player = s.play(&[]);
    wait_for_status(&mut player, "", Some(10));
    for (value, progress) in [("-60", Some(-60)), ("", None)] {
        s.setprop(PROGRESS, value);
        wait_for_status(&mut player, "", progress);
    }
    assert!(!player.stop().stderr.contains("warning"));
}

#[test]
fn a_shutdown_shows_its_own_status_and_not_the_boots() {
    let s = Sandbox::new();
    say(&s, "Started");
    s.setprop(PROGRESS, "100");
    let mut player = s.play(&["--shutdown", "--progress-bar"]);
    assert_eq!(player.wait_for_frames("logo", 2).count("status"), 0);
    say(&s, "Stopping");
    s.setprop(PROGRESS, "100");
    wait_for_status(&mut player, "Stopping", Some(100));
    player.stop();
}

#[test]
fn the_font_is_held_open_and_is_read_only_when_there_is_text() {
    let s = Sandbox::new();
    let font = s.write("etc/bootplay/own.ttf", std::fs::read(FONT).unwrap());
    s.write("etc/bootplay.toml", "font = /etc/bootplay/own.ttf");
    assert!(!doctor(&s, &[]).stdout.contains("own.ttf: "));
    s.write("etc/bootplay/bootanimation.zip", media::zip(3, 30));
    let mut player = s.play(&[]);
    player.wait_for_frames("frames", 2);
    let process = std::path::PathBuf::from(format!("/proc/{}", player.process.id()));
    let held = || {
        files_in(&process.join("fd"))
            .into_iter()
            .find(|it| it.read_link().is_ok_and(|it| it == font))
    };
    let info = process.join("fdinfo").join(poll(held).unwrap().file_name().unwrap());
    assert!(std::fs::read_to_string(info).unwrap().starts_with("pos:\t0\n"));
    std::fs::remove_file(&font).unwrap();
    say(&s, "שלום");
    wait_for_status(&mut player, "שלום", None);
    assert!(!player.stop().stderr.contains("warning"));
}

#[test]
fn a_bad_font_is_named_and_the_built_in_one_takes_over() {
    let s = Sandbox::new();
    s.write("page.ttf", "<html>");
    s.write("short.ttf", &std::fs::read(FONT).unwrap()[..4096]);
    for (font, cause) in [
        ("absent.ttf", "no such file or folder, so the built-in font is used; check the path"),
        ("page.ttf", "not a TrueType or OpenType font, so the built-in font is used; name a .ttf"),
        ("short.ttf", "the font is cut short"),
    ] {
        say(&s, "text");
        let mut player = s.play(&["--font", font]);
        wait_for_status(&mut player, "text", None);
        player.stop().says(&format!("{font}: {cause}"));
        doctor(&s, &["--font", font]).prints(&format!("{font}: {}", &cause[..12]));
    }
}
