//! The message and the bar, on each path to the screen.

use crate::rig::{MAIN, Rig};
use crate::support::media::Video;
use crate::support::{GREEN, Picture, WHITE};

const SAY: &str = "bootplay message 'Größe Ενημέρωση Обновление' \
    && bootplay setprop service.bootanim.progress 40";

/// Whether there is white in the bar's rows and in the message's, and nothing above them.
fn has_status(picture: &Picture) -> bool {
    let rows = |top, height| picture.crop(0, top, picture.width, height);
    rows(0, 288).share_of(GREEN) == 1.0
        && rows(288, 10).share_of(WHITE) > 0.05
        && rows(305, 35).share_of(WHITE) > 0.002
}

#[test]
fn they_come_and_go_over_a_held_video_and_look_alike_on_cpu_gl_and_fbdev() {
    let (rig, green) = (Rig::take(), Picture::solid(640, 360, GREEN));
    rig.write("a.mp4", Video::new(&[green.clone(), green], 10).encode());
    let paths = [("--renderer cpu", "cpu"), ("--renderer gl", "gl"), ("--display fbdev", "cpu")];
    let [cpu, gl, fbdev] = paths.map(|(args, renderer)| {
        let player = rig.play(&format!("a.mp4 --progress-bar --stall-timeout 60 {args}"));
        player.wait_until("the end", |trace| trace.shown("video").contains(&(0, 1)));
        rig.run(SAY);
        let picture = rig.wait_until(MAIN, "the status", has_status);
        rig.run("bootplay message '' && bootplay setprop service.bootanim.progress ''");
        rig.wait_until(MAIN, "the video alone", |picture| picture.share_of(GREEN) == 1.0);
        assert_eq!(player.trace().runs_of("renderer"), [renderer]);
        player.stop();
        picture.crop(160, 280, 320, 70)
    });
    gl.assert_like(&cpu, 2.0, "gl");
    fbdev.assert_like(&cpu, 0.0, "fbdev");
}

#[test]
fn they_turn_with_the_picture() {
    let rig = Rig::take();
    rig.write("a.png", Picture::solid(640, 360, GREEN).png());
    rig.run(SAY);
    let player = rig.play("a.png --progress-bar --rotate 180");
    rig.wait_until(MAIN, "the status upside down", |it| has_status(&it.turned().turned()));
    player.stop();
}
