//! Cold starts in turns with another build's, as the machine's speed drifts from one run to the next.

use std::fs;
use std::path::Path;

use super::device::choose_media;
use super::{Cache, Contender, Stopwatch, frame, race, still};
use crate::report::{Report, Unit};
use crate::support::machine::Machine;

/// Medians of 7 runs from two copies of one build differ by about this much.
const MOST_TIME: f64 = 1.1;
const MOST_BYTES: f64 = 1.02;

const BASELINE: &str = "/opt/baseline/bootplay";

pub fn measure(report: &mut Report, repeats: usize, baseline: &Path) {
    let mut compare = |machine: &Machine, what: &str, ours: Contender, stopwatch: Stopwatch| {
        let contenders = [ours, Contender { start: BASELINE, ..ours }];
        for cache in [Cache::Cold, Cache::Slow] {
            let [ours, theirs] = race(machine, (cache, repeats), stopwatch, contenders);
            let (label, peer) = (format!("{what}, {}", cache.name()), ("baseline", theirs.seconds));
            report.ratio(&label, Unit::Seconds, ours.seconds, peer, Some(MOST_TIME));
            if cache == Cache::Slow {
                let (label, peer) = (format!("{what}: read"), ("baseline", theirs.mebibytes));
                report.ratio(&label, Unit::Mebibytes, ours.mebibytes, peer, Some(MOST_BYTES));
            }
        }
    };

    let machine = still::boot();
    install(&machine, baseline);
    compare(&machine, "First picture, zip", still::ZIP, still::seconds_to_picture);
    choose_media(&machine, still::POSTER.media);
    machine.run("bootplay prepare");
    compare(&machine, "First picture, plain `boot.mp4`", still::POSTER, still::seconds_to_picture);
    drop(machine);

    let machine = frame::boot();
    let what = |route| format!("First video frame, {route}");
    compare(&machine, &what("hardware decoder"), frame::BOOTPLAY, frame::seconds_to_frame);
    machine.run("rmmod visl");
    compare(&machine, &what("libav"), frame::BOOTPLAY, frame::seconds_to_frame);
}

fn install(machine: &Machine, baseline: &Path) {
    let copied = fs::copy(baseline, machine.share.join("baseline"));
    copied.unwrap_or_else(|error| panic!("{}: {error}", baseline.display()));
    machine.run(&format!("install -D /share/baseline {BASELINE} && sync"));
}
