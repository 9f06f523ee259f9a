//! What `play` and `doctor` say of files in `/etc/bootplay` that are not used.

use std::os::unix::fs::symlink;

use super::set_ups::{device, doctor};
use crate::support::*;

#[test]
fn doctor_lists_every_unused_file_with_its_reason_and_no_other() {
    let sandbox = device(
        "boot.mp4->videos/intro.mp4, videos/intro.mp4=video, boot.png=image, boot.mp3=sound, \
         bootanim.rc=text, build.prop=text, bootplay.toml=text, link.mp4->/gone.mp4, a.zip=zip, \
         b.zip=zip, boot.zip=zip, boot.jpg=image, boot.opus=sound, song.wav=sound, \
         notes.txt=text, shutdown.zip=zip, boot.mp4.bak=video, .DS_Store=text, bad.mp4=text",
    );
    let expected = [
        (".DS_Store", "hidden", false),
        ("a.zip", "not the only playable file", false),
        ("b.zip", "not the only playable file", false),
        ("bad.mp4", "not a zip", true),
        ("boot.jpg", "poster", false),
        ("boot.mp4.bak", "backup", false),
        ("boot.opus", "boot.mp3 comes before it", false),
        ("boot.zip", "boot.mp4 comes before it", false),
        ("bootplay.toml", "settings are not read from here", true),
        ("link.mp4", "dangling link: /gone.mp4", true),
        ("notes.txt", "not a zip", false),
        ("shutdown.zip", "for the shutdown", false),
        ("song.wav", "not named as boot music", false),
    ];
    let report = doctor(&sandbox, &[]);
    let text = sandbox.run(&["doctor", "--display", "headless"]).succeeds().stdout;
    assert_eq!(report["unused"].as_array().unwrap().len(), expected.len(), "{report:#}");
    for (name, reason, is_problem) in expected {
        let path = sandbox.root().join("etc/bootplay").join(name);
        let about = |list: &str| {
            let all = report[list].as_array().unwrap().iter();
            all.filter(|it| it["file"] == arg(&path)).collect::<Vec<_>>()
        };
        let given = about("unused")[0]["reason"].as_str().unwrap();
        assert!(given.contains(reason), "{name}: {given}");
        assert!(text.contains(&format!("{name}: {given}")), "{name} is not in {text}");
        assert_eq!(about("problems").len(), usize::from(is_problem), "{name}: {report:#}");
    }
}

#[test]
fn the_player_says_why_the_logo_plays() {
    for (files, reason) in [
        ("a.zip=zip, b.zip=zip", "b.zip: it is not named as boot media"),
        ("intro.mp4=text", "intro.mp4: not a zip"),
        ("boot.mp4->/gone.mp4", "boot.mp4: it is a dangling link"),
        ("intro.mp4->intro.mp4", "intro.mp4: it is a dangling link"),
        ("song.mp3=sound", "rename it to boot.mp3"),
        ("shutdown.zip=zip", "it is for the shutdown"),
        ("boot.wav=sound", "holds no usable boot media"),
        ("bootplay.toml=text", "settings are not read from here"),
        ("desc.txt=text, part0/0.png=image", "desc.txt: "),
        ("/etc/bootplay=zip", "it is a file, not a folder"),
        ("/etc/bootplay->/gone", "bootplay: it is a dangling link"),
        ("1=image, 2=image, 3=image, 4=image, 5=image, 6=image", "bootplay doctor lists all"),
    ] {
        let sandbox = device(files);
        let mut player = sandbox.play(&[]);
        player.wait_for_frames("logo", 1);
        player.process.wait_for_stderr(reason);
        player.stop();
    }
}

#[test]
fn a_fresh_installation_and_a_tidy_one_draw_no_word() {
    for files in [
        "bootanim.rc=text",
        "intro.zip=zip",
        "boot.zip=zip, shutdown.zip=zip, a.txt=text",
        "README=text, /oem/media/bootanimation.zip=zip",
    ] {
        let sandbox = device(files);
        let mut player = sandbox.play(&["--no-fallback"]);
        player.wait_for("frame");
        assert_eq!(player.stop().stderr, "", "{files}");
    }
}

#[test]
fn losing_to_a_later_folder_is_not_silent() {
    for name in ["Boot.zip", "my intro.zip"] {
        let sandbox = device(&format!("{name}=zip, /usr/share/bootplay/bootanimation.zip=zip"));
        let mut player = sandbox.play(&[]);
        player.wait_for("frame");
        player.stop().says(&format!("{name}: it does not play")).says("to bootanimation.zip");
    }
}

#[test]
fn a_folder_and_music_do_not_lose_in_silence_either() {
    let vendors = "/oem/media/bootanimation.zip=zip, /oem/media/boot.wav=sound";
    let problems =
        doctor(&device(&format!("mine=folder, boot.mp3=sound, {vendors}")), &[])["problems"]
            .to_string();
    assert_eq!(problems.matches("has a name that is tried first").count(), 2, "{problems}");
}

#[test]
fn beside_an_animation_that_is_unpacked_in_place_other_files_are_still_unused() {
    let sandbox =
        device("part0/0.png->/opt/a.png, /opt/a.png=image, song.mp3=sound, shutdown.zip=zip");
    sandbox.write("etc/bootplay/desc.txt", "8 8 1\np 0 0 part0\n");
    sandbox.write("etc/bootplay/part0/audio.wav", "no sound");
    let report = doctor(&sandbox, &[]);
    assert_eq!(report["media"][0]["status"], "plays", "{report:#}");
    let unused = report["unused"].as_array().unwrap().iter();
    let names = unused.map(|it| it["file"].as_str().unwrap().rsplit('/').next().unwrap());
    assert_eq!(Vec::from_iter(names), ["shutdown.zip", "song.mp3"]);
    assert!(report["problems"].to_string().contains("audio.wav"), "{report:#}");
}

#[test]
fn the_lone_video_is_told_from_a_song_and_is_given_to_the_pipeline() {
    let sandbox = device("my intro.mp4=video");
    let song = sandbox.write("song.wav", Sound::tone(440.0, 0.2).wav());
    media::ffmpeg(&["-i", arg(&song), arg(&sandbox.path("etc/bootplay/song.webm"))]);
    let trial = ["--at-end", "exit", "--no-fallback", "--stall-timeout", "60", "--pipeline"];
    let mut player = sandbox.play(&[&trial[..], &["h264-software"]].concat());
    player.wait().succeeds();
    assert_eq!(player.trace().due("video"), [0, 1, 2]);

    // With nothing there that plays, the pipeline has its own file.
    std::fs::rename(sandbox.path("etc/bootplay/my intro.mp4"), sandbox.path("media/demo.mp4"))
        .unwrap();
    let mut player = sandbox.play(&[&trial[..], &["h264-software"]].concat());
    player.wait().succeeds();
    assert_eq!(player.trace().due("video"), [0, 1, 2]);
}

#[test]
fn a_link_out_of_the_root_plays_but_doctor_foresees_the_device() {
    let (sandbox, outside) = (Sandbox::new(), device("a.zip=zip"));
    symlink(outside.path("etc/bootplay/a.zip"), sandbox.path("etc/bootplay/boot.zip")).unwrap();
    let report = doctor(&sandbox, &[]);
    assert_eq!(report["media"][0]["status"], "plays");
    assert!(report["problems"].to_string().contains("out of the root"), "{report:#}");
}
