//! The first frame of a video with sound and no poster, against `playbin`'s.

use super::device::{BOARD, DEVICE};
use super::{Cache, Contender, Targets, race};
use crate::report::Report;
use crate::support::machine::Machine;

pub(super) const BOOTPLAY: Contender =
    Contender { media: "video", start: "bootplay", stop: "kill -QUIT $!" };
/// Without the filter, it cannot agree with `visl` on a format.
const PLAYBIN: Contender = Contender {
    media: "video",
    start: "gst-launch-1.0 playbin uri=file:///etc/bootplay/boot.mp4 audio-sink=alsasink \
        video-sink='capsfilter caps=video/x-raw ! kmssink driver-name=vkms can-scale=false'",
    stop: "kill $!",
};

/// The board, with no poster cached, and with a tracer that waits for a YUV picture on a plane.
pub(super) fn boot() -> Machine {
    let machine = DEVICE.boot(&[], BOARD);
    let [xr24, ar24] = [*b"XR24", *b"AR24"].map(u32::from_le_bytes);
    machine.run(&format!(
        "rm -rf /var/cache/bootplay/* && cd /sys/kernel/tracing && echo mono >trace_clock \
         && echo 'format != {xr24} && format != {ar24}' >events/kprobes/plane/filter"
    ));
    machine
}

/// By the kernel's clock. The shell waits with its own built-in, which reads nothing from the disk.
pub(super) fn seconds_to_frame(machine: &Machine, command: &str) -> f64 {
    let lines = machine.run(&format!(
        ": >trace; echo start >trace_marker; {command} >/tmp/log 2>&1 & \
         {{ read -r start && read -r shown; }} <trace_pipe && echo \"$start\" && echo \"$shown\""
    ));
    let time =
        |line: &str| line.split(' ').find_map(|it| it.strip_suffix(':')?.parse::<f64>().ok());
    let times = Vec::from_iter(lines.lines().filter_map(time));
    assert!(lines.contains("start\n") && lines.contains("format="), "{lines}");
    times[1] - times[0]
}

pub fn measure(report: &mut Report, repeats: usize) {
    let machine = boot();
    let mut compare = |route: &str, media, caches: &[Cache], targets: Targets| {
        // The registry notices a change of decoders.
        machine.run("gst-inspect-1.0 --exists kmssink");
        let contenders = [BOOTPLAY, PLAYBIN].map(|it| Contender { media, ..it });
        for &cache in caches {
            let [ours, peer] = race(&machine, (cache, repeats), seconds_to_frame, contenders);
            let what = format!("First video frame, {route}");
            targets.judge(report, &what, cache, ours, ("playbin", peer));
        }
    };
    let (hardware, software) =
        (Targets { time: 0.3, bytes: Some(0.2) }, Targets { time: 0.5, bytes: None });
    compare("hardware decoder", "video", &[Cache::Cold, Cache::Slow], hardware);
    machine.run("rmmod visl");
    compare("libav", "video", &[Cache::Cold, Cache::Slow], software);
    compare("openh264", "no-b-frames", &[Cache::Slow], software);
}
