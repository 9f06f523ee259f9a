//! From typing a command to a video's first frame on the emulated machine's screen, with a warm cache.

use std::sync::LazyLock;

use crate::report::{Report, Unit, in_turns, median};
use crate::screen;
use crate::support::machine::Machine;
use crate::support::media::{self, Video};
use crate::support::{Picture, repository};

struct Contender<'a> {
    start: &'a str,
    stop: &'a str,
}

const BOOTPLAY: Contender = Contender {
    start: "bootplay bare.mp4 --no-fallback --stall-timeout 120",
    stop: "bootplay quit --now",
};
const GST_LAUNCH: Contender = Contender {
    start: "gst-launch-1.0 filesrc location=bare.mp4 ! decodebin ! videoconvert \
        ! kmssink driver-name=virtio_gpu force-modesetting=true",
    stop: "kill $!",
};
const MPV: Contender = Contender { start: "mpv --no-config --vo=drm bare.mp4", stop: "kill $!" };

/// The demo's poster at the size of the screen. Every contender shows it.
static STILL: LazyLock<Picture> =
    LazyLock::new(|| media::decode(&repository("media/demo.png"), &["-s", "640x360"]).remove(0));

fn boot() -> Machine {
    let hardware = screen::hardware(STILL.size());
    let hardware = hardware.each_ref().map(String::as_str);
    let machine = Machine::boot("bench", &hardware, "vt.global_cursor_default=0");
    machine.write("bare.mp4", Video::new(&vec![STILL.clone(); 100], 10).encode());
    machine.load("virtio_gpu");
    machine.run("cp bare.mp4 /tmp && cd /tmp");
    machine
}

/// The median of each, after a run that fills the page cache.
fn race<const N: usize>(machine: &Machine, repeats: usize, contenders: [Contender; N]) -> [f64; N] {
    let run = |Contender { start, stop }: &Contender| {
        let seconds = screen::seconds_to_picture(machine, start, &STILL);
        machine.run(&format!("{stop}; wait; sleep 0.5"));
        seconds
    };
    in_turns(repeats + 1, contenders, run).map(|runs| median(runs.into_iter().skip(1)))
}

pub fn measure(report: &mut Report, repeats: usize) {
    let machine = boot();
    let [ours, gst_launch, mpv] = race(&machine, repeats, [BOOTPLAY, GST_LAUNCH, MPV]);
    let what = "First video frame, warm, registry cached";
    report.ratio(what, Unit::Seconds, ours, ("gst-launch", gst_launch), Some(0.8));
    report.ratio(what, Unit::Seconds, ours, ("mpv", mpv), None);

    machine.run("export HOME=/usr/read-only");
    // The peer is slow, and the difference far above the noise.
    let [ours, gst_launch] = race(&machine, repeats.min(3), [BOOTPLAY, GST_LAUNCH]);
    let what = "First video frame, warm, no registry, read-only root";
    report.ratio(what, Unit::Seconds, ours, ("gst-launch", gst_launch), Some(0.35));
}
