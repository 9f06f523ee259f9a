//! The manual's recipe for a logo over the video, in a whole boot.

use crate::debian::{Initramfs, scratch};
use crate::desktop::{self, DESKTOP, SUCCESSOR};
use crate::device::{SCREEN, VIDEO};
use crate::support::machine::Machine;
use crate::support::*;
use crate::watching::*;

/// The first fenced block of the page that has this text in it.
fn block_with(text: &str) -> String {
    let page = std::fs::read_to_string(repository("docs/gl.md")).unwrap();
    let block = page.split("```").skip(1).step_by(2).find(|block| block.contains(text));
    block.unwrap().split_once('\n').unwrap().1.to_owned()
}

fn has_logo(picture: &Picture) -> bool {
    shows(picture, VIDEO) && picture::similar(picture.at(56, 32), GREEN)
}

#[test]
#[ignore = "a slow variant: run scripts/test-boot --ignored"]
fn a_logo_is_on_the_poster_and_on_the_video_until_weston_draws() {
    let follow_the_manual = || {
        let frames = media::numbered(160, 90, VIDEO, 20);
        DESKTOP.put("etc/bootplay/boot.mp4", media::Video::new(&frames, 2).encode());
        DESKTOP.put("usr/share/pixmaps/brand.png", Picture::solid(12, 8, GREEN).png());
        DESKTOP.put("etc/bootplay/logo.gst", block_with("gloverlay"));
        DESKTOP.run(&format!("echo >>/etc/bootplay.toml\n{}", block_with("GST_REGISTRY")));
    };
    let args = format!(
        "{SLOW_BOOT} systemd.unit=multi-user.target bootplay.at-end=loop bootplay.renderer=gl \
         systemd.setenv=GALLIUM_OVERRIDE_CPU_CAPS=sse4.1"
    );
    let emulator = desktop::power_on_changed("boot-gl", Initramfs::Plain, &args, follow_the_manual);
    let machine = Machine::attach(emulator, scratch("boot-gl"));
    wait_for_screen(&machine, "the poster", has_logo);
    let film = machine.film(SCREEN, || {
        machine.run(
            "until grep -q '\"video\".*\"index\":[1-9]' /run/bootplay/trace; do sleep 2; done",
        );
    });
    assert!(film.iter().all(|(_, picture)| has_logo(picture)));
    wait_for_screen(&machine, "the video", |picture| has_logo(picture) && picture.number() > 0);
    let trace = Trace::parse(&machine.run("cat /run/bootplay/trace"));
    assert_eq!(trace.runs_of("source"), ["poster", "video"]);
    assert_eq!(trace.runs_of("renderer").last(), Some(&"gl"));

    wait_for_unit(&machine, "test-delay", "activating");
    let film = machine.film(SCREEN, || {
        machine.run("systemctl start --no-block weston && systemctl kill test-delay");
        wait_for_screen(&machine, "Weston", |picture| shows(picture, SUCCESSOR));
    });
    assert_only(&film, &[VIDEO, SUCCESSOR]);
    let log = machine.run("journalctl -b -o cat -u bootplay");
    assert!(!log.contains("bootplay: "), "{log}");
}
