//! The message and the bar over a video that stays on its plane.

use crate::clips::{self, SILENT, SMALL};
use crate::decoding::is_uncopied;
use crate::rig::{MAIN, Rig};
use crate::scanout::{showing, take_without_decoder};
use crate::support::machine::Player;
use crate::support::{GREEN, Picture, WHITE};

/// Returns once a picture with it is on screen. The video has to be moving.
fn set_status(rig: &Rig, player: &Player<'_>, message: &str, progress: &str) {
    rig.run(&format!("echo {progress} >/run/bootplay/properties/service.bootanim.progress"));
    rig.run(&format!("bootplay message '{message}'"));
    player.wait_until(message, |trace| {
        let since = trace.0.iter().rev().skip_while(|it| it.name() != "frame").skip(1);
        let mut before = since.skip_while(|it| it.name() != "frame");
        before.find(|it| it.name() == "status").is_some_and(|it| it.text("message") == message)
    });
}

fn formats(rig: &Rig) -> String {
    Vec::from_iter(rig.planes().into_iter().map(|plane| plane.format)).join(" ")
}

#[test]
fn a_video_stays_uncopied_with_two_planes_and_changes_of_text_cost_no_test_and_no_buffer() {
    let rig = Rig::take();
    rig.run("add_display overlays=1");
    rig.write("full.mp4", &*SILENT);
    rig.write("boxed.mp4", &*SMALL);
    for video in ["full.mp4", "boxed.mp4 --scale native --status-position 60"] {
        let args = format!("{video} --at-end loop --progress-bar");
        let player = showing(&rig, "BOOTPLAY_LOG=debug", &args);
        set_status(&rig, &player, "The longest of these messages", "1");
        let tests = player.log().matches("frames go").count();
        let mut buffers = Vec::new();
        for (message, progress) in [("One", "20"), ("Number two", "40"), ("3", "60")] {
            set_status(&rig, &player, message, progress);
            let planes = rig.planes();
            let [video, text] = &planes[..] else { panic!("{planes:#?}") };
            assert!(is_uncopied(video) && text.format == "AR24", "{planes:#?}");
            assert!(text.on_screen.width * text.on_screen.height < 640 * 360 / 3, "{text:#?}");
            buffers.push(text.framebuffer);
        }
        buffers.sort();
        buffers.dedup();
        assert!(buffers.len() <= 2, "{buffers:?}");
        assert_eq!(player.log().matches("frames go").count(), tests, "{}", player.log());

        set_status(&rig, &player, "", "");
        assert!(!formats(&rig).contains("AR24") && rig.planes().iter().any(is_uncopied));
        assert_eq!(player.trace().runs_of("renderer"), ["plane"]);
        assert!(!player.stop().stderr.contains("warning"));
    }
}

#[test]
fn text_over_and_beside_a_held_video_looks_as_the_cpu_draws_it() {
    let rig = take_without_decoder();
    rig.run("add_display overlays=1");
    rig.write("a.mp4", clips::clip(&[Picture::solid(320, 180, GREEN)], &[], None));
    // Where only the overlay takes YUV, text below the video goes into the background.
    for (prefix, position, expected) in
        [("", 55, "YU12 AR24"), ("stand-in --primary-formats XR24", 80, "XR24 YU12")]
    {
        let args = format!("a.mp4 --scale native --status-position {position} --renderer");
        rig.run("bootplay message Second");
        let player = showing(&rig, "", &format!("{args} cpu"));
        let drawn = rig.photograph();
        assert!(drawn.share_of(WHITE) > 0.0, "no text");
        player.stop();

        rig.run("bootplay message 'The first, of which nothing may be left'");
        let player = showing(&rig, prefix, &format!("{args} auto"));
        for (count, message) in [(2, "Another that is in between"), (3, "Second")] {
            rig.run(&format!("bootplay message '{message}'"));
            player.wait_until(message, |trace| trace.count("status") == count);
        }
        let text = |picture: &Picture| picture.crop(160, position * 36 / 10, 320, 40);
        rig.wait_until(MAIN, "the message", |it| text(it).distance(&text(&drawn)) < 1.0);
        assert_eq!(formats(&rig), expected);
        assert!(!player.stop().stderr.contains("warning"));
    }
}
