//! A machine that starts on its firmware's framebuffer, with no KMS until the real driver loads.

use crate::rig::Rig;
use crate::scenes::{Scene, ZIP};
use crate::support::machine::Screen;
use crate::support::{BLACK, BLUE, Picture};

const PANEL: Screen = Screen { device: "vga", head: 0 };

#[test]
fn a_16_bit_framebuffer_gives_way_to_the_driver_of_a_panel_mounted_upside_down() {
    let vesa_640x480_16_bits = "vga=0x311";
    let kernel_args =
        format!("{vesa_640x480_16_bits} video=Virtual-1:panel_orientation=upside_down");
    let rig = Rig::boot("firmware", &["-device", "VGA,id=vga,xres=800,yres=600"], &kernel_args);
    assert_eq!(rig.run("cat /sys/class/graphics/fb0/bits_per_pixel").trim(), "16");
    rig.write("loop.zip", &*ZIP);

    let player = rig.play("loop.zip --scale stretch --display-wait 600");
    let before = rig.wait_for_motion(PANEL, Scene::Zip);
    rig.wait_until(PANEL, "a whole frame", |picture| {
        picture.distance(&Picture::numbered(640, 480, BLUE, picture.number())) < 6.0
    });

    rig.run("load bochs");
    let righted = |picture: &Picture| picture.turned().turned();
    let after = rig.wait_until(PANEL, "the zip upside down", |picture| {
        picture.size() == (800, 600) && Scene::of(&righted(picture)) == Scene::Zip
    });
    assert!(righted(&after).number() >= before.number(), "it started over");
    player.stop();
}

#[test]
fn the_firmwares_logo_stays_where_ovmf_drew_it_and_grows_with_the_mode() {
    let hardware = ["-bios", "/usr/share/ovmf/OVMF.fd", "-device", "VGA,id=vga,xres=800,yres=600"];
    // Neither the console nor the kernel's own copy of the logo is to touch the screen.
    let rig = Rig::boot("uefi", &hardware, "quiet fbcon=map:9 video=efifb:nobgrt");
    let firmwares = rig.dump(PANEL);
    assert!(
        (0.005..0.1).contains(&(1.0 - firmwares.share_of(BLACK))),
        "{:?}",
        firmwares.keep("logo")
    );
    rig.run("head -c 1500000 /dev/urandom >/dev/fb0");
    rig.wait_until(PANEL, "noise", |picture| picture.share_of(BLACK) < 0.5);

    // The options for other media leave it alone.
    rig.run("ln -s /sys sys");
    let player = rig.play("firmware --no-fallback --scale fill --rotate 180 --display-wait 600");
    rig.wait_until(PANEL, "the logo", |picture| *picture == firmwares);
    player.stop();

    // This card wipes its memory when a mode is set, so the picture to look at is the second.
    rig.run("load bochs && bootplay message first");
    let player = rig.play("firmware --no-fallback --mode 1600x1200");
    player.wait_for("frame");
    rig.run("bootplay message ''");
    let doubled = Picture::from_fn(1600, 1200, |x, y| firmwares.at(x / 2, y / 2));
    rig.wait_until(PANEL, "the logo at twice its size", |picture| picture.distance(&doubled) < 0.3);
    player.stop();
}
