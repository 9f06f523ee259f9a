//! What playing costs on the emulated board, from the decoder to a plane.

use std::fs;

use crate::cost::{TIME_FORMAT, Usage, cpu, peak, write_video};
use crate::report::{Report, Unit, in_turns};
use crate::support::Trace;
use crate::support::machine::{FUNCTIONS, Machine, board};

const SECONDS: usize = 10;
const BOOTPLAY: &str = "bootplay silent.mp4 --at-end exit --linger 0 --no-fallback";

/// A way to decode, and a rate at which the peer keeps up with it on an emulated processor.
struct Route {
    name: &'static str,
    decoder: &'static str,
    fps: usize,
}

const HARDWARE: Route = Route { name: "hardware", decoder: "v4l2slh264dec", fps: 10 };
const SOFTWARE: Route = Route { name: "software", decoder: "avdec_h264", fps: 3 };

impl Route {
    fn title(&self) -> String {
        format!("720p{} H.264 on the board, {} decoder", self.fps, self.name)
    }

    fn gst_launch(&self) -> String {
        let source = "filesrc location=silent.mp4 ! qtdemux ! h264parse";
        let sink = "kmssink driver-name=vkms can-scale=false";
        format!("gst-launch-1.0 --no-position {source} ! {} ! {sink}", self.decoder)
    }

    /// Puts a video into the board's memory.
    fn add_video(&self, board: &Machine) {
        let input = format!("-f lavfi -i testsrc2=s=1280x720:r={}:d={SECONDS}", self.fps);
        write_video(&board.share.join("silent.mp4"), &input);
        board.run("cp /share/silent.mp4 /tmp");
    }
}

pub fn measure(report: &mut Report, repeats: usize) {
    let board = board::boot("bench-board", &[], "video=1280x720");
    board.write("functions.sh", [FUNCTIONS, board::FUNCTIONS].concat());
    board.run(". ./functions.sh && restore && cache_registry && cd /tmp");

    let what = HARDWARE.title();
    let [ours, peer] = race(report, &board, repeats, &HARDWARE);
    let (cpu_peer, peak_peer) = (("kmssink", cpu(&peer)), ("kmssink", peak(&peer)));
    report.ratio(&format!("{what}: CPU"), Unit::Seconds, cpu(&ours), cpu_peer, Some(1.0));
    let label = format!("{what}: peak memory");
    report.ratio(&label, Unit::Mebibytes, peak(&ours), peak_peer, Some(1.25));

    board.run("remove_decoder && cache_registry");
    let what = SOFTWARE.title();
    let [ours, peer] = race(report, &board, repeats, &SOFTWARE);
    let peer = ("kmssink", cpu(&peer));
    report.ratio(&format!("{what}: CPU"), Unit::Seconds, cpu(&ours), peer, Some(0.9));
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
    board.run(&format!("{} --trace /tmp/trace && cp trace /share", contenders[0]));
    let shown = Trace::read(&board.share.join("trace")).shown("video").len() as f64;
    let late = peer_drops(board, &contenders[1]);
    let [ours, peer] = in_turns(repeats, contenders, |command| usage(board, command));

    for (whose, missing) in [("pictures", frames - shown), ("the peer's pictures", late)] {
        let percent = 100.0 * missing / frames;
        report.limit(&format!("{what}: {whose} not shown"), Unit::Percent, percent, 1.0);
    }
    [ours, peer]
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
