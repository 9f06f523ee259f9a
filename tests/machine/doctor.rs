//! `doctor`, on real devices.

use serde_json::{Value, json};

use crate::handover::playing_zip;
use crate::rig::{MAIN, Rig};
use crate::scenes::{Scene, ZIP};

pub fn report(rig: &Rig) -> Value {
    serde_json::from_str(&rig.run("bootplay doctor --json --root \"$PWD\"")).unwrap()
}

#[test]
fn it_finds_the_screen_its_holder_and_a_muted_mixer_and_disturbs_nothing() {
    let rig = Rig::take();
    rig.run("amixer -q set Master mute && rm /tmp/unmuted");
    let free = report(&rig);
    let (card, screen) = (&free["cards"][0], &free["cards"][0]["connectors"][0]);
    assert_eq!((&card["driver"], &card["held"]), (&json!("virtio_gpu"), &json!(false)), "{free:#}");
    assert_eq!((&free["display"], &free["renderer"]["name"]), (&json!("kms"), &json!("cpu")));
    assert_eq!((&screen["name"], &screen["state"]), (&json!("Virtual-1"), &json!("connected")));
    assert!(screen["mode"].as_str().unwrap().starts_with("640x360@"));
    assert_eq!(free["sound"]["cards"][0]["muted"], true);
    assert!(free["problems"].to_string().contains("--unmute 'Master'"));

    let player = playing_zip(&rig, "");
    rig.assert_story(MAIN, &[Scene::Zip], || {
        let holder = &report(&rig)["cards"][0]["holders"][0];
        assert_eq!(
            (&holder["name"], holder["pid"].to_string()),
            (&json!("bootplay"), player.id.clone())
        );
        rig.wait_for_motion(MAIN, Scene::Zip);
    });
    player.stop();

    rig.run("remove_gpu");
    rig.try_run("bootplay doctor").succeeds().prints("no KMS or fbdev device; load");
}

#[test]
fn a_trial_names_its_screen_gives_the_console_back_and_names_who_holds_the_display() {
    let rig = Rig::take();
    rig.write("loop.zip", &*ZIP);
    let doctor = "bootplay doctor loop.zip --scale stretch --root \"$PWD\"";
    rig.try_run(&format!("{doctor} --try=0.2 | grep '^  display'")).prints("Virtual-1 640x360");
    for display in ["kms", "fbdev"] {
        rig.run(&format!("{doctor} --display {display} --try=600 >report &"));
        rig.wait_for(MAIN, Scene::Zip);
        rig.try_run("kill -INT $!; wait $!").exits_with(130);
        rig.wait_for(MAIN, Scene::Console);
        rig.try_run("cat report").prints(&format!("{display}, on /dev/"));
    }

    rig.run("hold modetest -M virtio_gpu -s Virtual-1:640x360 >modetest.log 2>&1 &");
    rig.wait_for(MAIN, Scene::Other);
    let refused = rig.try_run(&format!("{doctor} --try 2>&1 >report"));
    refused.exits_with(1).prints("held by modetest").prints("systemctl stop");
}
