//! A machine that starts on its firmware's framebuffer, with no KMS until the real driver loads.

use crate::rig::Rig;
use crate::scenes::{Scene, ZIP};
use crate::support::machine::Screen;
use crate::support::{BLUE, Picture};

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
