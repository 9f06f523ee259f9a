use super::{difference, play, tone};
use crate::audio::alsa::tap::Tap;
use crate::audio::resampler::Resampler;
use crate::audio::{Lane, Mix, RATE, Sample};

/// In blocks that suit no filter.
fn resample(resampler: &mut Resampler, sound: &[Sample]) -> Vec<Sample> {
    let mut output = Vec::new();
    for block in sound.chunks(37) {
        output.extend(resampler.convert(block).unwrap());
    }
    output.extend(resampler.finish().unwrap());
    output
}

/// The level of what is left of a tone once any one gain is allowed for. The two channels make a
/// circle, so anything false shows as a change of its radius.
fn ripple(tone: &[Sample]) -> f32 {
    let radii = tone.iter().map(|[left, right]| left.hypot(*right));
    let (least, most) = (radii.clone().fold(f32::MAX, f32::min), radii.fold(0.0, f32::max));
    20.0 * ((most - least) / 2.0).log10()
}

#[test]
fn a_tone_keeps_its_level_and_its_time_and_nothing_false_comes_within_80_db() {
    for rate in [1000, 8000, 11_025, 22_050, 44_100, 44_101, 88_200, 96_000, 192_000, 767_999] {
        let mut resampler = Resampler::new(rate, RATE).unwrap();
        let lower = rate.min(RATE);
        // The first and last 50 samples at the lower rate depend on what lies outside the sound.
        let [start, end] = [50, 150].map(|count| (count * RATE / lower) as usize);
        let mut convert = |share_of_band: f64| {
            let hertz = share_of_band * f64::from(lower) / 2.0;
            let output =
                resample(&mut resampler, &tone(hertz, rate, (200 * rate / lower) as usize));
            (output[start..end].to_vec(), tone(hertz, RATE, end).split_off(start))
        };
        for share in [0.1, 0.75] {
            let (ours, ideal) = convert(share);
            // At a rate with no common period, the delay is right to a hundredth of a sample.
            let bound = if rate % 25 == 0 { -80.0 } else { -40.0 };
            assert!(difference(&ours, &ideal) < bound, "{rate}: {}", difference(&ours, &ideal));
            assert!(ripple(&ours) < -80.0, "{rate}, {share}: {}", ripple(&ours));
        }
        assert!(ripple(&convert(0.995).0) < -80.0, "{rate} has an image at the band's edge");
        for share in [1.0001, 1.7].into_iter().filter(|_| rate > RATE) {
            let (ours, _) = convert(share);
            let alias = difference(&ours, &vec![[0.0; 2]; ours.len()]);
            assert!(alias < -80.0, "{rate}, {share}: {alias}");
        }
    }
}

#[test]
fn a_sound_keeps_its_length_to_its_last_sample() {
    for rate in [1000, 22_050, 44_101, 192_000] {
        let mut resampler = Resampler::new(rate, RATE).unwrap();
        for count in [0, 1, 2, 47, 48, 49, 220, 221, 269] {
            let output = resample(&mut resampler, &vec![[0.5, -0.25]; count]);
            let length = (count as f64 * f64::from(RATE) / f64::from(rate)).round() as usize;
            assert_eq!(output.len(), length, "{count} at {rate}");
            assert!(length == 0 || difference(&output, &vec![[0.5, -0.25]; length]) < -80.0);
        }
    }
}

#[test]
fn the_passes_of_a_loop_join_without_a_click() {
    for rate in [22_050, 44_100, 96_000] {
        let mut resampler = Resampler::new(rate, RATE).unwrap();
        let pass = resample(&mut resampler, &tone(200.0, rate, rate as usize / 50));
        let seam = difference(&pass.repeat(2), &tone(200.0, RATE, RATE as usize / 25));
        assert!(seam < -60.0, "{rate}: {seam}");
    }
}

#[test]
fn our_own_rate_is_untouched_and_an_absurd_one_is_refused() {
    let sound = tone(23_000.0, RATE, 100);
    assert_eq!(resample(&mut Resampler::new(RATE, RATE).unwrap(), &sound), sound);
    for rate in [0, 1, 999, 768_001, u32::MAX] {
        assert!(Resampler::new(rate, RATE).is_err() && Resampler::new(RATE, rate).is_err());
    }
}

#[test]
fn a_card_of_another_rate_gets_the_same_sound_wherever_it_reads() {
    for rate in [16_000, 44_100, 96_000] {
        let (mut mix, mut tap) = (Mix::new(100), Tap::new(rate).unwrap());
        play(&mut mix, Lane::Music, 0, &tone(3001.0, RATE, 9000));
        let ideal = tone(3001.0, rate, 2500);
        // It goes on, repeats what did not fit, takes some back, and jumps ahead.
        for from in [1000, 1300, 1555, 1111, 2200] {
            let ours = tap.read(&mut mix, from as i64, 300).unwrap();
            let error = difference(&ours, &ideal[from..from + 300]);
            assert!(error < -80.0, "{rate}, {from}: {error}");
        }
    }
}
