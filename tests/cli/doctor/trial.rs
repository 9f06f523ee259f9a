//! `doctor --try`, on a headless display.

use std::fs;
use std::path::Path;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::fallback::stuck_after;
use crate::support::*;

const HEADLESS: [&str; 4] = ["doctor", "--json", "--display", "headless:160x90"];

#[track_caller]
fn try_out(sandbox: &Sandbox, args: &[&str], status: i32) -> Value {
    sandbox.run(&[&HEADLESS, args].concat()).exits_with(status).json()["trial"].take()
}

/// A doctor and its player, once that has shown a picture.
fn start(sandbox: &Sandbox, length: &str) -> (Process, Pid) {
    let doctor = Process::spawn(sandbox.command(&HEADLESS).args([length, "--trace", "trace"]));
    // The doctor hears of a picture only after the file has.
    wait_until("two pictures", || Trace::read(&sandbox.path("trace")).count("frame") > 1);
    let is_child = |process: &Path| {
        let status = fs::read_to_string(process.join("status")).unwrap_or_default();
        status.contains(&format!("\nPPid:\t{}\n", doctor.id()))
    };
    let player = files_in(Path::new("/proc")).into_iter().find(|it| is_child(it)).unwrap();
    let id = player.file_name().unwrap().to_str().unwrap().parse().unwrap();
    (doctor, Pid::from_raw(id).unwrap())
}

fn has_ended(player: Pid) -> bool {
    fs::read_to_string(format!("/proc/{player}/stat")).map_or(true, |stat| stat.contains(") Z "))
}

#[test]
fn it_plays_the_devices_video_with_music_and_leaves_the_raised_flag_and_the_boots_trace() {
    let sandbox = Sandbox::new();
    let speaker = Speaker::attach(&sandbox);
    sandbox.write("etc/bootplay/boot.mp4", media::video(30, 30));
    sandbox.write("etc/bootplay/boot.wav", Sound::tone(440.0, 5.0).wav());
    sandbox.write("etc/bootplay.toml", "trace = 'boot.trace'\ntimeout = 0.01\nlinger = 600\n");
    sandbox.write("boot.trace", "kept");
    sandbox.write("sys/firmware/devicetree/base/model", "Raspberry Pi 4 Model B\0");
    sandbox.raise_flag();
    let properties = sandbox.run(&["getprop"]).stdout;

    let report = sandbox.run(&[&HEADLESS[..], &["--try=2"]].concat()).succeeds().json();
    let (trial, system) = (&report["trial"], &report["system"]);
    let found = ["played", "source", "display", "renderer", "uncopied", "hardware", "fallbacks"];
    let expected = json!([true, "video", "headless", "cpu", false, false, []]);
    assert_eq!(Value::from_iter(found.map(|name| trial[name].clone())), expected, "{trial:#}");
    assert_eq!(trial["decoder"], report["media"][0]["videos"][0]["decoder"]);
    for figure in ["first_picture_ms", "first_sound_ms", "shown", "cpu_ms", "peak_memory_mib"] {
        assert!(trial[figure].as_f64() > Some(0.0), "{figure} in {trial:#}");
    }
    speaker.listen(0.2).assert_pitch(440.0);
    assert_eq!(system["model"], "Raspberry Pi 4 Model B");
    assert_eq!(system["version"], env!("CARGO_PKG_VERSION"));
    assert_eq!(system["kernel"], fs::read_to_string("/proc/sys/kernel/osrelease").unwrap().trim());
    assert!(system["gstreamer"].as_str().unwrap().starts_with("1."));
    assert_eq!(sandbox.run(&["getprop"]).stdout, properties);
    assert_eq!(sandbox.read("boot.trace"), b"kept");
}

#[test]
fn every_picture_of_a_video_that_is_too_fast_to_show_is_counted_as_shown_or_dropped() {
    let sandbox = Sandbox::new();
    sandbox.write("fast.mp4", media::video(100, 1000));
    let args = ["fast.mp4", "--try=600", "--at-end=exit", "--display=headless", "--trace=trace"];
    let outcome = sandbox.run(&[&["doctor", "--json"], &args[..]].concat()).succeeds();
    let (trial, trace) = (&outcome.json()["trial"], Trace::read(&sandbox.path("trace")));
    let (shown, dropped) = (trace.count("frame"), trace.count("dropped"));
    assert_eq!((&trial["shown"], &trial["dropped"]), (&json!(shown), &json!(dropped)));
    assert!(dropped > 0 && shown + dropped == 100, "{trial:#}");
}

#[test]
fn a_video_that_freezes_is_reported_as_late() {
    let sandbox = Sandbox::new();
    sandbox.write("stuck.gst", stuck_after(3));
    let mut doctor = sandbox.command(&["doctor", "--try=1", "--display=headless:160x90"]);
    doctor.args(["--pipeline=stuck.gst", "--stall-timeout=600"]);
    Process::run(&mut doctor).succeeds().prints("played, but not smoothly");
}

#[test]
fn a_fallback_has_its_reason_and_the_status_says_whether_media_played() {
    let sandbox = Sandbox::new();
    sandbox.write("etc/bootplay/boot.mp4", &media::video(3, 30)[..200]);
    let to_logo = try_out(&sandbox, &["--try=0.1"], 1);
    assert_eq!((&to_logo["played"], &to_logo["source"]), (&json!(false), &json!("logo")));

    sandbox.write("etc/bootplay/bootanimation.zip", media::zip(3, 30));
    let to_zip = try_out(&sandbox, &["--try", "--timeout=0.1"], 0);
    assert!(to_zip["media"].as_str().unwrap().ends_with("bootanimation.zip"), "{to_zip:#}");
    assert_eq!(to_zip["fallbacks"][0]["of"], "media");
    assert!(to_zip["fallbacks"][0]["reason"].as_str().unwrap().contains("boot.mp4"));

    let strict = try_out(&sandbox, &["--try", "--no-fallback"], 1);
    assert!(strict["failure"]["file"].as_str().unwrap().ends_with("boot.mp4"), "{strict:#}");
}

#[test]
fn what_keeps_it_from_playing_is_named_with_a_remedy() {
    let sandbox = Sandbox::new();
    let no_display = sandbox.run(&["doctor", "--try", "--display=kms:no-card", "--display-wait=0"]);
    no_display.exits_with(1).prints("failed: no-card: no display").says("load the display's");
    sandbox.run(&["doctor", "--try", "--enable=false"]).exits_with(1).says("enable is false");
    sandbox.run(&["doctor", "--try", "10"]).exits_with(2).says("--try=10");
    sandbox.run(&["doctor", "--try=soon"]).exits_with(2);
}

#[test]
fn a_player_that_is_running_is_left_alone() {
    let sandbox = Sandbox::new();
    let mut player = sandbox.play(&[]);
    player.wait_for("frame");
    let cause = try_out(&sandbox, &["--try"], 1)["failure"]["cause"].to_string();
    assert!(cause.contains(&format!("already running (pid {})", player.process.id())), "{cause}");
    assert_eq!(player.trace().count("exit-requested"), 0);
    player.stop();
}

#[test]
fn no_player_outlives_a_doctor_that_is_interrupted_or_killed() {
    let sandbox = Sandbox::new();
    let (mut doctor, player) = start(&sandbox, "--try=600");
    doctor.signal(Signal::INT);
    assert_eq!(doctor.wait().exits_with(130).json()["trial"]["source"], "logo");
    assert!(has_ended(player));

    let sandbox = Sandbox::new();
    let (mut doctor, player) = start(&sandbox, "--try=600");
    doctor.signal(Signal::KILL);
    wait_until("the player has ended", || has_ended(player));
}

#[test]
fn a_player_that_hangs_or_dies_is_a_failure() {
    let cases = [(Signal::STOP, "--try=3", "hung"), (Signal::KILL, "--try=600", "SIGKILL")];
    for (signal, length, cause) in cases {
        let sandbox = Sandbox::new();
        let (mut doctor, player) = start(&sandbox, length);
        kill_process(player, signal).unwrap();
        assert_eq!(doctor.wait().exits_with(1).says(cause).json()["trial"]["played"], false);
        assert!(has_ended(player));
    }
}
