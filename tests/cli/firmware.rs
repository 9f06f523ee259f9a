//! `media = "firmware"`, on a copy of the kernel's files. `tests/machine` has real firmware.

use crate::support::*;

const TABLE: &str = "sys/firmware/acpi/bgrt";

fn logo() -> Picture {
    Picture::quadrants(40, 20)
}

/// The logo is at 80,30, which centres it on a width of 200.
fn device(status: u8) -> Sandbox {
    let s = Sandbox::new();
    let (png, bmp) = (s.write("logo.png", logo().png()), s.path(&format!("{TABLE}/image")));
    media::ffmpeg(&["-i", arg(&png), "-c:v", "bmp", "-f", "image2", arg(&bmp)]);
    for (name, value) in [("status", status), ("xoffset", 80), ("yoffset", 30)] {
        s.write(&format!("{TABLE}/{name}"), format!("{value}\n"));
    }
    s
}

fn as_drawn() -> Picture {
    let logo = logo();
    Picture::from_fn(200, 120, |x, y| match (x, y) {
        (80..120, 30..50) => logo.at(x - 80, y - 30),
        _ => BLACK,
    })
}

#[test]
fn the_offsets_and_the_rotation_bits_place_it_and_the_options_do_not() {
    let mut expected = as_drawn();
    for status in [1, 0b110, 0b101, 0b011] {
        let size = format!("{}x{}", expected.width, expected.height);
        let rotate = if expected.width == 200 { "180" } else { "90" };
        let args = ["firmware", "--size", &size, "--scale", "fill", "--rotate", rotate];
        device(status).render(&args)[0].assert_like(&expected, 0.0, &format!("status {status}"));
        expected = expected.turned();
    }
}

#[test]
fn the_setting_plays_it_and_a_file_of_that_name_needs_a_path() {
    let s = device(1);
    s.write("firmware", Picture::solid(8, 8, RED).png());
    s.write("etc/bootplay.toml", "media = \"firmware\"");
    let report = s.run(&["doctor", "--display", "headless", "--audio-device", "none"]).stdout;
    assert!(report.contains(" firmware: plays"), "{report}");
    s.run(&["check", "firmware"]).succeeds().prints("40x20");
    assert_eq!(s.render(&["./firmware"])[0].centre(), RED);
    std::fs::remove_file(s.path("firmware")).unwrap();
    let mut player = s.play(&["--no-fallback"]);
    player.wait_for_frames("frames", 1);
    player.stop();
}

#[test]
fn with_no_table_or_a_damaged_one_the_next_media_plays() {
    let (no_offset, no_image) = (device(1), device(1));
    no_offset.write(&format!("{TABLE}/xoffset"), "4294967295\n");
    no_image.write(&format!("{TABLE}/image"), "BM");
    for (s, complaint) in [
        (Sandbox::new(), "bgrt: the firmware has left no logo; boot through UEFI"),
        (no_offset, "bgrt/xoffset: it is not a number"),
        (no_image, "bgrt/image: "),
    ] {
        s.run(&["check", "firmware"]).exits_with(1).prints(complaint);
        let mut player = s.play(&["firmware"]);
        assert_eq!(player.wait_for_frames("logo", 1).count("fallback"), 1);
        player.stop().says(complaint);
    }
}
