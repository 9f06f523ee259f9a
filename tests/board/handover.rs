//! What a successor finds, and what is on screen until it comes.

use crate::clips::{self, SILENT, SMALL, has_passes};
use crate::planes::Kind;
use crate::rig::{MAIN, Rig};
use crate::scanout::{showing, take_without_decoder};
use crate::scenes::{Scene, ZIP};
use crate::support::machine::Player;

/// It sets the primary plane with the legacy call, and knows of no other.
pub fn modetest_takes_over(rig: &Rig, player: &Player) {
    rig.run("hold modetest -M vkms -s Virtual-1:640x360 >successor.log 2>&1 &");
    player.wait().succeeds();
    let planes = rig.planes();
    let [only] = &planes[..] else { panic!("{planes:#?}") };
    assert_eq!((only.kind, &*only.allocated_by, only.rotation), (Kind::Primary, "modetest", 1));
}

/// X keeps the picture only if it is on the primary plane alone, with the screen's size and depth.
#[track_caller]
pub fn assert_x_can_copy(rig: &Rig, screen: &str) {
    let planes = rig.planes();
    let [only] = &planes[..] else { panic!("{planes:#?}") };
    let described = rig.run(&format!("describe_framebuffer {}", only.framebuffer));
    assert_eq!((only.kind, described.trim()), (Kind::Primary, &*format!("{screen} 24")));
}

#[test]
fn a_picture_on_an_overlay_or_a_turned_plane_lingers_on_the_plain_primary() {
    let rig = take_without_decoder();
    for (clip, args, overlays) in [(&SMALL, "--scale native", 2), (&SILENT, "--rotate 180", 0)] {
        rig.run(&format!("add_display overlays={overlays} && paint 5"));
        rig.write("a.mp4", &**clip);
        let console = rig.wait_for(MAIN, Scene::Console);
        let player = rig.play(&format!("a.mp4 {args} --linger 600"));
        assert_eq!(player.wait_until("the end", has_passes(1)).runs_of("renderer"), ["plane"]);
        let last = rig.photograph();
        rig.assert_no_gap(&console, || _ = rig.run("bootplay quit"));
        let planes = rig.planes();
        assert!(matches!(&planes[..], [only] if only.rotation == 1), "{planes:#?}");
        rig.photograph().assert_like(&last, 1.0, "the lingering picture");
        modetest_takes_over(&rig, &player);
        rig.run("kill $! && wait $!; true");
    }
}

#[test]
fn with_no_linger_the_last_picture_is_drawn_again_only_where_no_console_replaces_it() {
    let rig = Rig::take();
    rig.write("a.mp4", clips::short(""));
    let draws = || {
        rig.run("strace -f -e ioctl -o calls bootplay a.mp4 --at-end exit --linger 0 --stall-timeout 60");
        !rig.run("grep DRM_IOCTL_MODE_CREATE_DUMB calls || true").is_empty()
    };
    assert!(!draws());
    rig.run("mv /dev/fb0 /dev/hidden");
    let draws_with_no_console = draws();
    rig.run("mv /dev/hidden /dev/fb0");
    assert!(draws_with_no_console);
}

#[test]
fn a_switch_of_terminals_goes_through_and_leaves_the_picture_up() {
    let rig = Rig::take();
    rig.write("a.zip", &*ZIP);
    let player = showing(&rig, "", "a.zip --scale stretch --linger 600");
    rig.run("bootplay quit");
    for terminal in ["2", "7", "1"] {
        rig.run(&format!("timeout 60 chvt {terminal}"));
        assert_eq!(rig.run("fgconsole").trim(), terminal);
        assert_eq!(rig.planes()[0].allocated_by, "bootplay");
    }
    player.signal("QUIT");
    player.wait().succeeds();
    rig.run("paint 6 && timeout 60 chvt 2 && timeout 60 chvt 1");
    rig.wait_for(MAIN, Scene::RepaintedConsole);
}

#[test]
fn a_successor_keeps_the_screen_after_a_switch_of_terminals() {
    let rig = Rig::take();
    rig.write("a.zip", &*ZIP);
    let player = showing(&rig, "", "a.zip --scale stretch --linger 600");
    rig.run("bootplay quit && timeout 60 chvt 7");
    modetest_takes_over(&rig, &player);
    rig.run("kill $! && wait $!; timeout 60 chvt 1");
    rig.wait_for(MAIN, Scene::Console);
}
