//! Vendors' kernels, which go back to Linux 4.19, with the capabilities that the units leave.

use serde_json::Value;

use crate::clips::SILENT;
use crate::decoding::is_uncopied;
use crate::displays::write_card;
use crate::handover::{assert_x_can_copy, modetest_takes_over};
use crate::rig::{MAIN, Rig};
use crate::scanout::showing;
use crate::scenes::Scene;

const SANDBOX: &str = include_str!("../../packaging/systemd/bootplay.service.d/sandbox.conf");
/// As a service of `propd` with an account of its own.
const UNPRIVILEGED: &str = "stand-in --linux-4.19 setpriv --bounding-set -all";

fn as_the_unit() -> String {
    let listed = SANDBOX.lines().find_map(|line| line.strip_prefix("CapabilityBoundingSet="));
    let kept = listed.unwrap().to_lowercase().replace("cap_", ",+").replace(' ', "");
    assert!(!kept.contains("sys_admin"));
    format!("{UNPRIVILEGED}{kept}")
}

#[test]
fn a_video_plays_uncopied_and_lingers_until_a_successor_has_the_display_at_its_first_try() {
    let rig = Rig::take();
    rig.write("a.mp4", &*SILENT);
    let console = rig.wait_for(MAIN, Scene::Console);
    let player = rig.play_under(&as_the_unit(), "a.mp4 --stall-timeout 60 --linger 600");
    rig.wait_for_plane("the decoder's buffer", is_uncopied);
    rig.assert_no_gap(&console, || _ = rig.run(&format!("{UNPRIVILEGED} bootplay quit")));
    assert_x_can_copy(&rig, "640x360");
    modetest_takes_over(&rig, &player);
    let log = player.log();
    assert!(log.contains("refused a change of master") && !log.contains("warning"), "{log}");
}

#[test]
fn another_program_is_blamed_only_if_it_holds_the_display() {
    let rig = Rig::take();
    let card = write_card(&rig);
    let is_held = || {
        let doctor = "bootplay doctor a.png --json --audio-device none --renderer cpu";
        let report: Value =
            serde_json::from_str(&rig.run(&format!("{UNPRIVILEGED} {doctor} 2>doctor.log")))
                .unwrap();
        report["cards"][0]["held"].as_bool().unwrap()
    };
    assert!(!is_held());
    let player = showing(&rig, UNPRIVILEGED, "a.png");
    assert_eq!(rig.photograph(), card);
    assert!(is_held());
    let second = rig.play_under(UNPRIVILEGED, "a.png --runtime-dir /tmp/second");
    second.wait().exits_with(1).says("another program holds the display");
    player.stop();
    assert_eq!(rig.planes()[0].allocated_by, "[fbcon]");
}

#[test]
fn a_free_card_that_cannot_be_taken_gives_its_true_cause_and_way_to_fbdev() {
    let rig = Rig::take();
    let card = write_card(&rig);
    let cause = "cannot take the display: Cannot allocate memory";
    let only_kms = rig.play_under("stand-in --no-master", "a.png --display kms --display-wait 0");
    only_kms.wait().exits_with(1).says(cause);
    let player = showing(&rig, "stand-in --no-master", "a.png");
    rig.wait_until(MAIN, "the picture", |picture| *picture == card);
    player.stop().says("/dev/fb0 is used").says(cause);
}
