//! A lack of contiguous memory. The board has 256 MiB of it, and the decoder's driver can take some away.

use crate::clips::{self, has_passes};
use crate::rig::Rig;
use crate::scanout::showing;
use crate::scenes::ZIP;

const RESERVE: u32 = 256;

fn leave(rig: &Rig, mebibytes: u32) {
    rig.run(&format!("add_stateful_decoder reserved_mib={}", RESERVE - mebibytes));
}

/// By how many MiB the message would have the reserve grow.
#[track_caller]
fn advice_in(log: &str) -> u32 {
    let advice =
        log.split_once("contiguous memory").and_then(|(_, rest)| rest.split_once("add cma="));
    let size = advice.and_then(|(_, rest)| rest.split_once('M')?.0.parse::<u32>().ok());
    size.unwrap_or_else(|| panic!("no cma= in {log}")) - RESERVE
}

#[test]
fn a_lack_is_named_however_it_shows_with_a_size_that_will_do() {
    let rig = Rig::take();
    rig.run("add_display model=vc4");
    // The kernel would find a picture of less than 4 MiB elsewhere.
    rig.write("a.mp4", clips::blank(1920, 1920, clips::LENGTH.into(), &[]));
    let cases = [
        (12, "it is decoded in software, because v4l2h264dec failed"),
        (32, "every picture is copied"),
    ];
    let mut enough = RESERVE;
    for (left, outcome) in cases {
        leave(&rig, left);
        let player = showing(&rig, "", "a.mp4 --stall-timeout 60");
        player.wait_for_log("cma=");
        let log = player.stop().says(outcome).stderr;
        assert_eq!(log.lines().count(), 1, "{log}");
        enough = enough.min(left + advice_in(&log));
    }
    leave(&rig, 52);
    let player = rig.play("a.mp4 --at-end loop");
    player.wait_until("two passes", has_passes(2));
    enough = enough.min(52 + advice_in(&player.stop().says("videos take turns").stderr));

    leave(&rig, enough);
    let player = rig.play("a.mp4 --at-end loop");
    player.wait_until("two passes", has_passes(2));
    assert!(rig.planes().iter().any(|plane| plane.imported));
    assert_eq!(player.stop().stderr, "");

    leave(&rig, 6);
    rig.write("a.zip", &*ZIP);
    let player = rig.play_under("stand-in --no-memory", "a.zip --mode 1920x1080");
    player.wait_for_log("cma=");
    assert!(advice_in(&player.stop().says("cannot get a buffer of 1920x1080").stderr) >= 16);
}
