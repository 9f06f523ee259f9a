//! `--strict`, for `play` and `doctor --try`.

use serde_json::json;

use crate::fallback::stuck_after;
use crate::support::media::{self, Animation};
use crate::support::*;

const TO_THE_END: [&str; 3] = ["--strict", "--at-end=exit", "--stall-timeout=600"];

/// Tiny pictures from `videotestsrc`, which then pass through `element`.
fn source(properties: &str, fps: u32, element: &str) -> String {
    let caps = format!("video/x-raw,width=16,height=16,framerate={fps}/1");
    format!("videotestsrc {properties} ! {caps} ! {element} ! fakesink")
}

fn play_pipeline(sandbox: &Sandbox, description: &str, args: &[&str]) -> Player {
    sandbox.write("a.gst", description);
    sandbox.play(&[&["--pipeline=a.gst"], args].concat())
}

#[test]
fn a_pipeline_that_delivers_6_of_its_30_pictures_a_second_is_a_problem_and_fails_only_if_strict() {
    let sandbox = Sandbox::new();
    // So many that those which are ready before the first is shown make no difference.
    let slow = source("num-buffers=12", 30, "identity sleep-time=166000");
    sandbox.write("a.gst", &slow);
    let doctors = [&[][..], &["--strict"]].map(|strict| {
        let mut doctor = sandbox.command(&["doctor", "--try=600", "--json", "--pipeline=a.gst"]);
        Process::spawn(doctor.args(&TO_THE_END[1..]).arg("--display=headless:16x16").args(strict))
    });
    let elsewhere = Sandbox::new();
    let outcome = play_pipeline(&elsewhere, &slow, &TO_THE_END).wait();
    outcome.exits_with(1).says("a.gst: its pictures fell").says("lower its rate");

    for (mut doctor, status) in doctors.into_iter().zip([0, 1]) {
        let report = doctor.wait().exits_with(status).json();
        assert!(report["problems"].to_string().contains("behind their times"), "{report:#}");
        assert_eq!(report["trial"]["played"], status == 0);
        assert_eq!(report["trial"]["failure"].is_null(), status == 0);
    }
}

#[test]
fn pictures_that_the_player_drops_or_a_pipeline_loses_fail_it() {
    let sandbox = Sandbox::new();
    for description in [
        source("num-buffers=100", 100_000, "identity"),
        source("num-buffers=50", 100, "identity drop-probability=0.5"),
    ] {
        let mut player = play_pipeline(&sandbox, &description, &TO_THE_END);
        let outcome = player.wait().exits_with(1);
        let (shown, dropped) = (player.trace().count("frame"), player.trace().count("dropped"));
        assert!(dropped > 5, "{description}: {}", player.trace());
        outcome.says(&format!("{dropped} of its {} pictures were dropped", shown + dropped));
    }
}

#[test]
fn a_picture_that_never_comes_is_behind_and_a_run_with_no_picture_fails() {
    let sandbox = Sandbox::new();
    let mut player = play_pipeline(&sandbox, &stuck_after(1), &TO_THE_END);
    player.wait_for("frame");
    std::thread::sleep(std::time::Duration::from_millis(800));
    sandbox.raise_flag();
    player.wait().exits_with(1).says("behind their times");

    let mut player = play_pipeline(&sandbox, "appsrc ! fakesink", &["--strict", "--timeout=0.1"]);
    player.wait().exits_with(1).says("before it had shown a picture");
    sandbox.play(&["--strict", "--enable=false"]).wait().exits_with(1).says("nothing plays");
}

#[test]
fn a_slow_start_a_slow_join_a_live_source_and_an_exit_request_do_not_fail_it() {
    let cases = [
        // Every pass takes a second to start, and lasts a tenth of that.
        (source("num-buffers=1", 10, "identity sleep-time=1000000"), "--at-end=loop", 3),
        (source("is-live=true", 1, "identity"), "--at-end=hold", 2),
    ];
    let sandboxes = [Sandbox::new(), Sandbox::new()];
    let players = sandboxes.iter().zip(cases).map(|(sandbox, (description, at_end, count))| {
        (play_pipeline(sandbox, &description, &["--strict", "--stall-timeout=600", at_end]), count)
    });
    for (mut player, count) in Vec::from_iter(players).into_iter().rev() {
        player.wait_for_frames("video", count);
        assert_eq!(player.stop().stderr, "");
    }
}

#[test]
fn each_kind_of_fallback_fails_it_and_changes_nothing_that_plays() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", media::video(1, 10));
    sandbox.write("cut.mp4", &sandbox.read("a.mp4")[..200]);
    let once = Animation::new("16 9 10\np 1 0 a\n").part("a", &[Picture::solid(16, 9, RED)]);
    sandbox.write("etc/bootplay/bootanimation.zip", once.zip());
    sandbox.write("torn.zip", once.file("a/0001.png", "torn").zip());
    let images = Animation::default().part("images", &media::numbered(16, 9, RED, 2));
    images.unpack(sandbox.root());
    sandbox.write("images/0002.png", &sandbox.read("images/0001.png")[..50]);
    for (args, of, shown) in [
        (&["cut.mp4"][..], "media", "frames"),
        (&["torn.zip"], "media", "frames"),
        (&["images"], "decoder", "video"),
        (&["etc/bootplay/bootanimation.zip", "--pipeline=h264-software"], "decoder", "frames"),
        (&["a.mp4", "--renderer=plane"], "renderer", "video"),
    ] {
        let mut player = sandbox.play(&[args, &TO_THE_END].concat());
        player.wait().exits_with(1).says(&format!("the {of} fell back: "));
        assert_eq!(player.trace().runs_of("source"), [shown], "{args:?}");
    }

    let doctor = ["doctor", "a.mp4", "--try", "--json", "--display=headless:16x9"];
    let outcome = sandbox.run(&[&doctor[..], &TO_THE_END, &["--renderer=plane"]].concat());
    let report = outcome.exits_with(1).says("the renderer fell back").json();
    assert_eq!(report["trial"]["fallbacks"][0]["of"], "renderer");
    assert_eq!(report["trial"]["messages"], json!([]));
    sandbox.run(&[&doctor[..], &TO_THE_END].concat()).succeeds();
}

#[test]
fn it_is_taken_only_from_the_command_line_and_by_a_doctor_that_tries() {
    let sandbox = Sandbox::new();
    sandbox.write("etc/bootplay.toml", "strict = true");
    sandbox.write("proc/cmdline", "bootplay.strict");
    let mut player = sandbox.play(&["missing.mp4"]);
    player.wait_for("frame");
    player.stop().says("bootplay.toml:1: ignoring strict").says("command line: ignoring strict");
    sandbox.run(&["doctor", "--strict"]).exits_with(2).says("needs --try");
}

#[test]
fn elements_that_a_decodebin_cannot_be_linked_to_are_not_left_out_in_silence() {
    let sandbox = Sandbox::new();
    let play = |chain: &str, args: &[&str]| {
        let description = source("num-buffers=3", 10, &format!("decodebin ! {chain}"));
        play_pipeline(&sandbox, &description, args).wait()
    };
    let warning = "cannot take its pictures, which are shown without them";
    play("glshader", &TO_THE_END[1..]).succeeds().says(warning).says("videoconvert ! glupload");
    play("video/x-raw,width=8", &TO_THE_END).exits_with(1).says(warning).says("videoscale");
    assert!(!play("audioconvert", &TO_THE_END[1..]).succeeds().stderr.contains(warning));
}
