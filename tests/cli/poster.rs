//! `bootplay prepare`, and the poster that it caches.

use std::fs::{self, File};
use std::os::unix::fs::{MetadataExt, symlink};

use crate::support::*;

const VIDEO: &str = "etc/bootplay/boot.mp4";
const CACHED: &str = "var/cache/bootplay/boot.poster";

fn prepared() -> Sandbox {
    let s = Sandbox::new();
    s.write(VIDEO, media::video(3, 30));
    s.run(&["prepare"]).succeeds().prints("boot: made");
    s
}

/// The sources of the pictures, and what the player has said.
#[track_caller]
fn play(s: &Sandbox, args: &[&str]) -> (String, String) {
    let mut player = s.play(&[args, &["--at-end", "exit"]].concat());
    let said = player.wait().succeeds().stderr;
    (player.trace().runs_of("source").join(" "), said)
}

#[track_caller]
fn assert_plays_quietly(s: &Sandbox, args: &[&str], sources: &str) {
    assert_eq!(play(s, args), (sources.to_owned(), String::new()));
}

#[test]
fn the_poster_outlasts_the_building_of_an_image_and_is_not_made_twice() {
    let built = prepared();
    let s = Sandbox::new();
    s.write(VIDEO, built.read(VIDEO));
    assert_plays_quietly(&s, &[], "video");
    let cached = s.write(CACHED, built.read(CACHED));
    assert_plays_quietly(&s, &[], "poster video");

    let inode = cached.metadata().unwrap().ino();
    let again = Process::run(s.command(&["prepare"]).env("LD_DEBUG", "files"));
    let again = again.succeeds().prints("is up to date");
    assert!(cfg!(feature = "plain-loader") || !again.stderr.contains("libgst"), "{again}");
    assert_eq!(cached.metadata().unwrap().ino(), inode);
}

#[test]
fn it_is_made_for_the_video_that_would_play_at_boot_and_at_shutdown() {
    let s = Sandbox::new();
    let video = media::video(3, 30);
    s.write("data/local/boot.mp4", &video[..200]);
    s.write("etc/bootplay/shutdown.mp4", media::video(2, 30));
    s.write("opt/film.mp4", &video);
    symlink("/opt/film.mp4", s.path("etc/bootplay/any name")).unwrap();
    s.run(&["prepare"]).succeeds().says("truncated").prints("film.mp4").prints("shutdown: made");
    assert_eq!(play(&s, &[]).0, "poster video");
    assert_plays_quietly(&s, &["--shutdown"], "poster video");

    s.write("opt/other.mp4", media::video(4, 30));
    s.write("etc/bootplay.toml", "media = '/opt/other.mp4'");
    fs::remove_file(s.path("etc/bootplay/shutdown.mp4")).unwrap();
    s.run(&["prepare"]).succeeds().prints("other.mp4").prints("needs no poster; removed");
    assert_eq!(play(&s, &[]).0, "poster video");
    assert_eq!(files_in(&s.path("var/cache/bootplay")), [s.path(CACHED)]);
}

#[test]
fn a_video_that_is_replaced_with_the_same_size_and_time_loses_its_poster() {
    let s = Sandbox::new();
    let padded = |colour| {
        let mut video = media::Video::new(&media::numbered(160, 90, colour, 3), 30).encode();
        video.extend((20_000 - video.len() as u32).to_be_bytes().iter().chain(b"free"));
        video.resize(20_000, 0);
        let file = File::open(s.write(VIDEO, video)).unwrap();
        file.set_modified(std::time::UNIX_EPOCH).unwrap();
    };
    padded(GREEN);
    s.run(&["prepare"]).succeeds();
    assert_plays_quietly(&s, &["--pipeline", "h264-software"], "video");
    padded(BLUE);
    let (sources, said) = play(&s, &[]);
    assert_eq!(sources, "video");
    assert!(said.contains("boot.poster: this poster is not shown, as it was made from another"));
    assert!(said.contains("bootplay prepare") && !said.contains("warning"), "{said}");
    assert_plays_quietly(&s, &[VIDEO], "video");
}

#[test]
fn a_faulty_poster_is_not_shown_and_is_made_again() {
    let s = prepared();
    let whole = s.read(CACHED);
    let changed = |at: usize| [&whole[..at], &[!whole[at]], &whole[at + 1..]].concat();
    let last = whole.len() - 1;
    for (file, cause) in [
        (whole[..last].to_vec(), "cut short"),
        (changed(last), "damaged"),
        (changed(16), "another version"),
    ] {
        s.write(CACHED, file);
        let (sources, said) = play(&s, &[]);
        assert!(sources == "video" && said.contains(cause), "{sources}: {said}");
        s.run(&["prepare"]).succeeds().prints("boot: made");
        assert_eq!(s.read(CACHED), whole);
    }
}

#[test]
#[cfg(feature = "tools")]
fn the_users_poster_wins_and_doctor_says_which_is_shown() {
    let s = prepared();
    let poster = || s.run(&["doctor", "--json", "--display=headless"]).json()["poster"].clone();
    assert_eq!(poster()["kind"], "cached");
    let own = s.write("etc/bootplay/boot.png", Picture::solid(160, 90, BLUE).png());
    assert_eq!((&poster()["kind"], &poster()["file"]), (&"own".into(), &arg(&own).into()));
    s.run(&["prepare"]).succeeds().prints("has its own poster");
    assert!(!s.path(CACHED).exists());
    fs::remove_file(own).unwrap();
    s.run(&["doctor", "--display=headless"]).prints("poster: none (run `bootplay prepare`");
}

#[test]
fn nothing_outside_the_root_is_read_or_written() {
    let (s, host) = (Sandbox::new(), Sandbox::new());
    let outside = host.write(VIDEO, media::video(3, 30));
    s.write("etc/bootplay.toml", format!("media = '{}'", outside.display()));
    s.run(&["prepare"]).succeeds().says("it is this machine's").prints("needs no poster");
    assert!(!s.root().join("var").exists());

    s.write(VIDEO, host.read(VIDEO));
    let kept = host.write("cache/bootplay/boot.poster", "the host's");
    symlink(host.path("cache"), s.path("var/cache")).unwrap();
    s.run(&["prepare"]).exits_with(1).says("var/cache").says("it is this machine's");
    assert_eq!(fs::read(kept).unwrap(), b"the host's");

    fs::remove_file(s.path("var/cache")).unwrap();
    symlink("/the image's", s.path("var/cache")).unwrap();
    let inside = s.path("the image's/bootplay/boot.poster");
    s.run(&["prepare"]).succeeds();
    assert!(inside.exists());
    assert_eq!(play(&s, &[]).0, "poster video");
}

#[test]
fn a_folder_with_the_name_of_a_built_in_pipeline_is_not_taken_for_it() {
    let (s, host) = (Sandbox::new(), Sandbox::new());
    s.write(VIDEO, media::video(3, 30));
    host.write("video/notes.txt", "");
    let mut prepare = s.command(&["prepare"]);
    Process::run(prepare.current_dir(host.root())).succeeds().prints("boot: made");
}

#[test]
fn no_decoder_is_run_for_an_animation_that_is_turned_off() {
    let s = Sandbox::new();
    s.write(VIDEO, media::video(3, 30));
    s.write("etc/bootplay.toml", "enable = false");
    s.run(&["prepare"]).succeeds().prints("no poster is made, because the option enable");
    assert!(!s.path(CACHED).exists());
}

#[test]
fn what_stands_in_the_way_is_named() {
    let s = prepared();
    s.write("etc/bootplay/shutdown.mp4", media::video(2, 30));
    s.write(VIDEO, [&b"\0\0\0\x01"[..], &[0xff; 2000]].concat());
    s.run(&["prepare"]).exits_with(1).says("boot.mp4").prints("shutdown: made");
    assert!(!s.path(CACHED).exists());

    s.write(VIDEO, media::video(3, 30));
    fs::remove_dir_all(s.path("var")).unwrap();
    s.write("var/cache", "");
    s.run(&["prepare"]).exits_with(1).says("var/cache: cannot be written");
    fs::remove_file(s.path("var/cache")).unwrap();
    s.write("tmp/a", "");
    symlink("../tmp", s.path("var/cache")).unwrap();
    s.run(&["prepare"]).exits_with(1).says("it lies in /tmp");
    Process::run(s.program(BINARY).args(["prepare", "--root", "absent"]))
        .exits_with(1)
        .says("--root");
}
