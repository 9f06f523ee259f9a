//! Taking the display over from the console, and passing it on.

use std::time::Instant;

use crate::rig::{MAIN, Rig};
use crate::scenes::{self, Scene, VIDEO, ZIP};
use crate::support::Sound;
use crate::support::machine::Player;
use crate::support::machine::stories::{MODETEST, hands_over};

/// It links GStreamer, and would spend a minute scanning for plugins.
const KMSCUBE: &str = "env GST_PLUGIN_SYSTEM_PATH_1_0= kmscube";

pub fn playing_zip<'a>(rig: &'a Rig, args: &str) -> Player<'a> {
    rig.write("loop.zip", &*ZIP);
    let player = rig.play(&format!("loop.zip --scale stretch {args}"));
    rig.wait_for_motion(MAIN, Scene::Zip);
    player
}

#[test]
fn modetest_follows_the_zip_at_its_first_try_with_no_black_or_console_between() {
    let rig = Rig::take();
    rig.write("music.wav", Sound::tone(440.0, 30.0).wav());
    let player = playing_zip(&rig, "--music music.wav --linger 600");
    rig.listen(0.1);
    hands_over(&rig, &player, Scene::Zip, MODETEST);
}

#[test]
fn kmscube_follows_a_gl_video_at_its_first_try_with_no_black_or_console_between() {
    let rig = Rig::take();
    rig.write("boot.mp4", &*VIDEO);
    let player = rig.play("boot.mp4 --renderer gl --at-end loop --stall-timeout 60 --linger 600");
    rig.wait_for_motion(MAIN, Scene::Video);
    hands_over(&rig, &player, Scene::Video, KMSCUBE);
}

#[test]
fn the_last_picture_lingers_and_then_the_console_comes_back() {
    let rig = Rig::take();
    let player = playing_zip(&rig, "--linger 2");
    let quit = Instant::now();
    let film = rig.film(MAIN, || {
        rig.run("bootplay quit");
        player.wait().succeeds();
        rig.wait_for(MAIN, Scene::Console);
    });
    let (gone, _) = film.iter().find(|(_, picture)| Scene::of(picture) != Scene::Zip).unwrap();
    assert!((*gone - quit).as_secs_f64() > 1.9);
}

#[test]
fn the_mode_that_is_already_set_is_kept() {
    let rig = Rig::take();
    let first = playing_zip(&rig, "--mode 800x600 --linger 600");
    rig.write("boot.png", scenes::poster());
    let film = rig.film(MAIN, || {
        rig.run("bootplay quit");
        rig.play("boot.png --scale stretch");
        rig.wait_for(MAIN, Scene::Poster);
        first.wait().succeeds();
    });
    scenes::assert_story(&film, &[Scene::Zip, Scene::Poster]);
    assert!(film.iter().all(|(_, picture)| picture.size() == (800, 600)));
}

/// Asserts that the console stays hidden while the zip plays, even through a crash, and works after
/// each kind of exit.
pub fn console_survives_every_exit(rig: &Rig, args: &str) {
    // This copy is what plays after the crash.
    rig.write("etc/bootplay/bootanimation.zip", &*scenes::ZIP);
    // A panic ends in an abort or in an ordinary exit, and the kernel cannot tell more.
    for (signal, status) in [("", 0), ("TERM", 0), ("INT", 0), ("ABRT", 134), ("KILL", 137)] {
        let player = playing_zip(rig, &format!("--linger 0 {args}"));
        rig.assert_story(MAIN, &[Scene::Zip], || {
            rig.run("echo a line of the boot log >/dev/tty1");
            rig.wait_for_motion(MAIN, Scene::Zip);
        });
        if signal.is_empty() {
            rig.assert_story(MAIN, &[Scene::Zip], || {
                player.signal("SEGV");
                player.wait_for_log("has crashed");
                rig.run("echo another line >/dev/tty1");
                rig.wait_for_motion(MAIN, Scene::Zip);
            });
            rig.raise_flag()
        } else {
            player.signal(signal)
        }
        player.wait().exits_with(status);
        rig.wait_for(MAIN, Scene::Console);
        rig.run("paint 6");
        rig.wait_for(MAIN, Scene::RepaintedConsole);
        rig.run("paint 5");
    }
}

#[test]
fn the_console_is_hidden_on_kms_and_works_after_every_kind_of_exit() {
    console_survives_every_exit(&Rig::take(), "--display kms");
}

#[test]
fn the_console_is_hidden_on_fbdev_and_works_after_every_kind_of_exit() {
    console_survives_every_exit(&Rig::take(), "--display fbdev");
}

#[test]
fn a_display_that_another_program_holds_is_left_alone() {
    let rig = Rig::take();
    rig.write("loop.zip", &*ZIP);
    rig.run(&format!("hold {MODETEST} >successor.log 2>&1 &"));
    rig.wait_for(MAIN, Scene::Other);
    rig.assert_story(MAIN, &[Scene::Other], || {
        rig.play("loop.zip --scale stretch --display-wait 600")
            .wait()
            .exits_with(1)
            .says("another program");
    });
}
