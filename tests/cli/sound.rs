//! Which sound is played, and that the picture never depends on it.

mod devices;
#[cfg(feature = "tools")]
mod faults;
#[cfg(feature = "tools")]
mod formats;
#[cfg(feature = "video")]
mod once;
#[cfg(feature = "tools")]
mod purity;

use std::path::Path;

use crate::support::media::{self, Animation, Video};
use crate::support::*;

fn with_speaker() -> (Sandbox, Speaker) {
    let sandbox = Sandbox::new();
    let speaker = Speaker::attach(&sandbox);
    (sandbox, speaker)
}

/// The first half second of what `bootplay play ARGS` plays.
#[track_caller]
fn hear(args: &[&str], prepare: impl FnOnce(&Sandbox)) -> Sound {
    let (sandbox, speaker) = with_speaker();
    prepare(&sandbox);
    let mut player = sandbox.play(args);
    player.wait_for("audio-start");
    let sound = speaker.listen(0.5);
    player.stop();
    assert_eq!(player.trace().count("audio-stop"), 1);
    sound
}

fn write_tone(sandbox: &Sandbox, name: &str, hertz: f64) {
    sandbox.write(name, Sound::tone(hertz, 10.0).wav());
}

fn write_video_with_track(sandbox: &Sandbox, name: &str, hertz: f64) {
    let frames = media::numbered(160, 90, GREEN, 50);
    sandbox.write(name, Video::new(&frames, 5).sound(&Sound::tone(hertz, 10.0)).encode());
}

#[test]
fn music_plays_at_its_pitch_in_every_format_whatever_its_name() {
    let formats = [
        ("wav", "22050"),
        ("mp3", "44100"),
        ("ogg", "32000"),
        ("flac", "96000"),
        ("ipod", "44100"),
        ("adts", "24000"),
        ("opus", "48000"),
        ("aiff", "11025"),
    ];
    for (format, rate) in formats {
        let sound = hear(&["--music", "music"], |sandbox| {
            write_tone(sandbox, "tone.wav", 440.0);
            let (tone, music) = (sandbox.path("tone.wav"), sandbox.path("music"));
            media::ffmpeg(&["-i", arg(&tone), "-t", "5", "-ar", rate, "-f", format, arg(&music)]);
        });
        assert!(sound.has_pitch(440.0), "{format}: {:?} Hz", sound.pitch());
    }
}

fn assert_sounds_like_ffmpeg(file: &Path) {
    let expected = Sound::decode(file).without_zeros();
    let (sandbox, speaker) = with_speaker();
    let mut player = sandbox.play(&["--music", arg(file)]);
    let start = player.wait_for("frame").time();
    let length = Sound::decode(file).seconds() + 0.5;
    player.wait_until("the end of the music", |trace| {
        trace.0.last().is_some_and(|event| (event.time() - start).as_secs_f64() > length)
    });
    assert_eq!(player.stop().stderr, "");

    // A busy machine may lose some of the sound, but can add none.
    let heard = speaker.heard().without_zeros();
    let ratios = [heard.seconds() / expected.seconds(), heard.loudness() / expected.loudness()];
    assert!(ratios.iter().all(|ratio| (0.5..1.3).contains(ratio)), "{file:?}: {ratios:?}");
}

#[test]
#[ignore = "needs the corpus"]
fn every_corpus_sound_is_as_long_and_as_loud_as_ffmpeg_hears_it() {
    std::thread::scope(|scope| {
        for file in corpus::files("audio") {
            scope.spawn(move || assert_sounds_like_ffmpeg(&file));
        }
    });
}

#[test]
fn a_videos_track_beats_found_music_and_named_music_beats_the_track() {
    let prepare = |sandbox: &Sandbox| {
        write_video_with_track(sandbox, "etc/bootplay/boot.mp4", 660.0);
        write_tone(sandbox, "etc/bootplay/boot.wav", 440.0);
        write_tone(sandbox, "named.wav", 880.0);
    };
    hear(&[], prepare).assert_pitch(660.0);
    hear(&["--music", "named.wav"], prepare).assert_pitch(880.0);
}

#[test]
fn found_music_accompanies_a_silent_video_and_a_zip() {
    for (name, content) in
        [("boot.mp4", media::video(3, 30)), ("bootanimation.zip", media::zip(3, 30))]
    {
        let sound = hear(&[], |sandbox| {
            sandbox.write(&format!("etc/bootplay/{name}"), content);
            write_tone(sandbox, "etc/bootplay/boot.wav", 440.0);
        });
        sound.assert_pitch(440.0);
    }
}

#[test]
fn a_parts_clip_replaces_the_one_before() {
    let (sandbox, speaker) = with_speaker();
    let frames = media::numbered(160, 90, BLUE, 10);
    let animation =
        Animation::new("160 90 5\nc 1 0 a\np 0 0 b\n").part("a", &frames).part("b", &frames);
    let clip = |hertz| Sound::tone(hertz, 10.0).wav();
    sandbox.write(
        "a.zip",
        animation.file("a/audio.wav", clip(440.0)).file("b/audio.wav", clip(990.0)).zip(),
    );
    let mut player = sandbox.play(&["a.zip"]);
    let sound = speaker.listen(3.0);
    sound.between(0.0, 0.4).assert_pitch(440.0);
    sound.between(2.6, 3.0).assert_pitch(990.0);
    assert!(sound.between(2.6, 3.0).peak() < 0.55, "the clips are mixed");
    player.stop();
}

#[test]
fn volume_makes_it_quieter() {
    let peak = |volume| {
        hear(&["--music", "a.wav", "--volume", volume], |it| write_tone(it, "a.wav", 440.0)).peak()
    };
    assert!((0.45..0.55).contains(&peak("100")));
    assert!((0.02..0.3).contains(&peak("50")));
}

#[test]
fn each_switch_keeps_the_sound_card_closed() {
    let cases = [
        (&["--audio-device", "none"][..], ("unrelated", "1")),
        (&[], ("persist.sys.bootanim.play_sound", "false")),
        (&[], ("ro.boot.bootreason", "Watchdog")),
    ];
    for (args, (property, value)) in cases {
        let (sandbox, speaker) = with_speaker();
        write_tone(&sandbox, "etc/bootplay/boot.wav", 440.0);
        sandbox.setprop(property, value);
        let mut player = sandbox.play(args);
        assert_eq!(player.wait_for_frames("logo", 8).count("audio-start"), 0);
        player.stop();
        assert_eq!(speaker.heard().seconds(), 0.0, "{property} {args:?}");
    }
}

#[test]
fn the_picture_plays_with_no_sound_card_a_stuck_one_or_broken_music() {
    let sandbox = Sandbox::new();
    write_video_with_track(&sandbox, "a.mp4", 660.0);
    let plays = |args: &[&str]| {
        let mut player = sandbox.play(&[&["a.mp4"], args].concat());
        assert_eq!(player.wait_for_frames("video", 4).count("fallback"), 0);
        player.stop()
    };
    plays(&[]);
    sandbox.write("broken.wav", "RIFF....WAVE");
    plays(&["--music", "broken.wav"]).says("broken.wav");
    // With its reader gone, the pipe behind this device blocks for ever.
    drop(Speaker::attach(&sandbox));
    plays(&[]);
}

#[test]
fn sound_that_is_cut_fades_out_instead_of_clicking() {
    let (sandbox, speaker) = with_speaker();
    write_tone(&sandbox, "music", 1000.0);
    let mut player = sandbox.play(&["--music", "music"]);
    let level = speaker.listen(0.3).peak();
    player.stop();
    wait_until("the sound has faded", || {
        let sound = speaker.heard().trimmed();
        let before_end = |ms: f64| sound.seconds() - ms / 1e3;
        let share = |ms| sound.between(before_end(ms), before_end(ms - 2.0)).peak() / level;
        share(33.0) > 0.95 && (0.4..0.6).contains(&share(15.0)) && share(3.0) < 0.2
    });
}
