//! The first picture of a zip and of a video's cached poster, against Plymouth's.

use super::device::{DEVICE, STILL, choose_media};
use super::{Cache, Contender, race};
use crate::report::{Report, Unit};
use crate::screen;
use crate::support::machine::Machine;

/// These times are short and vary by a fifth, so a median needs more of them.
const NOISE_FACTOR: usize = 2;

pub(super) const ZIP: Contender =
    Contender { media: "zip", start: "bootplay", stop: "kill -QUIT $!" };
pub(super) const POSTER: Contender = Contender { media: "still", ..ZIP };
const PLYMOUTH: Contender = Contender {
    media: "zip",
    start: "plymouthd --tty=/dev/tty1 --kernel-command-line='splash plymouth.splash=still \
        plymouth.ignore-udev plymouth.ignore-serial-consoles' && plymouth show-splash",
    stop: "plymouth quit --wait",
};

pub(super) fn seconds_to_picture(machine: &Machine, command: &str) -> f64 {
    screen::seconds_to_picture(machine, command, &STILL)
}

/// The board, with a screen that QEMU reports on.
pub(super) fn boot() -> Machine {
    let hardware = screen::hardware(STILL.size());
    DEVICE.boot(&hardware.each_ref().map(String::as_str), "drivers=virtio_gpu")
}

/// As after a first boot.
pub(super) fn cache_poster(machine: &Machine) {
    choose_media(machine, POSTER.media);
    machine.run("bootplay prepare");
}

pub fn measure(report: &mut Report, repeats: usize) {
    let machine = boot();
    cache_poster(&machine);

    for cache in [Cache::Warm, Cache::Cold, Cache::Slow] {
        let rounds = (cache, NOISE_FACTOR * repeats);
        let [zip, poster, plymouth] =
            race(&machine, rounds, seconds_to_picture, [ZIP, POSTER, PLYMOUTH]);
        let peer = ("Plymouth", plymouth.seconds);
        let what = |media| format!("First picture, {media}, {}", cache.name());
        report.ratio(&what("zip"), Unit::Seconds, zip.seconds, peer, Some(0.7));
        if cache != Cache::Warm {
            report.ratio(&what("plain `boot.mp4`"), Unit::Seconds, poster.seconds, peer, Some(0.7));
        }
        if cache == Cache::Slow {
            report.limit("Read for a small zip", Unit::Mebibytes, zip.mebibytes, 5.0);
        }
    }
}
