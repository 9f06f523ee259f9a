//! `doctor` names the music only if it would be heard.

use crate::support::media::{Animation, Video};
use crate::support::*;

fn tone() -> Sound {
    Sound::tone(440.0, 0.2)
}

/// The music's file name, or the reason for none. The text has to agree.
#[track_caller]
fn music(sandbox: &Sandbox, options: &[&str]) -> Result<String, String> {
    let run = |format: &[&str]| {
        sandbox.run(&[&["doctor", "--display", "headless"], options, format].concat()).succeeds()
    };
    let sound = &run(&["--json"]).json()["sound"];
    let Some(path) = sound["music"].as_str() else {
        let reason = sound["why_no_music"].as_str().unwrap();
        run(&[]).prints(&format!("music: none ({reason})"));
        return Err(reason.to_owned());
    };
    run(&[]).prints(&format!("music: {path}\n"));
    Ok(path.rsplit('/').next().unwrap().to_owned())
}

#[test]
fn found_music_gives_way_to_the_sound_of_what_plays_and_chosen_music_does_not() {
    let frames = media::numbered(160, 90, GREEN, 3);
    let animation = Animation::new("160 90 30\np 0 0 a\n").part("a", &frames);
    for (name, content) in [
        ("boot.mp4", Video::new(&frames, 15).sound(&tone()).encode()),
        ("boot.zip", animation.file("a/audio.wav", tone().wav()).zip()),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(&format!("etc/bootplay/{name}"), content);
        sandbox.write("etc/bootplay/boot.wav", tone().wav());
        sandbox.write("chosen.wav", tone().wav());
        assert_eq!(music(&sandbox, &[]).unwrap_err(), "the media has a sound of its own");
        assert_eq!(music(&sandbox, &["--music", "chosen.wav"]).unwrap(), "chosen.wav");
        sandbox.write("data/local/bootanimation.zip", media::zip(3, 30));
        assert_eq!(music(&sandbox, &[]).unwrap(), "boot.wav");
    }
}

#[test]
fn there_is_no_music_when_sound_is_off_or_the_file_is_damaged() {
    let sandbox = Sandbox::new();
    sandbox.write("etc/bootplay/boot.wav", tone().wav());
    assert_eq!(music(&sandbox, &["--audio-device", "none"]).unwrap_err(), "sound is off");
    assert_eq!(music(&sandbox, &["--enable=false"]).unwrap_err(), "nothing plays");
    assert!(music(&sandbox, &["--music", "absent.wav"]).unwrap_err().contains("no such file"));
    sandbox.write("etc/bootplay/boot.wav", "not a sound");
    assert!(music(&sandbox, &[]).is_err());
    sandbox.setprop("persist.sys.bootanim.play_sound", "0");
    assert_eq!(music(&sandbox, &[]).unwrap_err(), "sound is off");
}

#[test]
fn music_has_any_sounds_extension_and_exact_names_come_first() {
    let sandbox = Sandbox::new();
    // Each beats those before it.
    for path in [
        "oem/media/boot.mp3",
        "etc/bootplay/boot.aiff",
        "etc/bootplay/Boot.M4A",
        "etc/bootplay/boot-music.opus",
        "etc/bootplay/boot.mp3.mp3",
        "system/media/bootaudio.mp3",
    ] {
        sandbox.write(path, tone().wav());
        assert_eq!(music(&sandbox, &[]).unwrap(), path.rsplit('/').next().unwrap());
    }
    sandbox.write("etc/bootplay/Shutdown.mp3", tone().wav());
    assert_eq!(music(&sandbox, &["--shutdown"]).unwrap(), "Shutdown.mp3");
}
