//! What `play` finds when it is given no media.

mod commands;
mod mistakes;
mod set_ups;

use crate::support::media::Animation;
use crate::support::*;

/// In the order in which they are tried. Each is known by its number of frames: its place, plus 1.
const ZIPS: [&str; 6] = [
    "system/media/bootanimation-encrypted.zip",
    "data/local/bootanimation.zip",
    "product/media/bootanimation-dark.zip",
    "product/media/bootanimation.zip",
    "system/media/bootanimation.zip",
    "vendor/media/shutdownanimation.zip",
];

fn device() -> Sandbox {
    let sandbox = Sandbox::new();
    for (place, path) in ZIPS.iter().enumerate() {
        let frames = vec![Picture::quadrants(8, 8); place + 1];
        sandbox.write(path, Animation::new("8 8 100\nc 1 0 a\n").part("a", &frames).zip());
    }
    sandbox
}

fn play(sandbox: &Sandbox, options: &[&str]) -> Trace {
    let mut player = sandbox.play(&[&["--at-end", "exit"], options].concat());
    player.wait().succeeds();
    player.trace()
}

#[track_caller]
fn chosen(sandbox: &Sandbox, options: &[&str]) -> &'static str {
    ZIPS[play(sandbox, options).due("frames").len() - 1]
}

#[test]
fn an_earlier_folder_wins_a_video_beats_its_zip_and_a_broken_file_gives_way() {
    let sandbox = device();
    sandbox.write("product/media/bootvideo", media::video(2, 30));
    assert_eq!(chosen(&sandbox, &[]), ZIPS[1]);
    sandbox.write(ZIPS[1], "broken");
    assert_eq!(play(&sandbox, &[]).runs_of("source"), ["video"]);
    sandbox.write("product/media/bootvideo", "");
    assert_eq!(chosen(&sandbox, &[]), ZIPS[3]);
}

#[test]
fn properties_choose_the_encrypted_dark_and_shutdown_variants() {
    for (name, value, expected) in [
        ("vold.decrypt", "trigger_restart_min_framework", 0),
        ("ro.boot.theme", "1", 2),
        ("ro.boot.theme", "0", 3),
        ("sys.powerctl", "reboot", 5),
    ] {
        let sandbox = device();
        std::fs::remove_file(sandbox.path(ZIPS[1])).unwrap();
        sandbox.setprop(name, value);
        assert_eq!(chosen(&sandbox, &[]), ZIPS[expected], "{name}={value}");
    }
    assert_eq!(chosen(&device(), &["--shutdown"]), ZIPS[5]);
}

#[test]
fn each_switch_keeps_the_screen_untouched() {
    for (file, text) in [
        ("system/build.prop", "debug.sf.nobootanimation=1"),
        ("proc/cmdline", "androidboot.quiescent=1"),
        ("proc/cmdline", "bootplay.enable=0"),
    ] {
        let sandbox = device();
        sandbox.write(file, text);
        assert_eq!(play(&sandbox, &[]).count("frame"), 0, "{text}");
    }
}

#[test]
fn a_switch_that_is_false_leaves_the_animation_on() {
    let sandbox = device();
    for value in ["0", "false", "No", "off"] {
        sandbox.setprop("debug.sf.nobootanimation", value);
        assert_eq!(chosen(&sandbox, &[]), ZIPS[1], "{value}");
    }
}

#[test]
fn neither_way_to_shut_down_plays_the_configured_boot_media() {
    let sandbox = device();
    sandbox.write("etc/bootplay.toml", format!("media = '/{}'", ZIPS[3]));
    assert_eq!(chosen(&sandbox, &[]), ZIPS[3]);
    assert_eq!(chosen(&sandbox, &["--shutdown"]), ZIPS[5]);
    sandbox.setprop("sys.powerctl", "reboot");
    assert_eq!(chosen(&sandbox, &[]), ZIPS[5]);
}
