//! Sound cards that are late, muted or gone, and sound that keeps time with the picture.

use std::time::{Duration, Instant};

use crate::handover::playing_zip;
use crate::rig::{MAIN, Rig};
use crate::scenes::{FPS, Scene};
use crate::support::machine::repeat_during;
use crate::support::media::Video;
use crate::support::{BLUE, GREEN, Picture, Sound, wait_until};

/// The pitch tells the time: it climbs 100 Hz each second.
fn pitch_at(second: u32) -> f64 {
    f64::from(400 + 100 * second)
}

/// The speaker cannot tell: QEMU's card forgets a mute whenever its stream's format is set anew.
fn is_muted(rig: &Rig) -> bool {
    rig.run("amixer get Master").contains("[off]")
}

#[test]
fn a_late_sound_card_joins_at_the_right_position_once_it_is_unmuted() {
    let scale = (0..40).map(|second| Sound::tone(pitch_at(second), 1.0));
    let rig = Rig::take();
    rig.write("scale.wav", scale.fold(Sound::default(), Sound::then).wav());
    rig.run("remove_sound_card; rm /tmp/unmuted");
    let player = playing_zip(&rig, "--music scale.wav --unmute Master");
    rig.wait_until(MAIN, "the third second", |picture| u32::from(picture.number()) >= 2 * FPS);
    assert_eq!(player.trace().count("audio-start"), 0);

    rig.run("add_sound_card");
    let pitch = rig.listen(0.2).between(0.05, 0.15).pitch().unwrap();
    let trace = player.wait_for("audio-start");
    let joined = (trace.first("audio-start").time() - trace.first("frame").time()).as_secs() as u32;
    let expected = pitch_at(joined - 1) - 10.0..pitch_at(joined + 1) + 10.0;
    assert!(expected.contains(&pitch), "heard {pitch} Hz in second {joined}");
    assert!(!is_muted(&rig));
    player.stop();
}

#[test]
fn a_muted_mixer_is_reported_and_left_as_it_is() {
    let rig = Rig::take();
    rig.write("music.wav", Sound::tone(440.0, 30.0).wav());
    rig.run("amixer -q set Master mute; rm /tmp/unmuted");
    let player = playing_zip(&rig, "--music music.wav");
    player.wait_for_log("muted");
    wait_until("the card has played for a while", || rig.heard().seconds() > 0.5);
    player.stop().says("--unmute");
    assert!(is_muted(&rig));
}

#[test]
fn a_sound_card_that_vanishes_does_not_disturb_the_picture() {
    let rig = Rig::take();
    rig.write("music.wav", Sound::tone(440.0, 30.0).wav());
    let player = playing_zip(&rig, "--music music.wav");
    rig.listen(0.2);
    rig.assert_story(MAIN, &[Scene::Zip], || {
        // The kernel completes this only once the player has let go of the card.
        rig.run("remove_sound_card");
        rig.wait_for_motion(MAIN, Scene::Zip);
    });
    player.stop();
}

#[test]
fn the_named_sound_card_is_used_and_not_the_first() {
    let rig = Rig::take();
    rig.write("music.wav", Sound::tone(550.0, 30.0).wav());
    rig.run("remove_sound_card && load snd_dummy && load snd_hda_intel");
    rig.run("until amixer -q -c Intel set Master 100% unmute 2>/dev/null; do sleep 0.1; done");
    let player = playing_zip(&rig, "--music music.wav --audio-device plughw:Intel");
    rig.listen(0.3).assert_pitch(550.0);
    player.stop();
    rig.run("remove_sound_card && rmmod snd_dummy");
}

/// How long after each change to green the speaker starts a beep, in milliseconds.
fn beep_delays(rig: &Rig, beeps: usize) -> Vec<f64> {
    rig.forget_sound();
    let (start, mut progress, mut film) = (rig.emulator.recorded(), Vec::new(), Vec::new());
    let emulator = &rig.emulator;
    let note_progress = || progress.push((Instant::now(), emulator.recorded() - start));
    repeat_during(note_progress, || film = rig.film(MAIN, || drop(rig.listen(beeps as f64))));
    progress.dedup_by_key(|(_, recorded)| *recorded);

    // The recording grows in blocks; the last sample of a block was played as the block appeared.
    let played_at = |sample: u64| {
        let (seen, recorded) = progress.iter().find(|(_, recorded)| *recorded > sample)?;
        Some(*seen - Duration::from_secs(recorded - sample) / Sound::RATE)
    };
    let flashes: Vec<_> = (film.windows(2))
        .filter(|pair| Scene::of(&pair[0].1) == Scene::Zip && Scene::of(&pair[1].1) == Scene::Video)
        .map(|pair| pair[1].0)
        .collect();
    let delay = |beep: Instant| {
        let after = |flash: &Instant| (beep - *flash).as_secs_f64() - (*flash - beep).as_secs_f64();
        flashes.iter().map(after).min_by(|a, b| a.abs().total_cmp(&b.abs()))
    };
    let onsets = rig.heard().onsets().into_iter();
    let mut delays: Vec<_> = onsets.filter_map(|at| Some(delay(played_at(at)?)? * 1e3)).collect();
    delays.sort_by(f64::total_cmp);
    delays
}

#[test]
fn a_videos_track_is_within_45_ms_of_its_picture_pass_after_pass() {
    let colour = |frame| if (3..6).contains(&(frame % FPS)) { GREEN } else { BLUE };
    let frames: Vec<_> =
        (0..2 * FPS).map(|frame| Picture::solid(256, 144, colour(frame))).collect();
    let second = || Sound::silence(0.3).then(Sound::tone(880.0, 0.3)).then(Sound::silence(0.4));
    let video = Video::new(&frames, FPS).sound(&second().then(second())).encode();
    let rig = Rig::take();
    rig.write("beeps.mp4", video);
    // The card has many rates, and this way ALSA's plug layer may give it only one.
    rig.write("44100.conf", "pcm.slow { type plug slave { pcm \"hw:0\" rate 44100 } }");
    let one_rate = "ALSA_CONFIG_PATH=/usr/share/alsa/alsa.conf:$PWD/44100.conf";
    for (prefix, device, rate) in [("", "auto", 48_000), (one_rate, "slow", 44_100)] {
        rig.forget_sound();
        let args = "beeps.mp4 --at-end loop --stall-timeout 60 --no-fallback";
        let player = rig.play_under(prefix, &format!("{args} --audio-device {device}"));
        rig.listen(0.1);
        rig.run(&format!("grep -q 'rate: {rate}' /proc/asound/card0/pcm0p/sub0/hw_params"));

        // A busy host disturbs the emulator's clocks, so a bad measurement is taken again.
        let mut medians = Vec::new();
        let in_step = (0..5).any(|_| {
            let delays = beep_delays(&rig, 5);
            medians.push(delays[delays.len() / 2]);
            println!("the beeps are late by {delays:.0?} ms");
            delays[delays.len() / 2].abs() <= 45.0
        });
        assert!(in_step, "at {rate} Hz the sound is late by {medians:.0?} ms");
        player.stop();
    }
}
