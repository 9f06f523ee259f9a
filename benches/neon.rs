//! Counts the instructions that the `cpu` renderer executes on ARM, with NEON and without.
//!
//! The pictures are drawn by `src/render/cpu/tests/workload.rs`.

mod counting;

use std::process::ExitCode;

/// The least gain that shows NEON to be at work.
const LEAST_GAIN: f64 = 1.25;

fn main() -> ExitCode {
    // Each picture has its instructions for one pixel twice: first without NEON, then with it.
    let [arm64, armhf] = counting::on_arm("", "render::cpu::tests::workload");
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
