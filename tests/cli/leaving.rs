//! Every way to end the animation, and the deadlines that hold whatever the media does.

use std::time::Duration;

use rustix::process::Signal;

use crate::fallback::stuck_after;
use crate::support::media::{self, Animation};
use crate::support::*;

const FLAG: &str = "run/properties/service.bootanim.exit";

#[test]
fn the_flag_a_quit_and_a_signal_each_stop_both_paths() {
    type Stop = fn(&Sandbox, &mut Player);
    let ways: [Stop; 6] = [
        |sandbox, _| sandbox.raise_flag(),
        |sandbox, _| sandbox.setprop("service.bootanim.exit", "-7"),
        |sandbox, _| drop(sandbox.write(FLAG, "1\n")),
        |sandbox, player| {
            sandbox.run(&["quit"]).succeeds();
            assert_eq!(player.trace().count("released"), 1, "quit returned too soon");
        },
        |_, player| player.process.signal(Signal::TERM),
        |_, player| player.process.signal(Signal::INT),
    ];
    let sandbox = Sandbox::new();
    sandbox.write("frames", media::zip(3, 30));
    sandbox.write("video", media::video(3, 30));
    for source in ["frames", "video"] {
        for stop in ways {
            let mut player = sandbox.play(&[source, "--at-end", "loop", "--exit-deadline", "600"]);
            player.wait_for_frames(source, 2);
            stop(&sandbox, &mut player);
            player.wait().succeeds();
            let trace = player.trace();
            assert!(trace.first("exit-requested").time() <= trace.first("released").time());
            assert_eq!(trace.0.last().unwrap().name(), "released");
            let flag = sandbox.run(&["getprop", "service.bootanim.exit", "0"]).succeeds();
            assert_eq!(flag.stdout, "0\n");
        }
    }
}

#[test]
fn a_cut_does_not_wait_for_the_end_of_a_pause_or_a_slow_frame() {
    let sandbox = Sandbox::new();
    let frames = media::numbered(160, 90, BLUE, 2);
    sandbox.write("pause", Animation::new("160 90 1\np 0 600 a\n").part("a", &frames[..1]).zip());
    let slow = ["-vf", "setpts=PTS*600", "-fps_mode", "vfr"];
    sandbox.write("slow", media::Video::new(&frames, 1).options(&slow).encode());
    for name in ["pause", "slow"] {
        let mut player = sandbox.play(&[name, "--exit-deadline", "600"]);
        player.wait_for("frame");
        sandbox.raise_flag();
        player.wait().succeeds();
        assert_eq!(player.trace().count("frame"), 1);
    }
}

#[test]
fn a_flag_that_is_already_up_is_reported_and_put_back() {
    let sandbox = Sandbox::new();
    sandbox.raise_flag();
    let mut player = sandbox.play(&[]);
    player.wait().succeeds().says("already");
    assert_eq!(player.trace().count("frame"), 0);

    let mut next = sandbox.play(&[]);
    next.wait_for_frames("logo", 2);
    next.stop();
}

#[test]
fn other_properties_and_a_zero_do_not_stop_it() {
    let sandbox = Sandbox::new();
    let mut player = sandbox.play(&[]);
    player.wait_for("frame");
    sandbox.setprop("service.bootanim.exit", "0");
    sandbox.setprop("service.bootanim.exited", "1");
    let shown = player.trace().count("frame");
    assert_eq!(player.wait_for_frames("logo", shown + 3).count("exit-requested"), 0);
}

#[test]
fn on_exit_finish_plays_the_video_to_its_end() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", media::video(20, 20));
    let mut player = sandbox.play(&["a.mp4", "--on-exit", "finish", "--at-end", "loop"]);
    player.wait_for("frame");
    sandbox.raise_flag();
    player.wait().succeeds();
    assert_eq!(player.trace().due("video").last(), Some(&19));
}

/// An endless loop, then an outro of `passes` times a tenth of a second.
fn with_outro(passes: u32) -> Sandbox {
    let (sandbox, frames) = (Sandbox::new(), media::numbered(160, 90, BLUE, 3));
    let animation = Animation::new(&format!("160 90 30\np 0 0 a\nc {passes} 0 a\n"));
    sandbox.write("a.zip", animation.part("a", &frames).zip());
    sandbox
}

#[test]
fn quit_waits_for_the_outro_and_quit_now_skips_it() {
    for (passes, quit, outro) in [(1, &["quit"][..], true), (9000, &["quit", "--now"], false)] {
        let sandbox = with_outro(passes);
        let mut player = sandbox.play(&["a.zip", "--exit-deadline", "600"]);
        player.wait_for("frame");
        sandbox.run(quit).succeeds();
        assert_eq!(player.trace().shown("frames").contains(&(1, 2)), outro);
        player.wait().succeeds();
    }
}

#[test]
fn the_exit_deadline_cuts_a_long_outro() {
    let sandbox = with_outro(9000);
    let mut player = sandbox.play(&["a.zip", "--exit-deadline", "0.5"]);
    player.wait_for("frame");
    sandbox.raise_flag();
    player.wait().succeeds();
    let trace = player.trace();
    let outro = trace.first("released").time() - trace.first("exit-requested").time();
    assert!(outro >= Duration::from_millis(450), "cut after {outro:?}");
}

#[test]
fn timeout_and_exit_deadline_hold_while_a_decoder_is_stuck() {
    for frames in [0, 5] {
        let sandbox = Sandbox::new();
        sandbox.write("stuck.gst", stuck_after(frames));
        let args = "--pipeline stuck.gst --stall-timeout 600 --on-exit finish --timeout 1.5 --exit-deadline 0.2";
        let mut player = sandbox.play(&args.split(' ').collect::<Vec<_>>());
        player.wait().succeeds();
        assert_eq!(player.trace().count("exit-requested"), 1);
    }
}

#[test]
fn a_second_player_is_refused_and_a_dead_one_blocks_nothing() {
    let sandbox = Sandbox::new();
    let mut first = sandbox.play(&[]);
    first.wait_for("frame");
    sandbox.play(&[]).wait().exits_with(1).says("already");
    let shown = first.trace().count("frame");
    first.wait_for_frames("logo", shown + 2);

    first.process.signal(Signal::KILL);
    first.wait();
    let mut third = sandbox.play(&[]);
    third.wait_for("frame");
    sandbox.run(&["quit"]).succeeds();
    third.wait().succeeds();
}

#[test]
fn two_hundred_starts_and_stops_at_random_moments_all_end_well() {
    let sandbox = Sandbox::new();
    let frames = media::numbered(160, 90, GREEN, 3);
    sandbox.write("video", media::Video::new(&frames, 30).sound(&Sound::tone(440.0, 0.1)).encode());
    sandbox.write("frames", media::zip(3, 30));
    sandbox.write("music", Sound::tone(440.0, 1.0).wav());
    let _speaker = Speaker::attach(&sandbox);

    let mut seed = 0x2545_f491_4f6c_dd1d_u64;
    for cycle in 0..200 {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        // Squaring puts most of the moments into the start-up, where the races are.
        let moment = Duration::from_millis(400).mul_f64(((seed >> 54) as f64 / 1024.0).powi(2));
        let media = [&["video"][..], &["frames", "--music", "music"]][cycle % 2];
        let mut player = sandbox.play(&[media, &["--at-end", "loop", "--no-fallback"]].concat());
        std::thread::sleep(moment);
        println!("cycle {cycle}: the flag after {moment:?}");
        sandbox.raise_flag();
        let outcome = player.wait();
        match player.trace().count("frame") {
            0 => {
                let said = outcome.exits_with(1).stderr;
                assert!(
                    said.contains("before it had shown") || said.contains("nothing plays"),
                    "{said}"
                );
            }
            _ => _ = outcome.succeeds(),
        }
    }
}

#[test]
fn sigquit_skips_the_outro() {
    let sandbox = Sandbox::new();
    let frames = media::numbered(160, 90, BLUE, 2);
    let animation = Animation::new("160 90 1\np 0 0 a\nc 600 0 a\n").part("a", &frames);
    sandbox.write("a.zip", animation.zip());
    let mut player = sandbox.play(&["a.zip", "--exit-deadline", "600"]);
    player.wait_for("frame");
    player.process.signal(Signal::QUIT);
    player.wait().succeeds();
    assert!(player.trace().shown("frames").iter().all(|(part, _)| *part == 0));
}
