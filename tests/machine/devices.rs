//! Displays that come late, change, or are more than one.

use crate::handover::playing_zip;
use crate::rig::{MAIN, OTHER, Rig, SECOND};
use crate::scenes::{Scene, ZIP};

#[test]
fn a_late_display_is_waited_for_and_a_card_without_outputs_is_skipped() {
    let rig = Rig::take();
    rig.write("loop.zip", &*ZIP);
    rig.run("remove_gpu && load vgem && test -e /dev/dri/card0");
    let player = rig.play("loop.zip --scale stretch --display-wait 600");
    player.wait_until_idle();
    assert_eq!(player.trace().count("frame"), 0);

    rig.run("load virtio_gpu && test -e /dev/dri/card1");
    rig.wait_for_motion(MAIN, Scene::Zip);
    player.stop();
}

#[test]
fn the_wait_for_a_display_ends_at_its_deadline_or_on_the_flag() {
    let rig = Rig::take();
    rig.run("remove_gpu");
    rig.play("--display-wait 0.5").wait().exits_with(1).says("display");

    let player = rig.play("--display-wait 600");
    player.wait_until_idle();
    rig.run("bootplay quit");
    player.wait().succeeds();
}

#[test]
fn the_animation_carries_on_when_one_display_device_gives_way_to_another() {
    let rig = Rig::take();
    rig.write("loop.zip", &*ZIP);
    rig.run("remove_gpu && load bochs");
    let player = rig.play("loop.zip --scale stretch --display-wait 600");
    rig.wait_for_motion(OTHER, Scene::Zip);

    rig.run("unbind bochs-drm");
    let before = player.trace().shown("frames");
    rig.run("load virtio_gpu");
    let picture = rig.wait_for(MAIN, Scene::Zip);
    assert_eq!(picture.size(), (640, 360));
    assert!(u64::from(picture.number()) >= before.last().unwrap().1, "it started over");
    rig.wait_for_motion(MAIN, Scene::Zip);
    player.stop();
}

#[test]
fn a_second_screen_joins_at_its_own_mode_and_may_leave_again() {
    let rig = Rig::take();
    let player = playing_zip(&rig, "");
    rig.assert_story(MAIN, &[Scene::Zip], || {
        rig.plug_second_screen(480, 320);
        assert_eq!(rig.wait_for_motion(SECOND, Scene::Zip).size(), (480, 320));
        assert_eq!(rig.wait_for_motion(MAIN, Scene::Zip).size(), (640, 360));
        rig.unplug_second_screen();
        rig.wait_for_motion(MAIN, Scene::Zip);
    });
    player.stop();
}

#[test]
fn a_connector_that_is_forced_on_joins_too() {
    let rig = Rig::take();
    let player = playing_zip(&rig, "");
    rig.run("echo on >$(echo /sys/class/drm/*-Virtual-2/status)");
    rig.wait_for_motion(SECOND, Scene::Zip);
    rig.run("echo detect >$(echo /sys/class/drm/*-Virtual-2/status)");
    player.stop();
}

#[test]
fn screens_on_two_cards_both_show_the_animation() {
    let rig = Rig::take();
    let player = playing_zip(&rig, "");
    rig.run("load bochs");
    assert_eq!(rig.wait_for_motion(OTHER, Scene::Zip).size(), (800, 600));
    rig.wait_for_motion(MAIN, Scene::Zip);
    player.stop();
}

#[test]
fn only_the_named_connector_shows_the_animation() {
    let rig = Rig::take();
    rig.write("loop.zip", &*ZIP);
    rig.plug_second_screen(480, 320);
    let player = rig.play("loop.zip --scale stretch --connector Virtual-2");
    rig.wait_for_motion(SECOND, Scene::Zip);
    assert_ne!(Scene::of(&rig.dump(MAIN)), Scene::Zip);
    player.stop();
}

#[test]
fn a_mode_that_the_screen_lacks_still_gives_a_picture() {
    let rig = Rig::take();
    let player = playing_zip(&rig, "--mode 123x45");
    assert_eq!(rig.dump(MAIN).size(), (640, 360));
    player.stop().says("123x45").says("give --mode one that `bootplay doctor` lists");

    let report = crate::doctor::report(&rig);
    let listed = report["cards"][0]["connectors"][0]["modes"].as_array().unwrap();
    let mode = listed.iter().filter_map(|it| it.as_str()).find(|it| it.starts_with("800x600"));
    let player = playing_zip(&rig, &format!("--mode {}", mode.unwrap()));
    assert_eq!(rig.dump(MAIN).size(), (800, 600));
    assert_eq!(player.stop().stderr, "");
}

#[test]
fn a_card_that_refuses_a_picture_is_tried_again_and_then_gives_way_to_fbdev() {
    let rig = Rig::take();
    rig.write("loop.zip", &*ZIP);
    // strace picks calls by their number, so each run finds out which ones make the first picture.
    let play = |inject: &str| {
        let player = rig
            .play_under(&format!("strace -o calls -e ioctl {inject}"), "loop.zip --scale stretch");
        rig.wait_for_motion(MAIN, Scene::Zip);
        let outcome = player.stop();
        rig.wait_for(MAIN, Scene::Console);
        let numbers = rig.run("sed /ATOMIC/q calls | grep -n ADDFB2 | cut -d: -f1");
        (outcome, numbers.lines().map(|line| line.parse().unwrap()).collect::<Vec<u32>>())
    };
    let refuse = |when: String| format!("-e inject=ioctl:error=ENOMEM:when={when}");

    let first = play("").1[0];
    let (outcome, attempts) = play(&refuse(first.to_string()));
    assert_eq!((outcome.stderr.as_str(), attempts.len()), ("", 2));

    let step = attempts[1] - first;
    let (outcome, attempts) = play(&refuse(format!("{first}..{}+{step}", first + 2 * step)));
    outcome.says("card0: cannot get a buffer");
    assert_eq!(attempts.len(), 3);
}
