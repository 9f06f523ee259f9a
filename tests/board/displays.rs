//! The ways in which real display controllers differ from a virtual one.

use crate::clips::{self, SILENT, has_passes};
use crate::crc::Crc;
use crate::decoding::is_uncopied;
use crate::planes::Kind;
use crate::rig::{FIRMWARE, MAIN, Rig};
use crate::scanout::showing;
use crate::scenes::{Scene, ZIP};
use crate::support::Picture;

pub fn write_card(rig: &Rig) -> Picture {
    let card = Picture::quadrants(640, 360);
    rig.write("a.png", card.png());
    card
}

#[test]
fn a_card_that_is_wired_for_another_format_gets_it_from_both_renderers() {
    let rig = Rig::take();
    let card = write_card(&rig);
    for format in ["XB24", "RG16", "BG16"] {
        let player = showing(&rig, &format!("stand-in --primary-formats {format}"), "a.png");
        assert_eq!(rig.planes()[0].format, format);
        rig.photograph().assert_like(&card, 4.0, format);
        player.stop();
    }
    rig.write("b.mp4", clips::clip(std::slice::from_ref(&card), &[], None));
    rig.run("remove_decoder");
    let args = "b.mp4 --renderer gl --stall-timeout 60";
    let player = showing(&rig, "stand-in --primary-formats RG16", args);
    assert_eq!(
        (&*rig.planes()[0].format, player.trace().runs_of("renderer")),
        ("RG16", vec!["gl"])
    );
    rig.photograph().assert_like(&card, 4.0, "RG16 through gl");
}

#[test]
fn a_change_of_format_that_would_blank_the_panel_is_avoided() {
    let rig = Rig::take();
    rig.write("a.mp4", &*SILENT);
    write_card(&rig);
    // As on i.MX6, whose console has 16 bits.
    rig.run("hold modetest -M vkms -s Virtual-1:640x360@RG16 -d >predecessor.log 2>&1 &");
    rig.wait_for_plane("16 bits", |plane| plane.format == "RG16");
    let clients = "/sys/kernel/debug/dri/board/clients";
    rig.run(&format!(
        "until awk '/modetest/ {{ exit $4 == \"y\" }}' {clients}; do sleep 0.1; done"
    ));
    let player = rig.play_under("stand-in --format-needs-modeset", "a.mp4 --linger 600");
    let video = rig.wait_for_plane("the decoder's buffer", is_uncopied);
    assert_eq!(video.kind, Kind::Overlay);
    rig.run("bootplay quit");
    assert_eq!(player.trace().runs_of("source"), ["poster", "video"]);
    assert_eq!(rig.planes()[0].format, "RG16");
    assert!(!player.log().contains("modeset:"), "{}", player.log());
}

#[test]
fn a_driver_without_atomic_commits_plays_videos_through_the_cpu() {
    let rig = Rig::take();
    rig.write("a.mp4", &*SILENT);
    let player = rig.play_under("stand-in --no-atomic", "a.mp4");
    assert_eq!(player.wait_until("a pass", has_passes(1)).runs_of("renderer"), ["cpu"]);
    assert!(!player.stop().stderr.contains("warning"));
}

#[test]
fn a_card_that_refuses_gls_buffers_gets_the_cpus() {
    let rig = Rig::take();
    rig.write("a.mp4", &*SILENT);
    let args = "a.mp4 --renderer gl --stall-timeout 60";
    let player = rig.play_under("stand-in --no-foreign-rgb", args);
    let trace = player.wait_until("a pass", has_passes(1));
    assert_eq!((trace.runs_of("renderer"), trace.shown("video")[0]), (vec!["cpu"], (0, 0)));
    player.stop().says("does not scan out what GL draws");
}

#[test]
fn a_link_that_turns_bad_is_trained_again_even_under_a_still_picture() {
    let rig = Rig::take();
    let card = write_card(&rig);
    for quirks in ["", "--no-atomic"] {
        let player = showing(&rig, &format!("stand-in --bad-link bad {quirks}"), "a.png");
        rig.run("touch bad && plug 0");
        player.wait_for_log("the link is retrained");
        assert_eq!(rig.photograph(), card);
        player.stop();
    }
}

#[test]
fn the_first_picture_is_upright_on_a_plane_that_was_left_turned() {
    let rig = Rig::take();
    let card = write_card(&rig);
    for prefix in ["", "stand-in --no-atomic"] {
        rig.run("add_display && turn_primary");
        assert_eq!(rig.planes()[0].rotation, 4);
        let mut player = None;
        let film = rig.film(MAIN, || player = Some(showing(&rig, prefix, "a.png")));
        player.unwrap().stop();
        let [upright, turned] = [&card, &card.turned().turned()].map(Crc::of);
        assert!(film.last() == Some(&upright) && !film.contains(&turned), "{prefix}");
    }
}

#[test]
fn the_firmwares_card_is_let_go_when_a_driver_that_does_not_evict_it_loads() {
    let rig = Rig::boot_with_firmware_card("board-firmware");
    rig.write("a.zip", &*ZIP);
    let player = rig.play("a.zip --scale stretch");
    rig.wait_for_motion(FIRMWARE, Scene::Zip);
    rig.run("add_display");
    rig.wait_for_motion(MAIN, Scene::Zip);
    rig.run("plug 0");
    rig.wait_for_motion(MAIN, Scene::Zip);
    let open = rig.run(&format!("ls -l /proc/{}/fd | grep -o 'card[0-9]'", player.id));
    assert_eq!((open.trim(), rig.run("echo /dev/dri/card0*").trim()), ("card1", "/dev/dri/card0"));
    assert_eq!(player.stop().stderr, "");
}

#[test]
fn a_framebuffer_device_that_the_console_has_lit_gets_no_mode_set() {
    let rig = Rig::take();
    write_card(&rig);
    showing(&rig, "strace -o calls -e trace=ioctl", "a.png --display fbdev").stop();
    let calls = rig.run("grep -o 'FBIO[A-Z_]*' calls");
    assert!(calls.contains("FBIOBLANK") && !calls.contains("FBIOPUT_VSCREENINFO"), "{calls}");
}

#[test]
fn a_display_that_no_console_has_used_is_lit_as_the_console_would_light_it() {
    let rig = Rig::boot("board-unlit", &[], "fbcon=map:1");
    let card = write_card(&rig);
    rig.run("add_display");
    assert_eq!(rig.planes(), []);
    let player = showing(&rig, "", "a.png --display fbdev");
    rig.wait_for_plane("the framebuffer", |plane| plane.allocated_by == "[fbcon]");
    rig.wait_until(MAIN, "the picture", |picture| *picture == card);
    player.stop();

    rig.run("echo 4 >/sys/class/graphics/fb0/blank");
    let player = showing(&rig, "", "a.png --display fbdev");
    rig.run("sed -n '/^crtc/,$p' /sys/kernel/debug/dri/board/state | grep -q '^.active=1'");
    player.stop();

    // The kernel's `video=` names 640x360, and the screen prefers 1024x768.
    rig.run("add_display");
    assert_eq!(rig.planes(), []);
    let _player = showing(&rig, "", "a.png --display kms");
    assert_eq!(rig.photograph().size(), card.size());
}
