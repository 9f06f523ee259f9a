//! Loops each path for a long time, and fails if memory, descriptors or threads grow.
//! `scripts/soak` runs it.

#[path = "../tests/support/mod.rs"]
mod support;

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;
use std::thread::sleep;
use std::time::{Duration, Instant};

use support::media::{self, Animation, Video};
use support::{GREEN, Player, Sandbox, Sound, Speaker, files_in};

/// Out of step with the one-second loops: a video holds more while two passes overlap, so readings
/// must fall all over a pass.
const SAMPLE_INTERVAL: Duration = Duration::from_millis(37);

/// What is watched, and by how much it may rise.
const GAUGES: [(&str, f64); 3] = [("memory (KiB)", 2048.0), ("descriptors", 0.0), ("threads", 0.0)];

struct Case {
    name: &'static str,
    player: Player,
    samples: Vec<[u64; 3]>,
    _device: (Speaker, Sandbox),
}

impl Case {
    fn start(name: &'static str, media: Option<&[u8]>, renderer: &str) -> Self {
        let sandbox = Sandbox::new();
        let speaker = Speaker::attach(&sandbox);
        if let Some(media) = media {
            sandbox.write("etc/bootplay/bootvideo", media);
        }
        let mut player =
            sandbox.play(&["--renderer", renderer, "--at-end", "loop", "--no-fallback"]);
        player.wait_for("frame");
        Self { name, player, samples: Vec::new(), _device: (speaker, sandbox) }
    }

    fn sample(&mut self) {
        let process = &mut self.player.process;
        assert!(process.is_running(), "{} has ended: {}", self.name, process.wait());
        let folder = PathBuf::from(format!("/proc/{}", process.id()));
        let status = fs::read_to_string(folder.join("status")).unwrap();
        let memory = status.split("VmRSS:").nth(1).and_then(|rest| rest.split_whitespace().next());
        let [descriptors, threads] =
            ["fd", "task"].map(|it| files_in(&folder.join(it)).len() as u64);
        self.samples.push([memory.unwrap().parse().unwrap(), descriptors, threads]);
    }

    /// Compares the mean readings of the second and the last fifth. The first is the warm-up.
    fn judge(mut self) -> bool {
        self.player.stop();
        let fifths: Vec<_> = self.samples.chunks(self.samples.len() / 5).collect();
        print!("{}: {} pictures", self.name, self.player.trace().count("frame"));
        let mut flat = true;
        for (gauge, (name, allowance)) in GAUGES.into_iter().enumerate() {
            let [early, late] = [fifths[1], fifths[4]].map(|fifth| {
                fifth.iter().map(|sample| sample[gauge] as f64).sum::<f64>() / fifth.len() as f64
            });
            print!(", {name} {early:.1} to {late:.1}");
            flat &= (late - early).round() <= allowance;
        }
        println!(": {}", if flat { "flat" } else { "GROWING" });
        flat
    }
}

fn main() -> ExitCode {
    let seconds = std::env::args().skip(1).find(|arg| arg != "--bench");
    let Ok(seconds @ 1..) = seconds.map_or(Ok(600), |seconds| seconds.parse()) else {
        eprintln!("usage: scripts/soak [SECONDS]");
        return ExitCode::from(2);
    };

    let frames = media::numbered(320, 180, GREEN, 30);
    let video = Video::new(&frames, 30).sound(&Sound::tone(440.0, 1.0)).encode();
    let zip = Animation::new("320 180 30\np 0 0 loop\n").part("loop", &frames);
    let zip = zip.file("loop/audio.wav", Sound::tone(440.0, 1.0).wav()).zip();
    let mut cases = [
        Case::start("video through cpu", Some(&video), "cpu"),
        Case::start("video through gl", Some(&video), "gl"),
        Case::start("zip", Some(&zip), "cpu"),
        Case::start("logo", None, "cpu"),
    ];
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(seconds) {
        sleep(SAMPLE_INTERVAL);
        cases.iter_mut().for_each(Case::sample);
    }
    if cases.map(Case::judge).contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
