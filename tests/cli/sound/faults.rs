//! Sounds that are cut short, damaged, or in a format that cannot be played.

use super::formats::{encode, pack_music};
use crate::support::media::{self, Animation};
use crate::support::*;

#[test]
fn every_command_warns_of_a_truncated_wav_and_plays_what_there_is() {
    let (sandbox, _speaker) = super::with_speaker();
    let cut = Sound::tone(440.0, 2.0).wav()[..44 + 96_001].to_vec();
    sandbox.write("cut.wav", &cut);
    let warning = "cut.wav: the sound is truncated: it has 96045 of at least 192044 bytes; copy";
    sandbox.run(&["check", "cut.wav"]).succeeds().prints(warning).prints("1.00 s");
    sandbox.run(&["check", "--strict", "cut.wav"]).exits_with(1);
    let (sound, said) = pack_music(&sandbox, "cut.wav");
    said.says(warning);
    assert_eq!(sound.0, Sound::tone(440.0, 1.0).0);
    sandbox.run(&["check", "--strict", "a.zip"]).succeeds();

    let animation = Animation::new("32 32 5\np 0 0 a\n").part("a", &[Picture::solid(32, 32, RED)]);
    sandbox.write("in.zip", animation.file("a/audio.wav", cut).zip());
    let of_clip = "in.zip/a/audio.wav: the sound is truncated";
    sandbox.run(&["check", "in.zip"]).succeeds().prints(of_clip);
    sandbox.run(&["pack", "in.zip", "--out", "out.zip"]).succeeds().prints(of_clip);
    for (music, warning) in [(&["--music", "cut.wav"][..], warning), (&[], of_clip)] {
        let render = [&["render", "in.zip", "--out", "out.mp4"], music].concat();
        let said = sandbox.run(&render).succeeds().says(warning);
        assert_eq!(said.stderr.matches("truncated").count(), 1, "{said}");
        let mut player = sandbox.play(&[&["in.zip"], music].concat());
        player.process.wait_for_stderr(warning);
        player.wait_for("audio-start");
        player.stop();
    }
}

#[test]
fn other_containers_that_state_their_length_are_held_to_it() {
    let sandbox = Sandbox::new();
    let cases = ["a.aiff", "a.flac", "a.mp3", "a.webm"].map(|name| (name, ""));
    for (name, options) in
        [("a.wav", "-rf64 always"), ("a.m4a", "-movflags +faststart")].into_iter().chain(cases)
    {
        let whole = encode(&sandbox, name, options);
        sandbox.run(&["check", "--strict", name]).succeeds();
        sandbox.write(name, &whole[..whole.len() * 2 / 3]);
        sandbox.run(&["check", name]).succeeds().prints("truncated").prints("with 1 warning");
        let (sound, said) = pack_music(&sandbox, name);
        said.says("truncated");
        assert!((0.9..1.6).contains(&sound.seconds()), "{name}: {} s", sound.seconds());
    }
    let whole = encode(&sandbox, "index-last.m4a", "");
    sandbox.write("index-last.m4a", &whole[..whole.len() / 2]);
    sandbox.run(&["check", "index-last.m4a"]).exits_with(1).prints("index (moov) is missing");
}

#[test]
fn a_length_that_was_left_open_and_padding_at_the_end_are_no_faults() {
    let sandbox = Sandbox::new();
    let is_whole = |bytes: &[u8]| {
        sandbox.write("sound", bytes);
        sandbox.run(&["check", "--strict", "sound"]).succeeds().prints("sound, 2.0");
    };
    // As ffmpeg, sox, arecord, GStreamer and many recorders leave it.
    for length in [u32::MAX, 0x7fff_f000, 0x8000_0000, 0x7fff_0000, 0] {
        let mut wav = Sound::tone(440.0, 2.0).wav();
        wav[4..8].copy_from_slice(&length.saturating_add(36).to_le_bytes());
        wav[40..44].copy_from_slice(&length.to_le_bytes());
        is_whole(&wav);
    }
    for format in ["-f wav -rf64 always", "-f aiff", "-f flac", "-f webm"] {
        is_whole(&encode(&sandbox, "piped", &format!("{format} -seekable 0")));
    }
    is_whole(&[encode(&sandbox, "a.webm", ""), vec![0; 100_000]].concat());
}

#[test]
fn what_cannot_be_played_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("silent.mp4", media::video(2, 10));
    sandbox.write("empty.wav", "");
    let encoded = [
        ("a.ac3", "", "AC-3"),
        ("ac3.mp4", "-c:a ac3", "no decoder for AC-3"),
        ("gsm.wav", "-c:a gsm_ms -ar 8000 -ac 1", "no decoder for GSM"),
        ("a.wma", "", "WMA"),
        ("a.spx", "", "Speex"),
        ("a.avi", "", "AVI"),
    ];
    let encoded = encoded.map(|(name, options, cause)| {
        encode(&sandbox, name, options);
        (name, cause)
    });
    for (name, cause) in
        [("silent.mp4", "no sound track"), ("empty.wav", "empty")].into_iter().chain(encoded)
    {
        let pack = ["pack", "silent.mp4", "--music", name, "--out", "a.zip"];
        sandbox
            .run(&pack)
            .exits_with(1)
            .says(&format!("{name}: cannot play the sound"))
            .says(cause);
    }
    sandbox.run(&["check", "a.ac3"]).exits_with(1).prints("AC-3; save it as WAV");
}

#[test]
fn damage_is_told_and_never_ends_in_a_crash() {
    let sandbox = Sandbox::new();
    let mut file = encode(&sandbox, "a.m4a", "");
    file[8000..10_000].fill(0x55);
    sandbox.write("a.m4a", file);
    sandbox.run(&["check", "a.m4a"]).succeeds().prints("the sound is damaged at");

    let mut seed = 1u64;
    let mut random = move || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 33) as usize
    };
    for name in ["a.m4a", "b.m4a", "a.aac", "a.opus", "a.webm", "a.aiff", "a.wav"] {
        let options = if name == "b.m4a" { "-ac 6 -movflags +faststart" } else { "" };
        let whole = encode(&sandbox, name, &format!("-t 0.2 {options}"));
        for round in 0..12 {
            let (mut file, reach) = (whole.clone(), [64, 1000, whole.len()][round % 3]);
            (0..6).for_each(|_| file[random() % reach] = [0, 0xff, random() as u8][random() % 3]);
            sandbox.write("logo.png", Picture::solid(2, 2, RED).png());
            sandbox.write(name, file);
            let outcome = sandbox.run(&["pack", "logo.png", "--music", name, "--out", "a.zip"]);
            assert!(outcome.code == 0 || outcome.code == 1, "{name}, round {round}: {outcome}");
        }
    }
}
