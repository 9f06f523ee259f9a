//! What playing costs on the emulated board, from the decoder to a plane.

use std::fs;

use crate::cost::{TIME_FORMAT, Usage, cpu, peak, write_video};
use crate::report::{Report, Unit, in_turns};
use crate::support::Trace;
use crate::support::machine::{FUNCTIONS, Machine, board};

const SECONDS: usize = 10;
const BOOTPLAY: &str = "bootplay silent.mp4 --at-end exit --linger 0 --no-fallback";
const TRACER: &str = "/sys/kernel/tracing";

/// A way to decode, and a rate at which the peer keeps up with it on an emulated processor.
struct Route {
    name: &'static str,
    /// Gives the board its decoder and its display.
    set_up: &'static str,
    decoder: &'static str,
    kmssink_options: &'static str,
    height: usize,
    fps: usize,
    cpu_target: f64,
    /// Only a hardware route is judged by its memory.
    peak_target: Option<f64>,
}

const STATELESS: Route = Route {
    name: "stateless",
    set_up: "add_decoder && add_display",
    decoder: "v4l2slh264dec",
    kmssink_options: "driver-name=vkms can-scale=false",
    height: 720,
    fps: 10,
    cpu_target: 1.0,
    peak_target: Some(1.25),
};
const STATEFUL: Route = Route {
    name: "stateful",
    set_up: "add_stateful_decoder && add_display model=vc4",
    decoder: "v4l2h264dec",
    kmssink_options: "driver-name=vc4",
    height: 1080,
    fps: 30,
    ..STATELESS
};
const SOFTWARE: Route = Route {
    name: "software",
    set_up: "remove_decoder && add_display",
    decoder: "avdec_h264",
    fps: 3,
    cpu_target: 0.9,
    peak_target: None,
    ..STATELESS
};

impl Route {
    fn title(&self) -> String {
        format!("{}p{} H.264 on the board, {} decoder", self.height, self.fps, self.name)
    }

    fn gst_launch(&self) -> String {
        let Self { decoder, kmssink_options, .. } = self;
        let source = "filesrc location=silent.mp4 ! qtdemux ! h264parse";
        format!("gst-launch-1.0 --no-position {source} ! {decoder} ! kmssink {kmssink_options}")
    }

    /// Puts a video into the board's memory.
    fn add_video(&self, board: &Machine) {
        let Self { height, fps, .. } = self;
        let width = height * 16 / 9;
        // With a stateful decoder, the peer refuses a video that states only some of its colours.
        let tags = "-color_primaries bt709 -color_trc bt709";
        let input = format!("-f lavfi -i testsrc2=s={width}x{height}:r={fps}:d={SECONDS} {tags}");
        write_video(&board.share.join("silent.mp4"), &input);
        board.run("cp /share/silent.mp4 /tmp");
    }
}

pub fn measure(report: &mut Report, repeats: usize) {
    let board = board::boot("bench-board", &[], "video=1280x720");
    board.write("functions.sh", [FUNCTIONS, board::FUNCTIONS].concat());
    board.run(&format!(". ./functions.sh && restore && mount -t tracefs none {TRACER} && cd /tmp"));

    for route in [STATELESS, STATEFUL, SOFTWARE] {
        board.run(&format!("{} && cache_registry", route.set_up));
        let what = route.title();
        let [ours, peer] = race(report, &board, repeats, &route);
        let (label, theirs) = (format!("{what}: CPU"), ("kmssink", cpu(&peer)));
        report.ratio(&label, Unit::Seconds, cpu(&ours), theirs, Some(route.cpu_target));
        let (label, theirs) = (format!("{what}: peak memory"), ("kmssink", peak(&peer)));
        report.ratio(&label, Unit::Mebibytes, peak(&ours), theirs, route.peak_target);
    }
}

/// Our runs and the peer's. CPU time that either saves by showing less does not count, so this also
/// reports what each has left out.
fn race(report: &mut Report, board: &Machine, repeats: usize, route: &Route) -> [Vec<Usage>; 2] {
    let (what, frames) = (route.title(), (route.fps * SECONDS) as f64);
    route.add_video(board);
    let contenders = [BOOTPLAY.to_owned(), route.gst_launch()];
    // These runs fill the page cache.
    for command in &contenders {
        board.run(command);
    }
    // Reporting on each picture costs time, so each program has a run of its own for that.
    let shown = flips(board, &contenders[0]);
    let late = peer_drops(board, &contenders[1]);
    let [ours, peer] = in_turns(repeats, contenders, |command| usage(board, command));

    for (whose, missing) in [("pictures", frames - shown), ("the peer's pictures", late)] {
        let percent = 100.0 * missing / frames;
        report.limit(&format!("{what}: {whose} not shown"), Unit::Percent, percent, 1.0);
    }
    [ours, peer]
}

/// By the kernel's count, as with a trace of its own the player would wake more often than it does
/// in the runs that are timed. The console's flips have no file.
fn flips(board: &Machine, command: &str) -> f64 {
    let event = format!("{TRACER}/events/drm/drm_vblank_event_delivered");
    board.run(&format!(": >{TRACER}/trace && echo 'file != 0' >{event}/filter"));
    board.run(&format!("echo 1 >{event}/enable && {command} && echo 0 >{event}/enable"));
    board.run(&format!("grep -c delivered {TRACER}/trace")).trim().parse().unwrap()
}

/// The decoder or the sink posts a QoS message for each picture that it drops.
fn peer_drops(board: &Machine, command: &str) -> f64 {
    board.run(&format!("{command} --messages >/share/messages"));
    fs::read_to_string(board.share.join("messages")).unwrap().matches("(qos)").count() as f64
}

fn usage(board: &Machine, command: &str) -> Usage {
    let time = format!("/usr/bin/time --output=usage '{TIME_FORMAT}'");
    board.run(&format!("{time} {command}"));
    Usage::parse(&board.run("cat usage"), Trace::default())
}
