//! Nothing that is full, stopped or gone holds the player up, and `quit` still ends it.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::process::Command;

use rustix::process::{Resource, Signal};

use crate::support::*;

/// A named pipe that has a reader, and no room.
fn full_pipe(sandbox: &Sandbox) -> File {
    Process::run(sandbox.program("mkfifo").arg("pipe")).succeeds();
    let mut options = File::options();
    let mut pipe = options
        .read(true)
        .write(true)
        .custom_flags(libc::O_NONBLOCK)
        .open(sandbox.path("pipe"))
        .unwrap();
    while pipe.write(&[b'\n'; 512]).is_ok() {}
    pipe
}

fn into_pipe(command: &mut Command) {
    wrap(command, &["sh", "-c", "exec \"$@\" 2>pipe", "sh"]);
}

/// Puts a small file system on the runtime folder, for this thread and what it starts.
struct SmallRun<'a>(&'a Sandbox);

impl<'a> SmallRun<'a> {
    fn mount(sandbox: &'a Sandbox) -> Self {
        // SAFETY: it takes only a number.
        assert_eq!(unsafe { libc::unshare(libc::CLONE_NEWNS) }, 0, "this takes root");
        let mount = "mount --make-rprivate / && mkdir -p run && mount -t tmpfs -o size=64k,mode=755 run run";
        Process::run(sandbox.program("sh").args(["-c", mount])).succeeds();
        Self(sandbox)
    }

    fn fill(&self) {
        assert!(fs::write(self.0.path("run/filler"), [1; 1 << 20]).is_err());
    }
}

impl Drop for SmallRun<'_> {
    fn drop(&mut self) {
        Process::run(self.0.program("umount").args(["--lazy", "run"]));
    }
}

#[test]
fn a_full_pipe_on_standard_error_stops_neither_the_player_nor_quit() {
    let sandbox = Sandbox::new();
    let _pipe = full_pipe(&sandbox);
    sandbox.write("a.mp4", media::video(3, 10));
    let mut player =
        sandbox.play_with(&["a.mp4", "--at-end", "exit", "--music", "missing.wav"], |command| {
            // One of GStreamer's libraries then writes there too, from the decoder's thread.
            into_pipe(command.env("ORC_DEBUG", "4"));
        });
    player.wait().succeeds();
    assert_eq!(player.trace().due("video"), [0, 1, 2]);

    let mut player = sandbox.play_with(&["missing.mp4", "--exit-deadline", "0"], into_pipe);
    player.wait_for_frames("logo", 3);
    player.process.signal(Signal::STOP);
    let mut quit = sandbox.command(&["quit"]);
    into_pipe(&mut quit);
    Process::run(&mut quit).succeeds();
    player.wait().exits_with(137);

    let mut mistaken = sandbox.command(&["quit", "--no-such-flag"]);
    into_pipe(&mut mistaken);
    Process::run(&mut mistaken).exits_with(2);
}

#[test]
fn a_trace_that_takes_no_more_costs_one_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("a.zip", media::zip(3, 60));
    for (trace, cause) in [("/dev/full", "No space left"), ("small", "File too large")] {
        let mut command =
            sandbox.command(&["play", "a.zip", "--display", "headless:64x64", "--trace", trace]);
        limit(&mut command, Resource::Fsize, 1024);
        let mut player = Process::spawn(&mut command);
        player.wait_for_stderr(cause);
        sandbox.run(&["quit"]).succeeds();
        assert_eq!(
            player.wait().succeeds().says("cannot write the trace").stderr.lines().count(),
            1
        );
    }
    let _pipe = full_pipe(&sandbox);
    sandbox
        .run(&[
            "play",
            "a.zip",
            "--display",
            "headless:64x64",
            "--trace",
            "pipe",
            "--timeout",
            "0.3",
        ])
        .succeeds();
}

#[test]
#[ignore = "needs root"]
fn on_a_full_runtime_folder_quit_ends_the_player_and_statuses_are_true() {
    let sandbox = Sandbox::new();
    let run = SmallRun::mount(&sandbox);
    let mut player = sandbox.play(&[]);
    player.wait_for("frame");
    run.fill();
    sandbox.run(&["setprop", "a", "1"]).exits_with(1).says("No space left");
    sandbox.setprop("persist.b", "1");
    assert_eq!((sandbox.getprop("a"), sandbox.getprop("persist.b")), ("".into(), "1".into()));
    sandbox.run(&["quit"]).succeeds().says("so the player gets a signal");
    assert_eq!(player.trace().count("released"), 1);
    player.wait().succeeds();
    sandbox.run(&["quit"]).succeeds().says("nothing plays, but a player that starts later will");
}

#[test]
fn quit_finds_a_player_whose_runtime_folder_is_gone_or_never_was() {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(".", sandbox.path("var")).unwrap();
    for (removed, spelling) in [("run", "run"), ("run", "var/run/"), ("run/properties", "run")] {
        let mut player = sandbox.play(&[]);
        player.wait_for("frame");
        fs::remove_dir_all(sandbox.path(removed)).unwrap();
        let quit = sandbox.run(&["quit", "--runtime-dir", spelling]);
        quit.succeeds().says("has no lock in the runtime folder");
        assert_eq!(player.trace().count("released"), 1);
        player.wait().succeeds();
    }

    let nowhere = ["--runtime-dir", "asound.conf/run"];
    let mut player = sandbox.play(&nowhere);
    player.wait_for("frame");
    sandbox.run(&[&["quit", "--now"][..], &nowhere].concat()).succeeds();
    player.wait().succeeds();
}

#[test]
#[ignore = "needs root"]
fn quit_leaves_the_player_of_another_container_alone() {
    let sandbox = Sandbox::new();
    let folder = ["--runtime-dir", "box/run"];
    let mut player = sandbox.play(&folder);
    player.wait_for("frame");
    let mut quit = sandbox.command(&["quit", folder[0], folder[1]]);
    after_mounting(&mut quit, "mount -t tmpfs -o mode=755 box box");
    assert_eq!(Process::run(&mut quit).succeeds().stderr, "");
    assert_eq!(player.trace().count("exit-requested"), 0);
}

#[test]
#[ignore = "needs root"]
fn a_tool_that_is_denied_threads_fails_with_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("a.zip", media::zip(3, 10));
    sandbox.write("a.mp4", media::video(3, 10));
    fs::copy(BINARY, sandbox.path("bootplay")).unwrap();
    Process::run(sandbox.program("chmod").args(["-R", "a+rwX", "."])).succeeds();
    for most in 1..=3 {
        for line in [
            "pack a.mp4 --out b.zip",
            "pack a.zip --size 8x8 --out b.zip",
            "render a.mp4 --out b.gif",
        ] {
            let mut command = sandbox.program("./bootplay");
            // The limit counts all that a user runs, so this is one that no other test is.
            std::os::unix::process::CommandExt::uid(command.args(line.split(' ')), 54_321);
            limit(&mut command, Resource::Nproc, most);
            let outcome = Process::run(&mut command);
            assert!(most > 1 || outcome.code == 1, "{outcome}");
            if outcome.code != 0 {
                outcome.exits_with(1).says("bootplay: error: ");
            }
        }
    }
}

#[test]
fn under_any_cap_on_memory_something_plays_or_there_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mp4", media::video(3, 10));
    sandbox.write("etc/bootplay/bootanimation.zip", media::zip(3, 10));
    for mib in (100..=500).step_by(50) {
        let args = ["a.mp4", "--audio-device", "null", "--stall-timeout", "2"];
        let mut player =
            sandbox.play_with(&args, |command| limit(command, Resource::As, mib << 20));
        wait_until("it plays or ends", || {
            player.trace().count("frame") > 0 || !player.process.is_running()
        });
        sandbox.run(&["quit", "--now"]).succeeds();
        let outcome = player.wait();
        let has_failed = player.trace().count("frame") == 0;
        assert!(!outcome.exits_with(has_failed.into()).stderr.contains("storage"), "{mib} MiB");
        fs::remove_dir_all(sandbox.runtime_dir()).unwrap();
    }
}
