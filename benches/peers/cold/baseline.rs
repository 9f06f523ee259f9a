//! Cold starts in turns with another build's, as the machine's speed drifts from one run to the next.

use std::fs;
use std::path::Path;

use super::{Cache, Contender, Stopwatch, Targets, frame, race, still};
use crate::report::Report;
use crate::support::machine::Machine;

/// Medians of 7 times from two copies of one build differ by about a tenth.
const NO_WORSE: Targets = Targets { time: 1.1, bytes: Some(1.02) };

pub(super) const BASELINE: &str = "/opt/baseline/bootplay";

pub fn measure(report: &mut Report, repeats: usize, baseline: &Path) {
    let mut compare = |machine: &Machine, what: &str, ours: Contender, stopwatch: Stopwatch| {
        let contenders = [ours, Contender { start: BASELINE, ..ours }];
        for cache in [Cache::Cold, Cache::Slow] {
            let [ours, theirs] = race(machine, (cache, repeats), stopwatch, contenders);
            NO_WORSE.judge(report, what, cache, ours, ("baseline", theirs));
        }
    };

    let machine = still::boot();
    install(&machine, baseline);
    compare(&machine, "First picture, zip", still::ZIP, still::seconds_to_picture);
    still::cache_poster(&machine);
    compare(&machine, "First picture, plain `boot.mp4`", still::POSTER, still::seconds_to_picture);
    drop(machine);

    let machine = frame::boot();
    let what = |route| format!("First video frame, {route}");
    compare(&machine, &what("hardware decoder"), frame::BOOTPLAY, frame::seconds_to_frame);
    machine.run("rmmod visl");
    compare(&machine, &what("libav"), frame::BOOTPLAY, frame::seconds_to_frame);
}

/// Puts another build on the disk, as [`BASELINE`].
pub(super) fn install(machine: &Machine, baseline: &Path) {
    let copied = fs::copy(baseline, machine.share.join("baseline"));
    copied.unwrap_or_else(|error| panic!("{}: {error}", baseline.display()));
    machine.run(&format!("install -D /share/baseline {BASELINE} && sync"));
}
