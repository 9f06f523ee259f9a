//! The requests that are answered only when the player has left the screen.

use std::io::Read;
use std::path::Path;

use super::device::*;
use crate::support::media::{self, Animation};
use crate::support::*;

/// A loop, and an outro of three frames that has to play.
fn with_outro(device: &Device) -> Player {
    let frames = media::numbered(160, 90, BLUE, 3);
    let animation = Animation::new("160 90 20\np 0 0 loop\nc 1 0 outro\n");
    device.write("boot.zip", animation.part("loop", &frames).part("outro", &frames).zip());
    device.boot(&["boot.zip", "--exit-deadline", "600"])
}

fn outros(player: &Player) -> usize {
    let trace = player.trace();
    let due = trace.0.iter().filter(|it| matches!(it.name(), "frame" | "dropped"));
    due.filter(|it| (it.number("part"), it.number("index")) == (1, 2)).count()
}

#[test]
#[ignore = "needs root"]
fn quit_is_answered_after_the_outro_when_another_player_can_start() {
    let device = Device::new();
    for client in &device.clients {
        for quit in ["quit", "quit --retain-splash", "--quit", "--wait quit"] {
            let mut player = with_outro(&device);
            Process::run(device.program(client).args(quit.split(' '))).succeeds();
            assert_eq!((outros(&player), player.trace().count("released")), (1, 1), "{quit}");
            assert!(!Path::new(PID_FILE).exists() && !Path::new("/run/psplash_fifo").exists());
            player.wait().succeeds();
        }
    }
}

#[test]
#[ignore = "needs root"]
fn wait_returns_only_when_the_player_ends_however_that_is() {
    let device = Device::new();
    let mut player = device.boot(&[]);
    let wait = |client| Process::spawn(device.program(client).arg("--wait"));
    let mut waiting = device.clients.each_ref().map(wait);
    let mut silent = connect(b"");
    device.plymouth(&["deactivate"]).succeeds();
    assert!(waiting.iter_mut().all(Process::is_running));
    device.run(&["quit"]).succeeds();
    waiting.iter_mut().for_each(|client| _ = client.wait().succeeds());
    assert_eq!(silent.read(&mut [0]).unwrap(), 0);
    player.wait().succeeds();
    assert_eq!(device.getprop("service.bootanim.exit"), "0");
}

#[test]
#[ignore = "needs root"]
fn a_deactivated_player_stays_for_a_reactivation_or_a_quit() {
    let device = Device::new();
    let mut player = with_outro(&device);
    for (client, round) in device.clients.iter().zip(1..) {
        let run = |word| Process::run(device.program(client).arg(word)).succeeds();
        run("deactivate");
        assert_eq!((outros(&player), player.trace().count("released")), (round, round));
        run("deactivate");
        run("--ping");
        let shown = player.trace().count("frame");
        run("reactivate");
        player.wait_until("it play again", |trace| trace.count("frame") > shown + 3);
    }
    // Neither an early reactivation nor a client that hangs up takes a release back.
    let hasty = connect(b"D\0r\0");
    assert_receives(&hasty, b"\x06\x06");
    assert_eq!(player.trace().count("released"), 3);
    player.wait_until("it play again", |trace| trace.0.last().unwrap().name() == "frame");
    drop(connect(b"D\0"));
    assert_receives(&connect(b"Q\x02\x02\x01\0"), b"\x06");
    player.wait().succeeds();
    assert_eq!(player.trace().0.last().unwrap().name(), "released");
}

#[test]
#[ignore = "needs root"]
#[cfg(feature = "audio")]
fn a_sound_that_plays_once_is_not_heard_again_after_a_reactivation() {
    let device = Device::new();
    let speaker = Speaker::attach(&device);
    let frames = media::numbered(160, 90, BLUE, 3);
    let animation = Animation::new("160 90 20\np 0 0 loop\n").part("loop", &frames);
    device
        .write("boot.zip", animation.file("loop/audio.wav", Sound::tone(660.0, 30.0).wav()).zip());
    let mut player = device.boot(&["boot.zip", "--sound-once"]);
    speaker.listen(0.05);
    assert_receives(&connect(b"D\0"), b"\x06");
    let before = player.trace();
    assert_receives(&connect(b"r\0"), b"\x06");
    let after = player.wait_for_frames("frames", before.count("frame") + 10);
    assert_eq!(after.count("audio-start"), before.count("audio-start"));
    player.stop();
}

#[test]
#[ignore = "needs root"]
fn a_hidden_video_waits_and_goes_on_where_it_was() {
    let device = Device::new();
    device.write("boot.mp4", media::video(250, 25));
    let mut player = device.boot(&["boot.mp4", "--stall-timeout", "1", "--no-fallback"]);
    device.plymouth(&["hide-splash"]).succeeds();
    let before = player.trace();
    std::thread::sleep(std::time::Duration::from_millis(1500));
    assert_eq!(player.trace().due("video"), before.due("video"));
    device.plymouth(&["show-splash"]).succeeds();
    let due = player.wait_for_frames("video", before.count("frame") + 5).due("video");
    assert!(due.iter().copied().eq(0..due.len() as u64), "{due:?}");

    device.plymouth(&["hide-splash"]).succeeds();
    device.plymouth(&["quit"]).succeeds();
    player.wait().succeeds();
}

#[test]
#[ignore = "needs root"]
fn a_player_that_is_stuck_is_killed_and_its_client_goes_on() {
    let device = Device::new();
    for request in ["deactivate", "ask-for-password"] {
        let mut player = device.boot(&["--exit-deadline", "0"]);
        let main_thread = player.process.id();
        // SAFETY: the requests take no pointers. They stop that one thread, as a driver that hangs would.
        unsafe {
            assert_eq!(libc::ptrace(libc::PTRACE_SEIZE, main_thread, 0, 0), 0);
            assert_eq!(libc::ptrace(libc::PTRACE_INTERRUPT, main_thread, 0, 0), 0);
            libc::waitpid(main_thread as i32, &mut 0, libc::__WALL);
        }
        assert_ne!(device.plymouth(&[request]).code, 0);
        player.wait().exits_with(137).says("has not obeyed within 3s");
        assert!(!Path::new(PID_FILE).exists());
        assert!(device.console_is_ordinary());
    }
}
