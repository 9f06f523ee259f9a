//! Counts the instructions that the `cpu` renderer executes on ARM, with NEON and without.
//!
//! An emulator's time says nothing about a board's, so this reads qemu-user's log instead. The
//! pictures are drawn by `src/render/cpu/tests/workload.rs`, which marks each in that log.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::process::{Command, ExitCode, Stdio};
use std::thread;

/// Each with the processor that is emulated.
const ARCHITECTURES: [(&str, &str); 2] = [("arm64", "cortex-a53"), ("armhf", "cortex-a7")];

/// The least gain that shows NEON to be at work.
const LEAST_GAIN: f64 = 1.25;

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

/// Each picture's name and its instructions for one pixel: first without NEON, then with it.
fn measure(architecture: &str, processor: &str) -> Vec<(String, f64)> {
    let mut tests = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/cross"))
        .arg(architecture)
        .args("cargo test --locked --release --lib --no-default-features".split(' '))
        .args("-- --ignored --test-threads 1 render::cpu::tests::workload".split(' '))
        .envs([("QEMU_CPU", processor), ("QEMU_LOG", "in_asm,exec,nochain")])
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .expect("scripts/cross starts");
    let (mut counter, mut figures) = (Counter::default(), Vec::new());
    for line in BufReader::new(tests.stderr.take().unwrap()).lines().map(Result::unwrap) {
        if line == "mark: start" {
            counter.executed = 0;
        } else if let Some(drawn) = line.strip_prefix("mark: drawn ") {
            let (pixels, name) = drawn.split_once(' ').unwrap();
            figures
                .push((name.to_owned(), counter.executed as f64 / pixels.parse::<f64>().unwrap()));
        } else if !counter.read(&line) {
            eprintln!("{line}");
        }
    }
    assert!(tests.wait().unwrap().success() && !figures.is_empty(), "{architecture} drew nothing");
    figures
}

fn main() -> ExitCode {
    let runs = ARCHITECTURES.map(|(name, processor)| thread::spawn(|| measure(name, processor)));
    let [arm64, armhf] = runs.map(|run| run.join().unwrap());
    println!("| Picture | arm64: portable | NEON | Gain | armhf: portable | NEON | Gain |");
    println!("|---|---|---|---|---|---|---|");
    let mut missed = 0;
    for (arm64, armhf) in arm64.as_chunks().0.iter().zip(armhf.as_chunks::<2>().0) {
        print!("| {} |", arm64[0].0);
        for [(_, portable), (_, neon)] in [arm64, armhf] {
            print!(" {portable:.1} | {neon:.1} | {:.1}x |", portable / neon);
            missed += usize::from(portable / neon < LEAST_GAIN);
        }
        println!();
    }
    println!("\nGains under {LEAST_GAIN}x: {missed}");
    if missed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
