//! Sound of any rate arrives with nothing false within 80 dB, on every way out of the program.

use super::formats::packed_sound;
use crate::support::*;

/// What a player must keep of [`tones`].
const HERTZ: f64 = 3000.0;

/// An input for ffmpeg. Where the rate allows, it also has a tone that must not come down to 18 kHz.
fn tones(rate: u32, seconds: f64) -> String {
    let ultrasound = if rate > 60_000 { "+0.4*sin(2*PI*30000*t)" } else { "" };
    format!("-f lavfi -i aevalsrc=0.5*sin(2*PI*{HERTZ}*t){ultrasound}:s={rate}:d={seconds}")
}

fn video(rate: u32, seconds: f64) -> String {
    format!("-f lavfi -i color=s=64x48:r=10:d={seconds} {} -c:v libx264", tones(rate, seconds))
}

fn ffmpeg(sandbox: &Sandbox, args: &str) {
    Process::run(sandbox.program("ffmpeg").args(["-v", "error", "-y"]).args(args.split(' ')))
        .succeeds();
}

fn pack(sandbox: &Sandbox, video: &str) -> Sound {
    assert_eq!(sandbox.run(&["pack", video, "--out", "a.zip"]).succeeds().stderr, "");
    packed_sound(sandbox)
}

/// A busy machine makes the sound jump now and then, so this waits for one clean stretch.
#[track_caller]
fn assert_plays_cleanly(sandbox: &Sandbox, card_rate: u32, args: &[&str]) {
    let speaker = Speaker::with_rate(sandbox, card_rate);
    let mut player = sandbox.play(args);
    // The recording is read as if it had our rate.
    let hertz = HERTZ * f64::from(Sound::RATE) / f64::from(card_rate);
    let cleanest = speaker.listen(0.5).impurities(hertz).into_iter().fold(0.0, f64::min);
    assert!(cleanest < -80.0, "{args:?} at {card_rate} Hz: {cleanest} dB");
    assert_eq!(player.stop().stderr, "");
}

#[test]
fn music_and_a_videos_track_reach_alsa_clean() {
    for (input, name) in [
        (format!("{} -c:a pcm_s24le", tones(44_100, 5.0)), "a.wav"),
        (tones(96_000, 5.0), "a.flac"),
        (format!("{} -c:a flac", video(22_050, 5.0)), "a.mkv"),
    ] {
        let sandbox = Sandbox::new();
        ffmpeg(&sandbox, &format!("{input} {name}"));
        let args = if name == "a.mkv" { &[name][..] } else { &["--music", name] };
        assert_plays_cleanly(&sandbox, Sound::RATE, args);
    }
}

#[test]
fn a_card_that_lacks_our_rate_is_not_left_to_alsas_resampling() {
    for card_rate in [44_100, 16_000] {
        let sandbox = Sandbox::new();
        sandbox.write("a.wav", Sound::tone(HERTZ, 10.0).wav());
        assert_plays_cleanly(&sandbox, card_rate, &["--music", "a.wav"]);
    }
}

#[test]
fn pack_keeps_a_track_clean_in_step_and_as_long_as_it_is() {
    let sandbox = Sandbox::new();
    let ideal = Sound::tone(HERTZ, 0.3);
    for (rate, codec) in
        [(8000, "flac"), (44_100, "pcm_f32le"), (44_101, "pcm_s24le"), (192_000, "flac")]
    {
        ffmpeg(&sandbox, &format!("{} -c:a {codec} a.mkv", video(rate, 0.3)));
        let sound = pack(&sandbox, "a.mkv");
        assert_eq!(sound.seconds(), 0.3, "{rate}");
        let worst =
            sound.between(0.02, 0.28).impurities(HERTZ).into_iter().fold(f64::MIN, f64::max);
        assert!(worst < -80.0, "{rate}: {worst} dB");
        // A tenth of a sample late would be 0.04, and a tail that is cut off would be more.
        let error = sound.minus(&ideal).loudness() / ideal.loudness();
        assert!(error < 0.03, "{rate}: it differs by {error}");
    }
}

#[test]
fn a_resampled_track_keeps_its_place_across_a_gap() {
    let sandbox = Sandbox::new();
    let gap = "asetnsamples=4410,aselect=not(between(t\\,0.15\\,0.45))";
    ffmpeg(&sandbox, &format!("{} -af {gap} -c:a pcm_s16le a.mkv", video(44_100, 0.7)));
    let ideal = Sound::tone(HERTZ, 0.2).then(Sound::silence(0.3)).then(Sound::tone(HERTZ, 0.2));
    let sound = pack(&sandbox, "a.mkv");
    let error = sound.minus(&ideal).loudness() / ideal.loudness();
    assert!(sound.seconds() == 0.7 && error < 0.03, "it differs by {error}");
}

#[test]
fn a_track_stays_clean_where_its_rate_changes() {
    let sandbox = Sandbox::new();
    let mut joined = Vec::new();
    for rate in [44_100, 32_000] {
        ffmpeg(
            &sandbox,
            &format!("{} -b:a 320k -write_xing 0 -id3v2_version 0 a.mp3", tones(rate, 0.5)),
        );
        joined.extend(sandbox.read("a.mp3"));
    }
    sandbox.write("a.mp3", joined);
    ffmpeg(&sandbox, "-f lavfi -i color=s=64x48:r=10:d=1 -i a.mp3 -c:v libx264 -c:a copy a.mkv");
    let sound = pack(&sandbox, "a.mkv");
    // MP3 has noise of its own, so only the first image of each rate is looked for.
    for (start, image) in [(0.15, 6900.0), (0.75, 19_000.0)] {
        let stretch = sound.between(start, start + 0.2);
        let level = stretch.level_of(image) - stretch.level_of(HERTZ);
        assert!(stretch.level_of(HERTZ) > -7.0 && level < -80.0, "{image} Hz at {level} dB");
    }
}

#[test]
fn render_adds_no_image_and_no_alias() {
    let sandbox = Sandbox::new();
    sandbox.write("a.zip", media::zip(5, 10));
    // AAC has noise of its own, so only the strongest false tone of each rate is looked for.
    for (rate, false_tone) in [(44_100, 6900.0), (96_000, 18_000.0)] {
        ffmpeg(&sandbox, &format!("{} a.flac", tones(rate, 0.5)));
        sandbox.run(&["render", "a.zip", "--music", "a.flac", "--out", "a.mp4"]).succeeds();
        let sound = Sound::decode(&sandbox.path("a.mp4")).between(0.1, 0.4);
        let level = sound.level_of(false_tone) - sound.level_of(HERTZ);
        assert!(sound.level_of(HERTZ) > -7.0 && level < -80.0, "{rate}: {level} dB");
    }
}

#[test]
fn a_video_whose_track_claims_an_absurd_rate_plays_without_it() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, &format!("{} -c:a pcm_s16le -write_crc32 0 a.mkv", video(44_100, 1.0)));
    let (mut bytes, stated) = (sandbox.read("a.mkv"), 44_100f64.to_be_bytes());
    let place = bytes.windows(8).position(|field| field == stated).unwrap();
    for rate in [7f64, 2e9] {
        bytes[place..place + 8].copy_from_slice(&rate.to_be_bytes());
        sandbox.write("a.mkv", &bytes);
        let mut player = sandbox.play(&["a.mkv", "--at-end=loop"]);
        // On a busy machine the first pictures come before the sound's thread has run.
        player.process.wait_for_stderr(&format!("claims {rate} samples a second"));
        let shown_before = player.trace().shown("video").len();
        assert_eq!(player.wait_for_frames("video", shown_before + 2).count("fallback"), 0);
        player.stop().says("without its sound");
    }
}
