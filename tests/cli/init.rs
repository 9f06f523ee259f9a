//! The ways that an init system runs the player, other than systemd's: Android's and SysV's.

use std::os::unix::fs::symlink;

use crate::support::*;

/// A device whose player shows one animation at boot and another, of two parts, at shutdown.
fn device() -> Sandbox {
    let s = Sandbox::new();
    let frames = media::numbered(32, 32, RED, 2);
    let goodbye = media::Animation::new("32 32 30\np 1 0 a\np 0 0 a\n").part("a", &frames);
    s.write("etc/bootplay.toml", "display = 'headless:64x64'\ntrace = 'trace'");
    s.write("system/media/bootanimation.zip", media::looping_zip(&frames, 30));
    s.write("system/media/shutdownanimation.zip", goodbye.zip());
    s
}

fn trace(s: &Sandbox) -> Trace {
    Trace::read(&s.path("trace"))
}

#[test]
fn androids_sequence_works_with_its_stock_service() {
    let s = device();
    s.write("etc/passwd", "");
    s.write("bootanim.rc", STOCK_BOOTANIM_RC);
    let daemon = Process::spawn(&mut s.command(&["propd", "--rc", "bootanim.rc"]));
    daemon.wait_for_stderr("listening on");
    for _ in 0..2 {
        s.write("trace", "");
        s.setprop("service.bootanim.exit", "0");
        s.setprop("ctl.start", "bootanim");
        wait_until("it plays", || trace(&s).shown("frames").len() > 2);
        assert_eq!(s.getprop("init.svc.bootanim"), "running");
        s.raise_flag();
        s.wait_for_property("init.svc.bootanim", "stopped");
        wait_until("it is released", || trace(&s).count("released") == 1);
    }
}

#[test]
fn the_init_scripts_play_quit_prepare_and_play_the_shutdown() {
    let s = device();
    symlink(BINARY, s.path("bin/bootplay")).unwrap();
    let script = |name: &str, action| {
        let mut shell = s.program("busybox");
        shell.arg("sh").arg(repository("packaging/sysvinit").join(name)).arg(action);
        shell.env("PATH", format!("{}:/usr/bin:/bin", s.path("bin").display()));
        Process::run(shell.env("BOOTPLAY_ROOT", s.root()).env_remove("container")).succeeds();
    };
    script("bootplay", "start");
    wait_until("it plays", || trace(&s).count("frame") > 0);
    s.write("etc/bootplay/boot.mp4", media::video(3, 30));
    std::fs::create_dir_all(s.path("var/cache")).unwrap();
    script("bootplay-quit", "start");
    assert_eq!(s.getprop("service.bootanim.exit"), "0");
    wait_until("the poster is made", || s.root().join("var/cache/bootplay/boot.poster").exists());

    script("bootplay-quit", "stop");
    wait_until("the shutdown plays", || trace(&s).shown("frames").contains(&(1, 0)));
    s.run(&["quit"]).succeeds();
}

#[test]
fn quit_kills_a_player_that_outstays_its_deadline() {
    let s = device();
    let mut player = s.play(&["--exit-deadline", "0"]);
    player.wait_for("frame");
    player.process.signal(rustix::process::Signal::STOP);
    s.run(&["quit"]).succeeds().says("past its exit deadline");
    player.wait().exits_with(128 + 9);
}
