//! What each of the loader's tricks gains: a start as it is, against one without that trick.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::baseline::{self, BASELINE};
use super::{Cache, Contender, Start, frame, race, still};
use crate::report::{Report, Unit};
use crate::support::machine::Machine;

/// A trick has to save a twentieth of some start.
const MOST: f64 = 0.95;
const CACHES: [Cache; 3] = [Cache::Warm, Cache::Cold, Cache::Slow];

/// The libraries of `build.rs`, which the dynamic linker would load before `main` but for the stubs.
const AS_IF_LINKED: &str = "LD_PRELOAD='libgio-2.0.so.0 libgstapp-1.0.so.0 libgstvideo-1.0.so.0 \
    libgstaudio-1.0.so.0 libgstallocators-1.0.so.0 libgbm.so.1 libasound.so.2' bootplay";

pub fn measure(report: &mut Report, repeats: usize) {
    let switchable = build_with_switch();
    let machine = still::boot();
    let contenders = [still::ZIP, Contender { start: AS_IF_LINKED, ..still::ZIP }];
    let starts =
        CACHES.map(|it| race(&machine, (it, repeats), still::seconds_to_picture, contenders));
    judge(report, "stubs, zip", starts);
    drop(machine);

    let machine = frame::boot();
    baseline::install(&machine, &switchable);
    leave_out_each(report, &machine, repeats, "hardware decoder", ["", "mp4-filter"]);
    machine.run("rmmod visl");
    let tricks = ["", "libav-filter", "prefetch", "preload", "head-start"];
    leave_out_each(report, &machine, repeats, "libav", tricks);
}

/// It has a target folder of its own, so the other measures keep the binary that ships.
fn build_with_switch() -> PathBuf {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("trick-switch");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--locked", "--release", "--features", "trick-switch", "--target-dir"]);
    let status = cargo.arg(&target).current_dir(env!("CARGO_MANIFEST_DIR")).status().unwrap();
    assert!(status.success(), "cannot build bootplay with the feature trick-switch");
    target.join("release/bootplay")
}

/// The first of `tricks` must name none.
fn leave_out_each<const N: usize>(
    report: &mut Report,
    machine: &Machine,
    repeats: usize,
    route: &str,
    tricks: [&str; N],
) {
    let commands = tricks.map(|trick| format!("BOOTPLAY_WITHOUT_TRICK={trick} {BASELINE}"));
    let contenders = commands.each_ref().map(|start| Contender { start, ..frame::BOOTPLAY });
    let starts = CACHES.map(|it| race(machine, (it, repeats), frame::seconds_to_frame, contenders));
    for (index, trick) in tricks.iter().enumerate().skip(1) {
        judge(report, &format!("{trick}, {route}"), starts.map(|it| [it[0], it[index]]));
    }
}

/// The target stands beside the start that gains most.
fn judge(report: &mut Report, trick: &str, starts: [[Start; 2]; CACHES.len()]) {
    let ratios = starts.map(|[with, without]| with.seconds / without.seconds);
    let best = (0..ratios.len()).min_by(|a, b| ratios[*a].total_cmp(&ratios[*b]));
    for (index, [with, without]) in starts.iter().enumerate() {
        let (what, peer) =
            (format!("Trick {trick}, {}", CACHES[index].name()), ("without", without.seconds));
        report.ratio(
            &what,
            Unit::Seconds,
            with.seconds,
            peer,
            (Some(index) == best).then_some(MOST),
        );
    }
}
