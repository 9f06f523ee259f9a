//! Each path to the screen, from the console to the exit flag.

use std::process::Command;

use crate::rig::{MAIN, Rig};
use crate::scenes::{self, FPS, Scene, VIDEO, ZIP};
use crate::support::machine::stories;
use crate::support::{GREEN, Picture, Process, media};

#[test]
fn a_video_and_its_track_play_through_gl() {
    stories::video_plays_through(&Rig::take(), "gl", "gl");
}

#[test]
fn a_video_and_its_track_play_through_cpu_where_there_is_no_real_gpu() {
    stories::video_plays_through(&Rig::take(), "auto", "cpu");
}

#[test]
fn gl_elements_play_with_and_without_the_gl_renderer_and_open_no_card() {
    let rig = Rig::take();
    // The guest has this machine's plugins, which are scanned far sooner here.
    let mut scan = Command::new("gst-inspect-1.0");
    Process::run(scan.env("GST_REGISTRY", rig.path("registry")).arg("glupload")).succeeds();
    for (renderer, expected) in [("gl", "gl"), ("auto", "cpu")] {
        let player =
            stories::gl_pipeline_plays(&rig, MAIN, "GST_REGISTRY=registry", renderer, expected);
        rig.listen(0.3).assert_pitch(660.0);
        player.stop();
    }
}

#[test]
fn a_broken_video_gives_way_to_the_zip_with_its_music() {
    stories::broken_video_gives_way_to_the_zip(&Rig::take());
}

#[test]
fn poster_video_and_zip_follow_each_other_with_no_black_between() {
    let frames = media::numbered(256, 144, GREEN, 60);
    let rig = Rig::take();
    rig.write("etc/bootplay/boot.png", scenes::poster());
    rig.write("etc/bootplay/boot.mp4", media::damaged(&frames, FPS));
    rig.write("etc/bootplay/bootanimation.zip", &*ZIP);
    rig.assert_story(MAIN, &[Scene::Console, Scene::Poster, Scene::Video, Scene::Zip], || {
        let player = rig.play("--scale stretch --stall-timeout 60");
        rig.wait_for_motion(MAIN, Scene::Zip);
        assert_eq!(player.trace().count("fallback"), 1);
    });
}

#[test]
fn the_cpu_renderer_steps_in_when_egl_fails() {
    let rig = Rig::take();
    rig.write("boot.mp4", &*VIDEO);
    let no_driver = "__EGL_VENDOR_LIBRARY_FILENAMES=/nowhere";
    let player =
        rig.play_under(no_driver, "boot.mp4 --renderer gl --at-end loop --stall-timeout 60");
    rig.wait_for_motion(MAIN, Scene::Video);
    player.stop().says("EGL");
    assert_eq!(player.trace().runs_of("renderer"), ["cpu"]);
}

#[test]
fn a_video_plays_with_no_home_and_nowhere_to_write() {
    let rig = Rig::take();
    rig.write("boot.mp4", &*VIDEO);
    let lock = "for place in / /run /tmp; do mount -o remount,bind,ro $place || exit; done";
    rig.write("read-only", format!("{lock}\nexec env -u HOME \"$@\""));
    let args = "boot.mp4 --at-end loop --linger 0 --stall-timeout 60 --no-fallback";
    let player = rig.play_under("unshare -m sh read-only", args);
    rig.wait_for_motion(MAIN, Scene::Video);
    player.signal("TERM");
    player.wait().succeeds();
    rig.run("! test -e /run/bootplay");
}

#[test]
fn the_built_in_logo_plays_when_there_is_nothing_else() {
    let rig = Rig::take();
    let player = rig.play("");
    let mark = Picture::open(crate::support::repository("media/logo.png")).on_screen(640, 360);
    let lit = |picture: &Picture| -> Vec<bool> {
        picture.pixels.iter().map(|pixel| pixel.iter().any(|channel| *channel > 0)).collect()
    };
    rig.wait_until(MAIN, "the logo", |picture| {
        let differing = lit(picture).iter().zip(lit(&mark)).filter(|(a, b)| *a != b).count();
        differing < 500
    });
    player.stop();
}

#[test]
fn a_turned_picture_covers_the_screen() {
    let rig = Rig::take();
    rig.write("tall.png", Picture::quadrants(360, 640).png());
    let player = rig.play("tall.png --rotate 90");
    let expected = Picture::quadrants(360, 640).turned();
    rig.wait_until(MAIN, "the turned picture", |picture| *picture == expected);
    player.stop();
}
