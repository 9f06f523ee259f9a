//! Whether pictures come when they are due.

use std::process::Command;

use crate::cost::write_1080p_video;
use crate::report::{Report, Unit, median};
use crate::support::{Process, Sandbox, Trace};

const FPS: f64 = 30.0;
const FRAMES: u64 = 150;

/// Four passes of the video.
fn play(sandbox: &Sandbox) -> Trace {
    let options = "a.mp4 --display headless:1920x1080 --at-end loop --timeout 19 --no-fallback";
    let mut player = sandbox.play(&options.split(' ').collect::<Vec<_>>());
    player.wait().succeeds();
    player.trace()
}

/// The index of each picture, and how many milliseconds behind the clock it was shown.
fn lateness(trace: &Trace) -> Vec<(u64, f64)> {
    let (frames, mut pass, mut last) = (trace.all("frame"), 0, 0);
    let mut delays = Vec::new();
    for frame in &frames {
        let index = frame.number("index");
        pass += u64::from(index < std::mem::replace(&mut last, index));
        let due = (pass * FRAMES + index) as f64 / FPS;
        delays.push((index, ((frame.time() - frames[0].time()).as_secs_f64() - due) * 1e3));
    }
    delays
}

pub fn measure(report: &mut Report) {
    let sandbox = Sandbox::new();
    write_1080p_video(&sandbox, "a.mp4");
    let idle = lateness(&play(&sandbox));
    let seams = idle.windows(2).filter(|pair| pair[1].0 < pair[0].0);
    let hitch = seams.map(|pair| pair[1].1 - pair[0].1).reduce(f64::max).expect("no seam");
    let what = "Extra gap at the seam of a 1080p30 loop: worst";
    report.limit(what, Unit::Milliseconds, hitch, 500.0 / FPS);

    let spin = |_| Process::spawn(Command::new("sh").args(["-c", "while :; do :; done"]));
    let cores = std::thread::available_parallelism().unwrap().get();
    let _load: Vec<_> = (0..2 * cores).map(spin).collect();
    let busy = lateness(&play(&sandbox));
    let last_pass = busy.iter().rev().take(FRAMES as usize).map(|(_, late)| *late);
    let what = "Picture behind the sound's clock after 15 s, two busy loops a core: median";
    report.limit(what, Unit::Milliseconds, median(last_pass), 45.0);
}
