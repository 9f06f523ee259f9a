//! Counts the instructions that resampling and mixing execute on ARM.
//!
//! The work is done by `src/audio/tests/workload.rs`.

mod counting;

fn main() {
    let [arm64, armhf] = counting::on_arm("audio", "audio::tests::workload");
    println!("| Millions of instructions | arm64 | armhf |");
    println!("|---|---|---|");
    for ((name, arm64), (_, armhf)) in arm64.iter().zip(armhf) {
        println!("| {name} | {:.1} | {:.1} |", arm64 / 1e6, armhf / 1e6);
    }
}
