//! What `benches/sound.rs` counts. It is here because the library does not export its sound.

use std::hint::black_box;

use super::{play, tone};
use crate::audio::resampler::{BLOCK, Resampler};
use crate::audio::{Lane, Mix, RATE};
use crate::base::instruction_count::mark;

#[test]
#[ignore = "a benchmark's workload: run scripts/bench-sound"]
fn works_between_marks() {
    for rate in [44_100, 22_050, 96_000, 44_101] {
        // The filter does the same whatever the samples are, and making a tone would fill the log.
        let second = vec![[0.25; 2]; rate as usize];
        mark("start");
        let mut resampler = Resampler::new(rate, RATE).unwrap();
        mark(&format!("done 1 Making the filter for {rate} Hz, once for each sound"));
        mark("start");
        for block in second.chunks(BLOCK) {
            black_box(resampler.convert(block).unwrap());
        }
        black_box(resampler.finish().unwrap());
        mark(&format!("done 1 Resampling a second from {rate} Hz"));
    }
    let second = tone(1000.0, RATE, 48).repeat(1000);
    for (name, lanes) in [
        ("one sound", &[Lane::Music][..]),
        ("two sounds, with the limiter at work", &[Lane::Clip, Lane::Video]),
    ] {
        let mut mix = Mix::new(100);
        for lane in lanes {
            play(&mut mix, *lane, 0, &second);
        }
        mark("start");
        for block in 0..25 {
            black_box(mix.render(block * 1920, 1920));
        }
        mark(&format!("done 1 Mixing a second of {name}"));
    }
}
