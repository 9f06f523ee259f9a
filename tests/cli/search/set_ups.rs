//! What new users put on a device, and what then plays.

use std::os::unix::fs::symlink;
use std::sync::LazyLock;

use serde_json::Value;

use crate::support::media::Animation;
use crate::support::*;

const LOGO: &str = "the logo";

/// The files, as [`device`] takes them, and the one that plays.
const BOOTS: &[(&str, &str)] = &[
    // Names that are nearly right.
    ("Boot.MP4=video", "Boot.MP4"),
    ("boot.mkv=video", "boot.mkv"),
    ("boot.mp4.mp4=video, other.zip=zip", "boot.mp4.mp4"),
    ("boot.mov.MP4=video, other.zip=zip", "boot.mov.MP4"),
    ("boot.zip=zip, other.zip=zip", "boot.zip"),
    ("BootAnimation.zip.zip=zip, other.zip=zip", "BootAnimation.zip.zip"),
    ("boot_animation.zip=zip, other.zip=zip", "boot_animation.zip"),
    ("bootanimation=folder, other.zip=zip", "bootanimation"),
    ("boot.png=image, other.png=image", "boot.png"),
    ("BOOT.JPG=image", "BOOT.JPG"),
    ("boot.bmp=image, other.zip=zip", "boot.bmp"),
    ("boot.gif=video, boot.zip=zip", "boot.gif"),
    ("/oem/media/Boot.zip=zip", "/oem/media/Boot.zip"),
    // The only playable file.
    ("my intro.mp4=video, bootanim.rc=text, README.txt=text", "my intro.mp4"),
    ("intro.mp4=video, ._intro.mp4=text, Intro.png=image, song.mp3=sound", "intro.mp4"),
    ("bootanimation (1).zip=zip, shutdown.zip=zip", "bootanimation (1).zip"),
    ("bootanimation-dark.zip=zip", "bootanimation-dark.zip"),
    ("download=zip", "download"),
    ("Заставка.png=image", "Заставка.png"),
    ("theme=folder", "theme"),
    (".=folder", ""),
    ("broken.zip=text, intro.zip=zip, intro.zip.bak=zip", "intro.zip"),
    ("boot.mp4->/gone.mp4, intro.zip=zip", "intro.zip"),
    // Precedence.
    ("Boot.MP4=video, bootanimation.zip=zip", "bootanimation.zip"),
    ("boot.zip=zip, boot.webm=video, boot.png=image", "boot.webm"),
    ("boot.mkv=text, boot.zip=zip", "boot.zip"),
    ("boot.png=image, bootanimation.zip=zip", "bootanimation.zip"),
    ("/data/local/boot.zip=zip, bootanimation.zip=zip", "bootanimation.zip"),
    ("boot.zip=zip, /system/media/bootanimation.zip=zip", "/system/media/bootanimation.zip"),
    (
        "a.zip=zip, /usr/share/bootplay/bootanimation.zip=zip",
        "/usr/share/bootplay/bootanimation.zip",
    ),
    ("boot.zip=zip, /usr/share/bootplay/boot.mkv=video", "boot.zip"),
    // Links, which are absolute as on the device.
    ("boot.mp4->/opt/intro.mp4, /opt/intro.mp4=video", "boot.mp4"),
    ("boot.zip->intro.zip, intro.zip=zip", "boot.zip"),
    ("/etc/bootplay->/data/splash, /data/splash/intro.zip=zip", "intro.zip"),
    ("/vendor->/system/vendor, /system/vendor/media/boot.zip=zip", "/vendor/media/boot.zip"),
    // Nothing that was meant for the boot, or no way to choose.
    ("a.zip=zip, b.zip=zip", LOGO),
    ("boot.mp4=text, boot.png=image", LOGO),
    ("boot.mp4.disabled=video, bootanimation.zip.dpkg-old=zip, .boot.zip=zip", LOGO),
    ("Shutdown.zip->bye.zip, bye.zip=zip", LOGO),
    ("/system/media/intro.zip=zip", LOGO),
];

const SHUTDOWNS: &[(&str, &str)] = &[
    ("Shutdown.MKV=video, boot.zip=zip", "Shutdown.MKV"),
    ("shutdown.zip=zip", "shutdown.zip"),
    ("shutdown.png=image", "shutdown.png"),
    ("shutdown-animation=folder", "shutdown-animation"),
    ("shutdown.mkv=video, shutanimation.zip=zip", "shutanimation.zip"),
    ("intro.zip=zip", LOGO),
];

/// Makes `NAME=KIND` and `NAME->TARGET`, in `/etc/bootplay` unless the name is absolute.
pub fn device(files: &str) -> Sandbox {
    static VIDEO: LazyLock<Vec<u8>> = LazyLock::new(|| media::video(3, 30));
    let sandbox = Sandbox::new();
    let animation = Animation::new("8 8 30\np 0 0 a\n").part("a", &[Picture::quadrants(8, 8)]);
    for file in files.split(", ") {
        let (name, what) = file.split_once("->").or(file.split_once('=')).unwrap();
        let path = sandbox.path(&place(name));
        let content = match what {
            "video" => VIDEO.clone(),
            "zip" => animation.zip(),
            "image" => Picture::solid(160, 90, GREEN).png(),
            "sound" => Sound::tone(440.0, 0.1).wav(),
            "text" => b"# some text".to_vec(),
            "folder" => {
                animation.unpack(&path);
                continue;
            }
            target => {
                symlink(target, path).unwrap();
                continue;
            }
        };
        std::fs::write(path, content).unwrap();
    }
    sandbox
}

fn place(name: &str) -> String {
    name.strip_prefix('/').map_or_else(|| format!("etc/bootplay/{name}"), str::to_owned)
}

pub fn doctor(sandbox: &Sandbox, options: &[&str]) -> Value {
    let command = [&["doctor", "--json", "--display", "headless"], options].concat();
    sandbox.run(&command).succeeds().json()
}

/// Asks both the player and `doctor`.
fn assert_plays(files: &str, expected: &str, options: &[&str]) {
    let sandbox = device(files);
    let expected = match expected {
        LOGO => LOGO.to_owned(),
        name => arg(&sandbox.root().join(place(name))).trim_end_matches('/').to_owned(),
    };
    let report = doctor(&sandbox, options);
    let playing = report["media"].as_array().unwrap().iter().find(|it| it["status"] == "plays");
    assert_eq!(playing.unwrap()["name"], expected, "{files}: {report:#}");

    let mut player = sandbox.play_with(options, |it| _ = it.env("BOOTPLAY_LOG", "debug"));
    let has_begun = |trace: &Trace| trace.runs_of("source").iter().any(|&it| it != "poster");
    player.wait_until("a picture", has_begun);
    let log = player.stop().stderr;
    let mut played = log.lines().filter_map(|line| line.strip_prefix("bootplay: debug: playing "));
    // The player names what an absolute link leads to, which these set-ups list last.
    let target = files.rsplit(", ").next().and_then(|file| file.split_once('='));
    let target = target.filter(|(name, _)| name.starts_with('/') && files.contains("->/"));
    let expected = target.map_or(expected, |(name, _)| arg(&sandbox.path(&place(name))).into());
    assert_eq!(played.next_back(), Some(&*expected), "{files}: {log}");
}

#[test]
fn each_set_up_plays_what_its_owner_meant() {
    BOOTS.iter().for_each(|(files, expected)| assert_plays(files, expected, &[]));
}

#[test]
fn names_for_the_shutdown_are_as_forgiving() {
    SHUTDOWNS.iter().for_each(|(files, expected)| assert_plays(files, expected, &["--shutdown"]));
}

#[test]
fn a_poster_is_named_as_loosely_as_its_video_and_does_not_follow_it() {
    for files in [
        "Boot.MP4=video, boot.png=image",
        "boot.mp4.mp4=video, BOOT.PNG=image",
        "boot.mp4->/opt/intro.mp4, /opt/intro.mp4=video, boot.png=image",
        "my intro.mp4=video, my intro.png=image",
        "boot.mp4=video, boot.png=image, unrelated.zip=zip",
    ] {
        let sandbox = device(files);
        let mut player = sandbox.play(&["--at-end", "next"]);
        player.wait_until("the last picture", |trace| trace.due("video").len() == 3);
        // Time for a second candidate to show itself.
        std::thread::sleep(std::time::Duration::from_millis(300));
        player.stop();
        assert_eq!(player.trace().runs_of("source"), ["poster", "video"], "{files}");
    }
}

#[test]
fn settings_and_the_paths_in_them_may_be_absolute_links() {
    let sandbox = device(
        "/etc/bootplay.toml->/data/settings, /opt/now->/opt/v2, /opt/v2/a.zip=zip, \
         /opt/v2/a.wav->/opt/chime, /opt/chime=sound, /var->/data/var, /data/var/lib/a=text",
    );
    sandbox.write("data/settings", "media = /opt/now/a.zip\nmusic = /opt/now/a.wav");
    let speaker = Speaker::attach(&sandbox);
    let mut player = sandbox.play(&["--no-fallback"]);
    player.wait_for_frames("frames", 1);
    wait_until("the music is heard", || !speaker.heard().is_silent());
    player.stop();

    sandbox.setprop("persist.a", "1");
    assert_eq!(sandbox.read("data/var/lib/bootplay/persist.a"), b"1\n");
}
