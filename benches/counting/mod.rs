//! Counts the instructions that a unit test executes on ARM, between the marks that it writes.
//!
//! An emulator's time says nothing about a board's, so this reads qemu-user's log instead.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::thread;

/// Each with the processor that is emulated.
const ARCHITECTURES: [(&str, &str); 2] = [("arm64", "cortex-a53"), ("armhf", "cortex-a7")];

/// QEMU lists a block's instructions when it translates it, and then names it at each execution.
#[derive(Default)]
struct Counter {
    /// By the block's address.
    block_lengths: HashMap<u64, u64>,
    being_listed: Option<u64>,
    executed: u64,
}

impl Counter {
    /// False if the line is not QEMU's.
    fn read(&mut self, line: &str) -> bool {
        let address = |digits: Option<&str>| u64::from_str_radix(digits.unwrap(), 16).unwrap();
        if line.starts_with("Trace ") {
            let length = self.block_lengths.get(&address(line.split('/').nth(1)));
            self.executed += length.expect("this QEMU has no disassembler");
        } else if line.starts_with("IN:") {
            self.being_listed = None;
        } else if let Some(instruction) = line.strip_prefix("0x") {
            let start = self.being_listed.get_or_insert_with(|| {
                let start = address(instruction.split(':').next());
                self.block_lengths.insert(start, 0);
                start
            });
            *self.block_lengths.entry(*start).or_default() += 1;
        } else {
            return line.is_empty() || line.starts_with("-----") || line.starts_with("Stopped ");
        }
        true
    }
}

/// Runs the ignored tests in `workload` on arm64 and armhf. For each, it returns the name of every
/// piece of work and its instructions for one unit.
pub fn on_arm(features: &str, workload: &str) -> [Vec<(String, f64)>; 2] {
    thread::scope(|scope| {
        let runs = ARCHITECTURES.map(|(name, processor)| {
            scope.spawn(move || measure(name, processor, features, workload))
        });
        runs.map(|run| run.join().unwrap())
    })
}

fn measure(
    architecture: &str,
    processor: &str,
    features: &str,
    workload: &str,
) -> Vec<(String, f64)> {
    let mut tests = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/cross"))
        .arg(architecture)
        .args("cargo test --locked --release --lib --no-default-features".split(' '))
        .args(["--features", features, "--", "--ignored", "--test-threads", "1", workload])
        .envs([("QEMU_CPU", processor), ("QEMU_LOG", "in_asm,exec,nochain")])
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .expect("scripts/cross starts");
    let (mut counter, mut figures) = (Counter::default(), Vec::new());
    for line in BufReader::new(tests.stderr.take().unwrap()).lines().map(Result::unwrap) {
        if line == "mark: start" {
            counter.executed = 0;
        } else if let Some(done) = line.strip_prefix("mark: done ") {
            let (units, name) = done.split_once(' ').unwrap();
            figures
                .push((name.to_owned(), counter.executed as f64 / units.parse::<f64>().unwrap()));
        } else if !counter.read(&line) {
            eprintln!("{line}");
        }
    }
    assert!(tests.wait().unwrap().success() && !figures.is_empty(), "{architecture} did no work");
    figures
}
