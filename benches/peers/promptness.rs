//! Sleeping while there is nothing to do, and leaving at once when told to.

use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

use crate::cost::write_1080p_video;
use crate::report::{Report, Unit, median};
use crate::support::{Player, Sandbox, Sound, Speaker, files_in, media};

/// How often any of its threads has been taken off a CPU.
fn context_switches(player: &Player) -> f64 {
    let threads = files_in(&Path::new("/proc").join(player.process.id().to_string()).join("task"));
    let status = |thread| std::fs::read_to_string(Path::join(thread, "status")).unwrap_or_default();
    let statuses: String = threads.iter().map(|thread| status(thread)).collect();
    let counts = statuses.lines().filter_map(|line| line.split_once("ctxt_switches:"));
    counts.map(|(_, count)| count.trim().parse::<f64>().unwrap()).sum()
}

pub fn idle(report: &mut Report) {
    let sandbox = Sandbox::new();
    sandbox.write("zip", media::zip(1, 30));
    sandbox.write("video", media::video(3, 30));
    sandbox.write("chime", Sound::tone(440.0, 0.3).wav());
    let _speaker = Speaker::attach(&sandbox);
    let cases = [
        ("a zip of one looping frame", &["zip"][..]),
        ("the end of a video and its music", &["video", "--music", "chime"]),
    ];
    for (what, args) in cases {
        let mut player = sandbox.play(args);
        player.wait_for("frame");
        sleep(Duration::from_secs(3));
        let activity = || context_switches(&player) + player.trace().count("frame") as f64;
        let before = activity();
        sleep(Duration::from_secs(5));
        let what = format!("Wake-ups and redraws in 5 s, holding {what}");
        report.limit(&what, Unit::Count, (activity() - before).abs(), 0.0);
        player.stop();
    }
}

pub fn cut(report: &mut Report, repeats: usize) {
    let sandbox = Sandbox::new();
    sandbox.write("slow.zip", media::zip(2, 1));
    write_1080p_video(&sandbox, "a.mp4");
    sandbox.write("music", Sound::tone(440.0, 10.0).wav());
    let cases = [
        ("zip at 1 fps", &["slow.zip"][..]),
        ("1080p video", &["a.mp4"]),
        ("1080p video, music to `null`", &["a.mp4", "--music", "music", "--audio-device", "null"]),
    ];
    for (what, args) in cases {
        let delay =
            |run| milliseconds_to_release(&sandbox, args, Duration::from_millis(300 + 7 * run));
        let delays: Vec<_> = (0..3 * repeats as u64).map(delay).collect();
        let worst = delays.iter().copied().fold(0.0, f64::max);
        let what = format!("Flag to display released, {what}");
        report.limit(&format!("{what}: median"), Unit::Milliseconds, median(delays), 20.0);
        report.limit(&format!("{what}: worst"), Unit::Milliseconds, worst, 50.0);
    }
}

fn milliseconds_to_release(sandbox: &Sandbox, args: &[&str], play_for: Duration) -> f64 {
    let mut player = sandbox.play(&[args, &["--display", "headless:1920x1080"]].concat());
    player.wait_for("frame");
    sleep(play_for);
    let raised = Duration::try_from(clock_gettime(ClockId::Monotonic)).unwrap();
    sandbox.write("run/properties/service.bootanim.exit", "1");
    player.wait().succeeds();
    (player.trace().first("released").time() - raised).as_secs_f64() * 1e3
}
