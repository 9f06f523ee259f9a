//! The system that has the package and nothing more, and its boots.

use std::sync::Once;

use crate::debian::Debian;
pub use crate::debian::{Initramfs, scratch};
use crate::support::machine::{Emulator, Machine, Screen};
use crate::support::*;

const DEVICE: Debian = Debian("debian");

pub const SCREEN: Screen = Screen { device: "gpu", head: 0 };
pub const DISPLAY: [&str; 2] = ["-device", "virtio-gpu-pci,id=gpu,xres=640,yres=360,edid=off"];

/// The colours of the boot video, the boot zip and the shutdown zip.
pub const VIDEO: Rgb = RED;
pub const ZIP: Rgb = BLUE;
pub const SHUTDOWN: Rgb = YELLOW;
/// getty paints the console in this, by way of `/etc/issue`.
pub const LOGIN: Rgb = [0, 170, 0];
pub const CHIME_HERTZ: f64 = 660.0;

/// The emulated processor is slow, and slower still in the middle of a boot.
const SETTINGS: &str = "at-end = 'loop'\nscale = 'fit'\nunmute = 'Master'\n\
                        display-wait = 3600\nstall-timeout = 120\ntrace = '/run/bootplay/trace'";

static PREPARED: Once = Once::new();

/// Boots until the tests' shell runs, which is early.
pub fn boot(name: &str, initramfs: Initramfs, hardware: &[&str], kernel_args: &str) -> Machine {
    Machine::attach(power_on(name, initramfs, hardware, kernel_args), scratch(name))
}

pub fn power_on(
    name: &str,
    initramfs: Initramfs,
    hardware: &[&str],
    kernel_args: &str,
) -> Emulator {
    PREPARED.call_once(prepare);
    if matches!(initramfs, Initramfs::Dracut | Initramfs::DracutShell) {
        DEVICE.run_dracut(initramfs, "bootplay", "virtio_gpu");
    }
    DEVICE.power_on(name, initramfs, hardware, kernel_args)
}

/// With an initramfs that was made of the video alone.
pub fn power_on_with_poster(name: &str, initramfs: Initramfs, kernel_args: &str) -> Emulator {
    PREPARED.call_once(prepare);
    DEVICE.without_zip(|| match initramfs {
        Initramfs::WithPoster => DEVICE.make_initramfs(initramfs, "virtio_gpu"),
        _ => DEVICE.run_dracut(initramfs, "bootplay", "virtio_gpu"),
    });
    DEVICE.power_on(name, initramfs, &DISPLAY, kernel_args)
}

fn prepare() {
    DEVICE.equip();
    put_media();
    DEVICE.put("etc/bootplay/bootanim.rc", STOCK_BOOTANIM_RC);
    for (initramfs, switch, driver) in
        [(Initramfs::Plain, "auto", ""), (Initramfs::WithPlayer, "y", "virtio_gpu")]
    {
        DEVICE.put("etc/initramfs-tools/conf.d/bootplay", format!("BOOTPLAY={switch}\n"));
        DEVICE.make_initramfs(initramfs, driver);
    }
    DEVICE.make_disk();
}

fn put_media() {
    let frames = |colour| media::numbered(160, 90, colour, 20);
    DEVICE.put("etc/bootplay.toml", SETTINGS);
    DEVICE.put("etc/bootplay/boot.mp4", media::Video::new(&frames(VIDEO), 5).encode());
    DEVICE.put("etc/bootplay/boot.wav", Sound::tone(CHIME_HERTZ, 180.0).wav());
    DEVICE.put("etc/bootplay/bootanimation.zip", media::looping_zip(&frames(ZIP), 5));
    DEVICE.put("etc/bootplay/shutdownanimation.zip", media::looping_zip(&frames(SHUTDOWN), 5));
}
