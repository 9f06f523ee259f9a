//! Ten times the sound takes no more memory.

use crate::support::media::{self, Animation};
use crate::support::*;

/// Far less than 270 s of any of these sounds.
const LEEWAY_MIB: f64 = 8.0;

/// `prepare` writes the inputs, with a sound of so many seconds.
#[track_caller]
fn assert_flat(commands: &[&str], prepare: impl Fn(&Sandbox, &str)) {
    let [short, long] = ["30", "300"].map(|seconds| {
        let sandbox = Sandbox::new();
        sandbox.write("logo.png", Picture::solid(32, 32, RED).png());
        prepare(&sandbox, seconds);
        let measure = |command: &&str| {
            let (outcome, peak) = sandbox.run_measured(&Vec::from_iter(command.split(' ')));
            outcome.succeeds();
            peak
        };
        Vec::from_iter(commands.iter().map(measure))
    });
    for ((command, short), long) in commands.iter().zip(short).zip(long) {
        assert!(long < short + LEEWAY_MIB, "{command}: {short:.0} MiB, and then {long:.0}");
    }
}

fn write_tone(sandbox: &Sandbox, name: &str, seconds: &str, options: &[&str]) {
    let tone = ["-f", "lavfi", "-i", "sine=440:r=22050"];
    media::ffmpeg(
        &[&tone, options, &["-t", seconds, "-ac", "2", arg(&sandbox.path(name))]].concat(),
    );
}

#[test]
fn music_and_clips_are_streamed_whether_copied_or_converted() {
    let commands = [
        "pack logo.png --music in/a/audio.wav --out a.zip",
        "pack logo.png --music music.aiff --out b.zip",
        "pack in --out c.zip",
        "pack c.zip --out d.zip",
        "check music.aiff",
        "check c.zip",
    ];
    assert_flat(&commands, |sandbox, seconds| {
        let animation = Animation::new("2 2 1\np 0 0 a\n").part("a", &[Picture::solid(2, 2, RED)]);
        animation.unpack(&sandbox.path("in"));
        write_tone(sandbox, "in/a/audio.wav", seconds, &[]);
        write_tone(sandbox, "music.aiff", seconds, &[]);
    });
}

#[test]
fn a_videos_track_and_rendered_music_are_streamed() {
    let commands = ["pack in.mkv --out a.zip", "render in.mkv --music in.mkv --out a.mp4"];
    assert_flat(&commands, |sandbox, seconds| {
        let picture = ["-f", "lavfi", "-i", "color=s=32x32:r=1", "-c:a", "flac"];
        write_tone(sandbox, "in.mkv", seconds, &picture);
    });
}

#[test]
fn a_conversion_gives_the_plainest_wav_and_leaves_no_other_file() {
    let (sandbox, wav) = (Sandbox::new(), Sound::tone(440.0, 0.5).wav());
    media::ffmpeg(&["-i", arg(&sandbox.write("a.wav", &wav)), arg(&sandbox.path("in/a.flac"))]);
    sandbox.write("logo.png", Picture::solid(2, 2, RED).png());
    let before = files_in(sandbox.root()).len();
    for music in ["a.wav", "in/a.flac"] {
        let packed = super::pack(&sandbox, &["logo.png", "--music", music]);
        assert!(super::file(&packed, "part0/audio.wav") == wav, "{music}");
    }
    assert_eq!(files_in(sandbox.root()).len(), before + 1);
}
