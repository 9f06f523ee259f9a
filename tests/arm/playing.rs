//! The package's players on a real ARM kernel, judged by the screen and the speaker.

use crate::board;
use crate::support::machine::Processor;
use crate::support::machine::stories::{self, MAIN, MODETEST};
use crate::support::media::Video;
use crate::support::scenes::{Scene, VIDEO, ZIP};
use crate::support::{Picture, Sandbox, Sound, files_in};

pub fn a_video_and_its_track_play_until_the_flag(processor: Processor) {
    stories::video_plays_through(&board::take(processor), "cpu", "cpu");
}

#[test]
fn a_video_and_its_track_play_through_gl_on_arm64() {
    stories::video_plays_through(&board::take(Processor::Arm64), "gl", "gl");
}

pub fn a_broken_video_gives_way_to_the_zip_with_its_music(processor: Processor) {
    stories::broken_video_gives_way_to_the_zip(&board::take(processor));
}

pub fn modetest_follows_the_zip_with_no_black_or_console_between(processor: Processor) {
    let board = board::take(processor);
    board.write("loop.zip", &*ZIP);
    board.write("music.wav", Sound::tone(440.0, 30.0).wav());
    let player = board.play("loop.zip --scale stretch --music music.wav --linger 600");
    board.wait_for_motion(MAIN, Scene::Zip);
    board.listen(0.1);
    stories::hands_over(&board, &player, Scene::Zip, MODETEST);
}

pub fn the_zip_and_the_logo_play_though_gstreamer_is_broken(processor: Processor) {
    let board = board::take(processor);
    let spoil = "for name in gstreamer-1.0 glib-2.0 asound gbm; do \
        mount --bind /dev/null /usr/lib/*/lib$name.so.? || exit; done";
    board.write("broken", format!("{spoil}\nexec \"$@\""));
    board.write("etc/bootplay/boot.mp4", &*VIDEO);
    let play = || board.play_under("unshare -m sh broken", "--scale stretch");

    let player = play();
    player.wait_until("the logo", |trace| trace.shown("logo").len() > 1);
    player.stop().says("install GStreamer");

    board.run("rm -r /run/bootplay");
    board.write("etc/bootplay/bootanimation.zip", &*ZIP);
    let player = play();
    board.wait_for_motion(MAIN, Scene::Zip);
    player.stop().says("install GStreamer");
}

pub fn the_static_player_loads_no_library_and_draws_on_fbdev(processor: Processor) {
    let board = board::take(processor);
    board.write("loop.zip", &*ZIP);
    board.run("mkdir -p /tmp/small && ln -sf /usr/lib/bootplay/*-initramfs /tmp/small/bootplay");
    for display in ["kms", "fbdev"] {
        let args = format!("loop.zip --scale stretch --linger 0 --display {display}");
        let player = board.play_under("PATH=/tmp/small", &args);
        board.wait_for_motion(MAIN, Scene::Zip);
        let mapped = board.run(&format!("cat /proc/{}/maps", player.id));
        assert!(mapped.contains("bootplay-initramfs") && !mapped.contains(".so"), "{mapped}");
        player.stop();
        board.wait_for(MAIN, Scene::Console);
        board.run("rm -r /run/bootplay");
    }
}

/// Where a 32-bit time would make the clock, and every look at a new file, fail.
pub fn a_zip_and_its_music_play_after_2038(processor: Processor) {
    let board = board::take(processor);
    board.write("loop.zip", &*ZIP);
    board.write("music.wav", Sound::tone(440.0, 30.0).wav());
    board.run("date -s 2040-06-15 && cp loop.zip music.wav /tmp");
    let args = "/tmp/loop.zip --scale stretch --music /tmp/music.wav --no-fallback";
    stories::plays_until_the_flag(&board, args, Scene::Zip, 440.0);
}

/// H.264 and PNG decode to the same bytes everywhere, so only conversion and scaling could differ.
pub fn pictures_are_the_same_as_on_x86_64(processor: Processor) {
    let busy = Picture::from_fn(322, 182, |x, y| [x * 7, y * 5, x * y / 8].map(|it| it as u8));
    let (board, pc) = (board::take(processor), Sandbox::new());
    for (name, content) in [("png", busy.png()), ("mp4", Video::new(&[busy], 10).encode())] {
        board.write(name, &content);
        pc.write(name, &content);
    }
    for (name, size) in
        [("mp4", "322x182"), ("mp4", "853x481"), ("png", "322x182"), ("png", "101x57")]
    {
        let args = [name, "--size", size, "--scale", "stretch"];
        board.run(&format!("bootplay render {} --out {name}-{size}", args.join(" ")));
        let on_arm = Picture::open(&files_in(&board.path(&format!("{name}-{size}")))[0]);
        on_arm.assert_like(&pc.render(&args)[0], 0.0, size);
    }
}
