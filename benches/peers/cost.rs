//! What playing costs in CPU time and memory, on the host and without a display.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use crate::report::{Report, Unit, in_turns, median};
use crate::support::media::{self, Animation};
use crate::support::{BINARY, Process, Sandbox, Trace, arg, corpus, files_in};

const TO_BGRX: &str = "videoconvert ! video/x-raw,format=BGRx";

/// What [`Usage::parse`] wants of GNU time.
pub const TIME_FORMAT: &str = "--format=%U %S %M";

pub struct Usage {
    cpu_seconds: f64,
    peak_mib: f64,
    /// Empty for a peer.
    pub trace: Trace,
}

impl Usage {
    /// Runs a command whose words hold no spaces.
    fn of(sandbox: &Sandbox, command: &str) -> Self {
        let mut time = sandbox.program("/usr/bin/time");
        time.args(["--output=usage", TIME_FORMAT]);
        match command.strip_prefix("bootplay ") {
            Some(args) => {
                time.arg(BINARY).args(args.split(' ')).args(["--root=.", "--trace=trace"])
            }
            None => time.args(command.split(' ')),
        };
        let trace = sandbox.write("trace", "");
        Process::run(&mut time).succeeds();
        Self::parse(&String::from_utf8(sandbox.read("usage")).unwrap(), Trace::read(&trace))
    }

    pub fn parse(usage: &str, trace: Trace) -> Self {
        let usage: Vec<f64> =
            usage.split_whitespace().map(|field| field.parse().unwrap()).collect();
        let (cpu_seconds, peak_mib) = (usage[0] + usage[1], usage[2] / 1024.0);
        Self { cpu_seconds, peak_mib, trace }
    }

    fn percent_dropped(&self) -> f64 {
        let [shown, dropped] = ["frame", "dropped"].map(|event| self.trace.count(event) as f64);
        100.0 * dropped / (shown + dropped)
    }
}

pub fn cpu(runs: &[Usage]) -> f64 {
    median(runs.iter().map(|run| run.cpu_seconds))
}

pub fn peak(runs: &[Usage]) -> f64 {
    median(runs.iter().map(|run| run.peak_mib))
}

/// CPU time that is saved by showing less does not count.
fn report_drops(report: &mut Report, what: &str, runs: &[Usage]) {
    let dropped = median(runs.iter().map(Usage::percent_dropped));
    report.limit(&format!("{what}: frames dropped"), Unit::Percent, dropped, 1.0);
}

/// Five seconds of H.264 at 30 fps, with motion all over the picture.
pub fn write_1080p_video(sandbox: &Sandbox, name: &str) {
    write_video(&sandbox.path(name), "-f lavfi -i testsrc2=s=1920x1080:r=30:d=5");
}

/// Encodes ffmpeg's `inputs` as H.264, and any sound among them as AAC.
pub fn write_video(path: &Path, inputs: &str) {
    let options =
        "-c:v libx264 -preset veryfast -pix_fmt yuv420p -colorspace bt709 -color_range tv";
    let args = inputs.split(' ').chain(options.split(' ')).chain([arg(path)]);
    media::ffmpeg(&args.collect::<Vec<_>>());
}

pub fn video(report: &mut Report, repeats: usize) {
    let sandbox = Sandbox::new();
    write_1080p_video(&sandbox, "a.mp4");
    Usage::of(&sandbox, "gst-inspect-1.0 --exists decodebin");
    let decode = "gst-launch-1.0 filesrc location=a.mp4 ! decodebin";
    let contenders = [
        "bootplay a.mp4 --display headless:1920x1080 --renderer cpu --at-end exit --no-fallback",
        &format!("{decode} ! {TO_BGRX} ! fakesink sync=true"),
        "mpv --no-config --vo=null --vf=format=bgr0 a.mp4",
        &format!("{decode} ! fakesink sync=true"),
    ];
    let [ours, gst_launch, mpv, decode_alone] =
        in_turns(repeats, contenders, |command| Usage::of(&sandbox, command));

    let peers = [("gst-launch", gst_launch), ("mpv", mpv), ("decoding alone", decode_alone)];
    for (position, (name, runs)) in peers.iter().enumerate() {
        let target = |most| (position == 0).then_some(most);
        let (cpu_target, peak_target) = (target(0.95), target(1.0));
        report.ratio(
            "1080p30 H.264: CPU",
            Unit::Seconds,
            cpu(&ours),
            (name, cpu(runs)),
            cpu_target,
        );
        let what = "1080p30 H.264: peak memory";
        report.ratio(what, Unit::Mebibytes, peak(&ours), (name, peak(runs)), peak_target);
    }
    report_drops(report, "1080p30 H.264", &ours);
}

pub fn frames(report: &mut Report, repeats: usize) {
    let Some(path) = corpus::path("zips/oneplus-one-icon-cr-litter.zip") else { return };
    let mut zip = zip::ZipArchive::new(File::open(path).unwrap()).unwrap();
    let mut files = Vec::new();
    for index in 0..zip.len() {
        let (mut entry, mut content) = (zip.by_index(index).unwrap(), Vec::new());
        entry.read_to_end(&mut content).unwrap();
        files.push((entry.name_raw().to_vec(), content));
    }
    files.retain(|(_, content)| content.starts_with(b"\x89PNG"));
    files.sort();
    let add = |all: Animation, (index, (_, png))| all.file(&format!("all/{index:04}.png"), png);
    let one_pass =
        files.into_iter().enumerate().fold(Animation::new("1080 1920 30\np 1 0 all\n"), add);

    let sandbox = Sandbox::new();
    one_pass.unpack(sandbox.root());
    sandbox.write("a.zip", one_pass.zip());
    Usage::of(&sandbox, "gst-inspect-1.0 --exists pngdec");
    let source = "multifilesrc location=all/%04d.png caps=image/png,framerate=30/1";
    let contenders = [
        "bootplay a.zip --display headless:1080x1920 --at-end exit --no-fallback",
        &format!("gst-launch-1.0 {source} ! pngdec ! {TO_BGRX} ! fakesink sync=true"),
    ];
    let [ours, peer] = in_turns(repeats, contenders, |command| Usage::of(&sandbox, command));
    let what = format!("{} PNG frames of 1080x1920", one_pass.files.len() - 1);
    let peer = ("gst-launch", cpu(&peer));
    report.ratio(&format!("{what}: CPU"), Unit::Seconds, cpu(&ours), peer, Some(0.4));
    report_drops(report, &what, &ours);
}

pub fn memory_of_frames(report: &mut Report) {
    const FPS: usize = 100;
    let sandbox = Sandbox::new();
    // Every pixel changes at every frame, so that none of the picture can be left out.
    let colours = "color=red:s=1920x1080,hue=h=n*12";
    let pattern = sandbox.path("colours/%02d.png");
    media::ffmpeg(&["-f", "lavfi", "-i", colours, "-frames:v", "30", arg(&pattern)]);
    let pngs: Vec<_> =
        files_in(&sandbox.path("colours")).iter().map(|it| fs::read(it).unwrap()).collect();

    for length in [600, 6000] {
        let add =
            |zip: Animation, index| zip.file(&format!("loop/{index:04}.png"), &pngs[index % 30]);
        let animation =
            (0..length).fold(Animation::new(&format!("1920 1080 {FPS}\np 0 0 loop\n")), add);
        sandbox.write("a.zip", animation.zip());
        let timeout = length / FPS + 3;
        let command = format!(
            "bootplay a.zip --display headless:1920x1080 --no-fallback --timeout {timeout}"
        );
        let what = format!("Peak memory, 1080p zip of {length} frames");
        report.limit(&what, Unit::Mebibytes, Usage::of(&sandbox, &command).peak_mib, 64.0);
    }
}

/// An intro, a loop that is passed twice, and an outro.
pub fn memory_of_videos(report: &mut Report, repeats: usize) {
    let sandbox = Sandbox::new();
    write_1080p_video(&sandbox, "a.mp4");
    let parts = Animation::new("1920 1080 30\nc 1 0 intro.mp4\nc 0 0 loop.mp4\nc 1 0 outro.mp4\n");
    let add = |zip: Animation, part| zip.file(&format!("{part}.mp4"), sandbox.read("a.mp4"));
    sandbox.write("a.zip", ["intro", "loop", "outro"].into_iter().fold(parts, add).zip());
    Usage::of(&sandbox, "gst-inspect-1.0 --exists decodebin");
    let screen = "--display headless:1920x1080 --renderer cpu --no-fallback";
    let contenders = [
        &format!("bootplay a.zip {screen} --timeout 12"),
        "gst-launch-1.0 filesrc location=a.mp4 ! decodebin ! fakesink sync=true",
        &format!("bootplay a.mp4 {screen} --at-end exit"),
    ];
    let [ours, decoding, playing] =
        in_turns(repeats.div_ceil(2), contenders, |command| Usage::of(&sandbox, command));
    let what = "Zip of 1080p videos";
    let peers = [("decoding one alone", decoding, Some(1.1)), ("playing one alone", playing, None)];
    for (name, runs, most) in peers {
        let (label, peer) = (format!("{what}: peak memory"), (name, peak(&runs)));
        report.ratio(&label, Unit::Mebibytes, peak(&ours), peer, most);
    }
    report_drops(report, what, &ours);
}

pub fn drops(report: &mut Report) {
    const REFUSED: [&str; 2] = ["coloros-", "reunite-"];
    let sandbox = Sandbox::new();
    let mut runs = Vec::new();
    for zip in corpus::path("zips").iter().flat_map(|zips| files_in(zips)) {
        let name = zip.file_stem().unwrap().display().to_string();
        if !REFUSED.iter().any(|refused| name.starts_with(refused)) {
            sandbox.write("a.zip", fs::read(&zip).unwrap());
            let command = "bootplay a.zip --display headless:1920x1080 --no-fallback --timeout 5";
            let usage = Usage::of(&sandbox, command);
            eprintln!("{name}: {:.2}% dropped, {:.1} MiB", usage.percent_dropped(), usage.peak_mib);
            runs.push(usage);
        }
    }

    // A video part brings GStreamer and its decoders with it.
    let frames = Vec::from_iter(runs.iter().filter(|usage| usage.trace.shown("video").is_empty()));
    let mut worst = |what: &str, runs: &[&Usage], unit, figure: fn(&Usage) -> f64, most| {
        if let Some(figure) = runs.iter().map(|usage| figure(usage)).reduce(f64::max) {
            report.limit(&format!("{what}, worst of {}", runs.len()), unit, figure, most);
        }
    };
    let all = Vec::from_iter(&runs);
    worst("Ticks dropped, real zips", &all, Unit::Percent, Usage::percent_dropped, 1.0);
    worst("Peak memory, real zips of frames", &frames, Unit::Mebibytes, |it| it.peak_mib, 64.0);
}
