//! Beside a hardware decoder, the built-in decoders take the sound track, and keep it in step.

use crate::support::media::{self, Video};
use crate::support::*;

/// Makes sysfs show a GPU that has a decoder.
const WITH_DECODER: &str = "mount -t tmpfs none /sys/class && device=/sys/class/drm/renderD128/device \
    && mkdir -p $device && ln -s i915 $device/driver";

fn with_decoder(sandbox: &Sandbox, args: &[&str]) -> Outcome {
    let mut command = sandbox.program(args[0]);
    after_mounting(command.args(&args[1..]), WITH_DECODER);
    Process::run(command.env("BOOTPLAY_LOG", "debug"))
}

#[test]
#[ignore = "needs mount namespaces"]
fn each_codec_is_heard_when_gstreamers_own_decoder_would_be() {
    let sandbox = Sandbox::new();
    let frames = media::numbered(64, 32, RED, 15);
    let beep = Sound::silence(0.5).then(Sound::tone(1000.0, 0.5)).then(Sound::silence(0.5));
    // With the second at which the beep is due, where the container can say so exactly.
    let cases = [
        ("-c:a aac", Some(0.5)),
        ("-c:a aac -ar 22050 -ac 2", Some(0.5)),
        ("-c:a aac -ar 44100 -af asetpts=PTS+0.25/TB", Some(0.75)),
        ("-c:a libmp3lame -ar 44100", Some(0.5)),
        ("-c:a flac -strict -2", Some(0.5)),
        ("-c:a flac -f matroska", Some(0.5)),
        ("-c:a libvorbis -f matroska", None),
        ("-c:a aac -f mpegts", None),
    ];
    for (options, due) in cases {
        let words: Vec<_> = options.split(' ').collect();
        sandbox.write("a", Video::new(&frames, 10).sound(&beep).options(&words).encode());
        sandbox.run(&["render", "a", "--out", "theirs.mp4"]).succeeds();
        let render = [BINARY, "render", "a", "--root", ".", "--out", "ours.mp4"];
        with_decoder(&sandbox, &render).succeeds().says("decoding with bootplayaudiodec");

        let [ours, theirs] = ["ours.mp4", "theirs.mp4"].map(|it| Sound::decode(&sandbox.path(it)));
        let onset = |sound: &Sound| {
            let loud = sound.0.iter().position(|sample| sample.unsigned_abs() > 4000);
            loud.unwrap_or_else(|| panic!("silence with {options}")) as f64 / f64::from(Sound::RATE)
        };
        let (heard, due) = (onset(&ours), due.unwrap_or_else(|| onset(&theirs)));
        assert!((heard - due).abs() < 0.003, "{options}: at {heard} s, not {due}");
        let [ours, theirs] = [ours, theirs].map(|sound| sound.between(due + 0.1, due + 0.4));
        ours.assert_pitch(1000.0);
        assert!((ours.loudness() / theirs.loudness() - 1.0).abs() < 0.02, "{options}");
    }
}
