use super::{difference, play, tone};
use crate::audio::mix::FADE;
use crate::audio::{Cue, Lane, Mix, PcmReader, RATE, Sample, Sound};

fn scaled(sound: &[Sample], gain: f32) -> Vec<Sample> {
    sound.iter().map(|sample| sample.map(|value| value * gain)).collect()
}

#[test]
fn one_sound_at_full_scale_is_not_changed_at_all_wherever_the_clock_goes() {
    let (mut mix, sound) = (Mix::new(100), tone(997.0, RATE, 4000));
    play(&mut mix, Lane::Music, 100, &sound);
    let expected = [vec![[0.0; 2]; 100], sound, vec![[0.0; 2]; 1000]].concat();
    for from in [0, 700, 1400, 1001, 3900, 50] {
        assert_eq!(mix.render(from as i64, 700), expected[from..from + 700], "from {from}");
    }
}

#[test]
fn sounds_that_overlap_are_turned_down_and_not_clipped() {
    let (mut mix, sound) = (Mix::new(100), tone(440.0, RATE, 4800));
    play(&mut mix, Lane::Clip, 0, &sound);
    play(&mut mix, Lane::Video, 0, &sound);
    let mixed: Vec<_> = (0..48).flat_map(|block| mix.render(block * 100, 100)).collect();
    let peak = difference(&mixed, &vec![[0.0; 2]; 4800]);
    assert!((-0.01..0.001).contains(&peak), "{peak} dB");
    // Clipping would differ from the tone by -6 dB.
    let distortion = difference(&mixed[100..], &sound[100..]);
    assert!(distortion < -45.0, "{distortion} dB");
}

#[test]
fn the_volume_comes_before_the_limiter() {
    let (mut mix, sound) = (Mix::new(25), tone(440.0, RATE, 500));
    play(&mut mix, Lane::Clip, 0, &sound);
    play(&mut mix, Lane::Video, 0, &sound);
    assert_eq!(mix.render(0, 500), scaled(&sound, 0.5));
}

#[test]
fn the_limiter_recovers_from_any_number_without_a_step() {
    let mut sound = vec![[0.5; 2]; 2 * RATE as usize + 3000];
    sound[..2].copy_from_slice(&[[f32::NAN, f32::INFINITY], [-1e30, f32::MAX]]);
    let mut mix = Mix::new(100);
    play(&mut mix, Lane::Music, 0, &sound);
    let mixed: Vec<_> = (0..99).flat_map(|block| mix.render(block * 1000, 1000)).collect();
    assert!(difference(&mixed, &vec![[0.0; 2]; mixed.len()]) < 0.001);
    assert!(difference(&mixed[2..mixed.len() - 1], &mixed[3..]) < -80.0);
    assert_eq!(mixed.last(), Some(&[0.5; 2]));
}

#[test]
fn a_fade_is_the_same_whether_it_is_played_through_or_joined() {
    let mut mix = Mix::new(100);
    play(&mut mix, Lane::Clip, 0, &[[1.0; 2]; 3000]);
    play(&mut mix, Lane::Clip, 500, &[]);
    let level = |time: i64| [((500 + FADE - time) as f32 / FADE as f32).clamp(0.0, 1.0); 2];
    for from in [0, 499, 500, 1234, 499 + FADE] {
        let ideal: Vec<_> = (from..3000).map(level).collect();
        assert!(difference(&mix.render(from, ideal.len()), &ideal) < -80.0, "from {from}");
    }
}

#[test]
fn a_decoder_that_was_late_is_heard_in_its_place() {
    let (mut mix, sound) = (Mix::new(100), tone(997.0, RATE, 1000));
    let (writer, reader) = PcmReader::new();
    let track = Sound::Track { reader, skip: Default::default() };
    mix.apply(Cue::Play { lane: Lane::Video, at: Default::default(), sound: track });
    writer.append(&sound[..100]);
    assert_eq!(mix.render(0, 100), sound[..100]);
    writer.append(&sound[100..200]);
    assert_eq!(mix.render(100, 200), [&sound[100..200], &[[0.0; 2]; 100]].concat());
    writer.append(&sound[200..]);
    assert_eq!(mix.render(300, 700)[50..], sound[350..]);
}
