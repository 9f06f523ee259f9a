//! Every format of sound comes out as ffmpeg hears it. `pack` shows what the decoders give.

use std::io::{Cursor, Read};

use crate::support::media::{self, Animation};
use crate::support::*;

/// Two seconds that never repeat, so that a sound which is out of step is unlike its original.
const CHIRPS: &str = "aevalsrc=0.3*sin(2*PI*(300+200*t)*t)|0.3*sin(2*PI*(700+90*t)*t):d=2:s=48000";

/// Writes `name`: the chirps after ffmpeg's `options`, which may name more inputs.
pub fn encode(sandbox: &Sandbox, name: &str, options: &str) -> Vec<u8> {
    let mut ffmpeg = sandbox.program("ffmpeg");
    ffmpeg.args(["-v", "error", "-y", "-f", "lavfi", "-i", CHIRPS]);
    Process::run(ffmpeg.args(options.split_whitespace()).arg(name)).succeeds();
    sandbox.read(name)
}

/// Packs it into `packed.wav`, and returns that and what was said.
#[track_caller]
pub fn pack_music(sandbox: &Sandbox, name: &str) -> (Sound, Outcome) {
    sandbox.write("logo.png", Picture::solid(2, 2, RED).png());
    let said = sandbox.run(&["pack", "logo.png", "--music", name, "--out", "a.zip"]).succeeds();
    (packed_sound(sandbox), said)
}

/// The first part's sound in `a.zip`.
#[track_caller]
pub fn packed_sound(sandbox: &Sandbox) -> Sound {
    let (mut zip, mut wav) =
        (zip::ZipArchive::new(Cursor::new(sandbox.read("a.zip"))).unwrap(), Vec::new());
    zip.by_name("part0/audio.wav").unwrap().read_to_end(&mut wav).unwrap();
    Sound::decode(&sandbox.write("packed.wav", wav))
}

#[track_caller]
fn assert_alike(ours: &Sound, theirs: &Sound, what: &str) {
    let error = ours.minus(theirs).loudness() / theirs.loudness();
    assert!(error < 0.03, "{what}: it differs by {error}");
}

/// Its length is `seconds`, or ffmpeg's where the file cannot state one.
#[track_caller]
fn assert_like_ffmpeg(sandbox: &Sandbox, name: &str, seconds: Option<f64>) {
    let ((ours, said), theirs) = (pack_music(sandbox, name), Sound::decode(&sandbox.path(name)));
    assert_eq!(said.stderr, "", "{name}");
    assert_alike(&ours, &theirs, name);
    let (expected, leeway) = seconds.map_or((theirs.seconds(), 0.02), |seconds| (seconds, 0.001));
    assert!((ours.seconds() - expected).abs() < leeway, "{name}: {} s", ours.seconds());
    let report = sandbox.run(&["check", "--strict", "--json", name]).succeeds().json();
    if report["kind"] != "video" {
        let checked = report["sound"]["seconds"].as_f64().unwrap();
        assert!((checked - ours.seconds()).abs() < 0.002, "{name}: {report}");
    }
}

#[test]
fn mp4_and_aac() {
    let sandbox = Sandbox::new();
    sandbox.write("cover.png", Picture::solid(16, 16, RED).png());
    let cover = "-i cover.png -map 0 -map 1 -c:v png -disposition:v attached_pic";
    let fragments = "-movflags frag_keyframe+empty_moov -frag_duration 500000";
    for (name, options, seconds) in [
        ("aac.m4a", "-ar 44100", Some(2.0)),
        ("index-first.m4a", "-movflags +faststart -ar 22050 -ac 1", Some(2.0)),
        ("cover.m4a", cover, Some(2.0)),
        ("fragments.m4a", fragments, None),
        ("alac.m4a", "-c:a alac -ar 96000", Some(2.0)),
        ("alac.mov", "-c:a alac", Some(2.0)),
        ("big-endian.mov", "-c:a pcm_s24be", Some(2.0)),
        ("little-endian.mov", "-c:a pcm_s24le", Some(2.0)),
        ("plain.aac", "", None),
        ("tagged.aac", "-write_id3v2 1 -metadata title=Boot -ar 16000", None),
        ("main-profile.aac", "-profile:a aac_main", None),
    ] {
        encode(&sandbox, name, options);
        assert_like_ffmpeg(&sandbox, name, seconds);
    }

    let (whole, cut) = (sandbox.path("aac.m4a"), sandbox.path("cut.m4a"));
    media::ffmpeg(&["-ss", "0.7", "-i", arg(&whole), "-c", "copy", arg(&cut)]);
    assert_like_ffmpeg(&sandbox, "cut.m4a", Some(1.3));
}

#[test]
fn opus_wav_aiff_and_matroska() {
    let sandbox = Sandbox::new();
    for (name, options, seconds) in [
        ("a.opus", "", Some(2.0)),
        ("long-packets.opus", "-frame_duration 120 -ac 1", Some(2.0)),
        ("opus.mp4", "-c:a libopus", Some(2.0)),
        ("opus.webm", "", None),
        ("vorbis.mka", "", None),
        ("flac.mka", "-c:a flac", Some(2.0)),
        ("a.aiff", "-ar 44100 -write_id3v2 1 -metadata title=Boot", Some(2.0)),
        ("24-bit.aiff", "-c:a pcm_s24be", Some(2.0)),
        ("little-endian.aifc", "-c:a pcm_s16le", Some(2.0)),
        ("float.aifc", "-c:a pcm_f32be", Some(2.0)),
        ("adpcm.aifc", "-c:a adpcm_ima_qt", None),
        ("alac.caf", "-c:a alac", Some(2.0)),
        ("mp3.wav", "-c:a libmp3lame", None),
        ("rf64.wav", "-rf64 always", Some(2.0)),
    ] {
        encode(&sandbox, name, options);
        assert_like_ffmpeg(&sandbox, name, seconds);
    }
    assert!(sandbox.read("packed.wav").starts_with(b"RIFF"), "Android does not read RF64");
}

#[test]
fn an_opus_header_sets_the_gain() {
    let sandbox = Sandbox::new();
    let mut file = encode(&sandbox, "a.webm", "-write_crc32 0");
    let full = pack_music(&sandbox, "a.webm").0.loudness();
    let header = file.windows(8).position(|bytes| bytes == b"OpusHead").unwrap();
    file[header + 16..][..2].copy_from_slice(&(-20 * 256i16).to_le_bytes());
    sandbox.write("a.webm", file);
    let share = pack_music(&sandbox, "a.webm").0.loudness() / full;
    assert!((share - 0.1).abs() < 0.001, "{share}");
}

#[test]
fn apples_tag_for_the_encoders_delay_is_honoured() {
    let sandbox = Sandbox::new();
    let span = "-use_editlist 0 -metadata comment=".to_owned() + &"x".repeat(100);
    let mut file = encode(&sandbox, "a.m4a", &span);
    let atom =
        |name: &[u8], body: &[u8]| [&(body.len() as u32 + 8).to_be_bytes(), name, body].concat();
    // It takes the comment's place, and is as long: a delay of 1024, and 96000 samples.
    let fields = format!("\0\0\0\x01\0\0\0\0{:52}", " 00000000 00000400 00000100 0000000000017700");
    let (mean, name) =
        (atom(b"mean", b"\0\0\0\0com.apple.iTunes"), atom(b"name", b"\0\0\0\0iTunSMPB"));
    let tag = atom(b"----", &[mean, name, atom(b"data", fields.as_bytes())].concat());
    let start = file.windows(4).position(|bytes| bytes == b"\xa9cmt").unwrap() - 4;
    file[start..][..124].copy_from_slice(&tag);
    sandbox.write("a.m4a", file);
    assert_like_ffmpeg(&sandbox, "a.m4a", Some(2.0));
}

#[test]
fn he_aac_has_its_full_rate() {
    let sandbox = Sandbox::new();
    let mut file = encode(&sandbox, "a.m4a", "-ar 24000");
    // ffmpeg has no encoder for it, so the config of LC is changed to announce SBR at 48 kHz.
    let config = file.windows(5).position(|it| it == [0x13, 0x10, 0x56, 0xe5, 0x00]).unwrap();
    file[config + 4] = 0x98;
    sandbox.write("a.m4a", file);
    assert_like_ffmpeg(&sandbox, "a.m4a", Some(2.0));
    sandbox.run(&["check", "a.m4a"]).prints("2.00 s, 48000 Hz");
}

#[test]
fn surround_sound_keeps_its_left_and_its_centre() {
    let sandbox = Sandbox::new();
    let surround = "-af pan=5.1|FL=c0|FC=c1|FR=0.5*c0|BR=0.7*c1";
    encode(&sandbox, "a.flac", surround);
    let expected = pack_music(&sandbox, "a.flac").0;
    for name in ["a.m4a", "a.aac", "a.opus", "a.aiff"] {
        encode(&sandbox, name, &format!("{surround} -b:a 768k"));
        let delay = if name == "a.aac" { 1024 } else { 0 };
        let ours = Sound(pack_music(&sandbox, name).0.0[delay..].to_vec());
        assert_alike(&ours.between(0.1, 1.9), &expected.between(0.1, 1.9), name);
    }
}

#[test]
fn a_video_gives_its_default_track_and_check_calls_only_the_pictureless_a_sound() {
    let sandbox = Sandbox::new();
    let tracks = "-f lavfi -i color=s=32x32:d=2 -f lavfi -i sine=880:d=2 -map 1 -map 0 -map 2 \
        -disposition:a:0 0 -disposition:a:1 default";
    for name in ["video.mp4", "video.mkv"] {
        encode(&sandbox, name, tracks);
        pack_music(&sandbox, name).0.assert_pitch(880.0);
        assert_eq!(sandbox.run(&["check", "--json", name]).json()["kind"], "video");
    }
    for (name, options) in [("a.mp4", ""), ("b.mp4", "-brand mp42"), ("a.mov", ""), ("a.webm", "")]
    {
        encode(&sandbox, name, options);
        sandbox.run(&["check", name]).succeeds().prints(": sound, 2.0");
    }
}

#[test]
fn a_parts_clip_may_be_in_any_format() {
    let sandbox = Sandbox::new();
    let animation = Animation::new("32 32 1\nc 1 0 a\n").part("a", &[Picture::solid(32, 32, RED)]);
    for name in ["clip.m4a", "clip.opus"] {
        let clip = encode(&sandbox, name, "-f lavfi -i sine=660:d=1 -map 1");
        sandbox.write("in.zip", animation.clone().file("a/audio.wav", clip).zip());
        sandbox.run(&["check", "in.zip"]).succeeds().prints("Android plays only WAV");
        sandbox.run(&["pack", "in.zip", "--out", "out.zip"]).succeeds().prints("converted");
        sandbox.run(&["check", "--strict", "out.zip"]).succeeds();
        for args in [&["in.zip"][..], &["out.zip"], &["in.zip", "--music", name]] {
            sandbox.run(&[&["render", "--out", "out.mp4"], args].concat()).succeeds();
            Sound::decode(&sandbox.path("out.mp4")).assert_pitch(660.0);
        }
    }
}
