//! What comes from phones besides a plain `bootanimation.zip`.

use super::*;

#[test]
fn samsungs_qmg_is_named_wherever_it_lies() {
    const QMG: &[u8] = b"QM\x0b\0\x80\0\xa0\0\x5a\0\0\0\0\0\0\0\x0a\0\x01\0";
    let sandbox = Sandbox::new();
    let module = Animation::default().file("system/media/bootsamsung.qmg", QMG);
    module.unpack(&sandbox.path("folder"));
    sandbox.write("module.zip", module.zip());
    sandbox.write("renamed.zip", QMG);
    for (name, file) in [("part.zip", "a"), ("frames.zip", "a/1.qmg")] {
        sandbox.write(name, Animation::new("8 8 10\np 0 0 a\n").file(file, QMG).zip());
    }
    for media in ["renamed.zip", "folder", "module.zip", "part.zip", "frames.zip"] {
        sandbox.run(&["check", media]).exits_with(1).prints("Samsung's QMG format");
    }
}

#[test]
fn a_modules_sound_plays_once_from_the_start_and_is_packed() {
    let inner =
        Animation::new("128 64 10\nc 2 0 a\nc 2 0 a\n").part("a", &numbered(128, 64, RED, 5));
    let module = |inner: &Animation| {
        Animation::default()
            .file("system/media/bootanimation.zip", inner.zip())
            .file("system/media/bootaudio.mp3", Sound::tone(440.0, 0.4).wav())
            .file("system/media/shutaudio.mp3", Sound::tone(880.0, 0.4).wav())
            .zip_with(zip::CompressionMethod::Deflated)
    };
    let sandbox = Sandbox::new();
    sandbox.write("module.zip", module(&inner));
    sandbox.run(&["pack", "module.zip", "--out", "packed.zip"]).succeeds();
    for media in ["module.zip", "packed.zip"] {
        let out = sandbox.path(&format!("{media}.mp4"));
        sandbox.run(&["render", media, "--out", arg(&out)]).succeeds();
        let sound = Sound::decode(&out);
        sound.between(0.05, 0.35).assert_pitch(440.0);
        assert!(sound.between(0.5, 1.9).is_silent(), "{media}");
    }

    sandbox.write("both.zip", module(&inner.file("a/audio.wav", Sound::tone(660.0, 0.1).wav())));
    sandbox.run(&["check", "both.zip"]).succeeds().prints("bootaudio.mp3: this sound is left out");
}
