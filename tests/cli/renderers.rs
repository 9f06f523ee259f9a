//! Both renderers put the same picture in the same place, for every scale and rotation.

use crate::support::media::{self, Video};
use crate::support::*;

const SCREEN: (u32, u32) = (240, 320);

/// What an upright screen shows of 160x80 quadrants, worked out apart from the product.
fn upright(scale: &str, (width, height): (u32, u32)) -> Picture {
    match scale {
        "native" => Picture::quadrants(160, 80).on_screen(width, height),
        "fit" => Picture::quadrants(width, width / 2).on_screen(width, height),
        "fill" | "stretch" => Picture::quadrants(width, height),
        _ => unreachable!(),
    }
}

fn renderers_agree(name: &str, content: &[u8], auto: &str) {
    let sandbox = Sandbox::new();
    sandbox.write(name, content);
    for scale in ["auto", "native", "fit", "fill", "stretch"] {
        for (turns, rotate) in ["0", "90", "180", "270"].into_iter().enumerate() {
            let [cpu, gl] = ["cpu", "gl"].map(|renderer| {
                let options = ["--scale", scale, "--rotate", rotate, "--renderer", renderer];
                sandbox
                    .render(&[&[name, "--size", "240x320", "--frames", "1"], &options[..]].concat())
                    .remove(0)
            });
            let screen = if turns % 2 == 0 { SCREEN } else { (SCREEN.1, SCREEN.0) };
            let expected = upright(if scale == "auto" { auto } else { scale }, screen);
            let expected = (0..turns).fold(expected, |picture, _| picture.turned());
            let case = format!("--scale {scale} --rotate {rotate}");
            cpu.assert_like(&expected, 4.0, &case);
            gl.assert_like(&cpu, 1.5, &format!("gl against cpu with {case}"));
        }
    }
}

#[test]
fn on_a_video() {
    renderers_agree("a.mp4", &Video::new(&[Picture::quadrants(160, 80)], 10).encode(), "fit");
}

#[test]
fn on_a_zip() {
    renderers_agree("a.zip", &media::looping_zip(&[Picture::quadrants(160, 80)], 10), "native");
}

#[test]
fn fill_crops_where_stretch_squeezes() {
    let sandbox = Sandbox::new();
    sandbox.write("a.png", Picture::solid(80, 80, RED).on_screen(160, 80).png());
    for renderer in ["cpu", "gl"] {
        let red = |scale| {
            let args = ["a.png", "--size", "200x200", "--scale", scale, "--renderer", renderer];
            sandbox.render(&args)[0].share_of(RED)
        };
        assert!(red("fill") > 0.97 && (0.47..0.53).contains(&red("stretch")), "{renderer}");
    }
}

#[test]
fn a_1080p_animation_fills_a_720p_screen() {
    let sandbox = Sandbox::new();
    sandbox.write("a.zip", media::looping_zip(&[Picture::quadrants(1920, 1080)], 10));
    let picture = sandbox.render(&["a.zip", "--size", "1280x720"]).remove(0);
    picture.assert_like(&Picture::quadrants(1280, 720), 0.5, "the shrunk animation");
}

#[test]
fn a_looping_video_plays_through_gl_without_a_display() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", media::video(4, 20));
    let mut player =
        sandbox.play(&["a.mp4", "--renderer", "gl", "--at-end", "loop", "--no-fallback"]);
    assert_eq!(player.wait_for_frames("video", 10).runs_of("renderer"), ["gl"]);
    player.stop();
}
