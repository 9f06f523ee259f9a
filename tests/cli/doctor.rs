//! What `doctor` says of media and configuration. Devices are tested in the emulated machine.

mod music;
mod trial;

use serde_json::json;

use crate::support::*;

#[test]
fn it_says_what_would_play_why_the_rest_would_not_and_where_each_option_is_from() {
    let sandbox = Sandbox::new();
    sandbox.write("data/local/bootanimation.zip", &media::zip(3, 30)[..200]);
    sandbox.write("etc/bootplay/boot.mp4", media::video(3, 30));
    sandbox.write("etc/bootplay/bootanimation.zip", media::zip(3, 30));
    sandbox.write("etc/bootplay/boot.wav", "not a sound");
    sandbox.write("etc/bootplay.toml", "display = 'headless'\nvolume = 40\nscale = 'huge'\n");
    let report = sandbox.run(&["doctor", "--json", "--linger", "1"]).succeeds().json();

    let list = |name: &str| report[name].as_array().unwrap();
    let statuses: Vec<_> = list("media").iter().map(|media| &media["status"]).collect();
    assert_eq!(statuses, ["unusable", "plays", "fallback", "fallback"]);
    let video = &report["media"][1]["videos"][0];
    assert_eq!((&video["codec"], &video["size"]), (&json!("H.264"), &json!("160x90")));

    let origin =
        |key| list("config").iter().find(|it| it["key"] == key).unwrap()["origin"].to_string();
    assert!(origin("volume").contains("bootplay.toml:2"));
    assert!(origin("linger").contains("command line") && origin("scale").contains("default"));

    for file in ["bootplay.toml", "local/bootanimation.zip", "boot.wav"] {
        let is_named =
            |it: &serde_json::Value| it["file"].as_str().is_some_and(|it| it.ends_with(file));
        assert!(list("problems").iter().any(is_named), "{file} is not in {report:#}");
    }
    assert!(list("problems").iter().all(|problem| problem["remedy"].is_string()), "{report:#}");
}

#[test]
fn it_explains_a_device_on_which_nothing_would_play() {
    let sandbox = Sandbox::new();
    sandbox.raise_flag();
    sandbox.setprop("debug.sf.nobootanimation", "1");
    let outcome = sandbox.run(&["doctor", "--display", "kms:no-card"]).succeeds();
    outcome
        .prints("exit flag is up")
        .prints("nobootanimation")
        .prints("no media")
        .prints("no-card: cannot open");
}

#[test]
fn control_characters_do_not_get_through_its_json() {
    let options = ["doctor", "a\u{9b}2J\x7f", "--json", "--display", "headless"];
    let outcome = Sandbox::new().run(&options).succeeds().prints("2J");
    assert!(!outcome.stdout.contains(|c: char| c.is_control() && c != '\n'), "{outcome}");
}
