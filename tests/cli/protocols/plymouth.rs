//! Who is offered Plymouth's socket, and the requests that are answered at once.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::net::{UnixDatagram, UnixListener};
use std::path::Path;

use super::device::*;
use crate::support::*;

#[test]
#[ignore = "needs root"]
fn nothing_is_offered_unless_it_is_asked_for() {
    let device = Device::new();
    let mut player = device.play(&[]);
    player.wait_for("frame");
    device.plymouth(&["--ping"]).exits_with(1);
    assert_eq!(files_in(Path::new("/run")), [] as [&Path; 0]);
}

#[test]
#[ignore = "needs root"]
fn a_packages_default_the_settings_and_the_kernel_each_choose_the_protocols() {
    let device = Device::new();
    for (file, line, plymouth, psplash) in [
        ("usr/lib/bootplay/defaults.toml", "protocols = 'plymouth'", true, false),
        ("etc/bootplay.toml", r#"protocols = ["psplash", "plymouth"]"#, true, true),
        ("proc/cmdline", "quiet bootplay.protocols=psplash", false, true),
    ] {
        device.write(file, line);
        let mut player = device.play(&["--console", &device.console()]);
        player.wait_for("frame");
        assert_eq!(device.plymouth(&["--ping"]).code == 0, plymouth, "{line}");
        assert_eq!(Path::new("/run/psplash_fifo").exists(), psplash, "{line}");
        assert_eq!(player.stop().stderr, "");
    }
}

#[test]
#[ignore = "needs root"]
fn both_commands_show_messages_and_progress_and_get_on_with_all_the_rest() {
    let device = Device::new();
    for client in &device.clients {
        let run = |line: &str| Process::run(device.program(client).args(line.split(' ')));
        let mut player = device.boot(&[]);
        assert_eq!(fs::read_to_string(PID_FILE).unwrap(), format!("{}\n", player.process.id()));
        run("display-message --text=Prüfung").succeeds();
        wait_for_status(&mut player, "message", "Prüfung");
        for line in [
            "--ping",
            "hide-message --text=another",
            "update --status=udev.service",
            "--update=dbus.service",
            "change-mode --updates",
            "pause-progress",
            "unpause-progress",
            "report-error",
            "show-splash",
            "reactivate",
            "update-root-fs --new-root-dir=/sysroot",
            "update-root-fs --read-write",
            "--sysinit",
            "ignore-keystroke --keys=x",
            "system-update --progress=42",
        ] {
            run(line).succeeds();
        }
        wait_for_status(&mut player, "progress", 42);
        wait_for_status(&mut player, "message", "Prüfung");
        run("hide-message --text=Prüfung").succeeds();
        wait_for_status(&mut player, "message", "");
        // This console is no virtual terminal.
        run("--has-active-vt").exits_with(1);

        assert!(!player.stop().stderr.contains("warning"));
        assert_eq!(device.getprop("service.bootanim.progress"), "");
        for (line, status) in [("--ping", 1), ("quit", 1), ("--wait", 0), ("--wait quit", 0)] {
            run(line).exits_with(status);
        }
    }
}

#[test]
#[ignore = "needs root"]
fn systemds_reports_are_read_though_it_hangs_up_and_fscks_are_put_in_words() {
    let device = Device::new();
    let mut player = device.boot(&[]);
    drop(connect(b"U\x02\x0ddbus.service\0M\x02\x05gone\0"));
    wait_for_status(&mut player, "message", "gone");

    let mut fsckd = connect(b"K\x02\x02\x03\0M\x02\x17fsckd-cancel-msg:^C!!!\0");
    fsckd.write_all(b"U\x02\x15fsckd:1:7.0:Checking\0").unwrap();
    assert_receives(&fsckd, b"\x06\x06");
    wait_for_status(&mut player, "message", "Checking\n^C!!!");
    device.type_in("x\x03");
    assert_receives(&fsckd, b"\x02\x01\0\0\0\x03");
    fsckd.write_all(b"U\x02\x0ffsckd:0:100.0:\0").unwrap();
    wait_for_status(&mut player, "message", "");
}

#[test]
#[ignore = "needs root"]
fn a_wait_for_keys_ends_with_one_of_them_or_when_it_is_cancelled() {
    let device = Device::new();
    let _player = device.boot(&[]);
    for client in &device.clients {
        let watch = ["watch-keystroke", "--keys=ab"];
        let mut watcher = Process::spawn(device.program(client).args(watch));
        wait_until("the keyboard is read", || !device.console_is_ordinary());
        device.plymouth(&["--ping"]).succeeds();
        device.type_in("xb");
        assert_eq!(watcher.wait().succeeds().stdout, "b");
        wait_until("the keyboard is left alone", || device.console_is_ordinary());
    }
    assert_receives(&connect(b"K\x02\x02q\0c\0L\x02\x02q\0?\0"), b"\x05\x05\x06\x15");
}

#[test]
#[ignore = "needs root"]
fn another_user_is_refused() {
    let device = Device::new();
    let mut player = device.boot(&["--exit-deadline", "0"]);
    let client = device.public_binary().with_file_name("plymouth");
    std::os::unix::fs::symlink("bootplay", &client).unwrap();
    for line in ["--ping", "quit", "ask-for-password", "display-message --text=forged"] {
        let mut stranger = device.program("setpriv");
        stranger.arg(format!("--reuid={STRANGER}")).arg(&client).args(line.split(' '));
        assert_eq!(Process::run(&mut stranger).exits_with(1).stderr, "");
    }
    device.plymouth(&["--ping"]).succeeds();
    player.stop();
    assert_eq!(player.trace().count("status"), 0);
}

#[test]
#[ignore = "needs root"]
fn the_socket_is_not_offered_beside_another_daemon_or_without_a_keyboard() {
    let device = Device::new();
    let other = UnixListener::bind_addr(&address()).unwrap();
    fs::create_dir("/run/plymouth").unwrap();
    fs::write(PID_FILE, "1\n").unwrap();
    device.boot(&[]).stop().says("Plymouth's socket is not offered: plymouthd, or another program");
    assert_eq!(fs::read_to_string(PID_FILE).unwrap(), "1\n");
    drop(other);
    fs::remove_file(PID_FILE).unwrap();

    let mut player = device.play(&["--protocols", "plymouth", "--console", "/dev/null"]);
    player.wait_for("frame");
    assert!(!Path::new(PID_FILE).exists());
    player.stop().says("not offered: /dev/null: no passphrase can be typed").says("option console");
}

#[test]
#[ignore = "needs root"]
fn systemd_hears_of_the_socket_without_waiting_for_the_media() {
    let device = Device::new();
    let systemd = UnixDatagram::bind(device.path("notify")).unwrap();
    systemd.set_read_timeout(Some(PATIENCE)).unwrap();
    device.write("never.gst", "appsrc is-live=true");
    let console = device.console();
    let args = ["--protocols=plymouth", "--console", &console, "--pipeline", "./never.gst"];
    let mut player = device.play_with(&[&args[..], &["--stall-timeout", "600"]].concat(), |it| {
        it.env("NOTIFY_SOCKET", device.path("notify"));
    });
    assert_eq!(systemd.recv(&mut [0; 16]).unwrap(), "READY=1".len());
    assert!(Path::new(PID_FILE).exists());
    assert_eq!(player.trace().count("frame"), 0);

    let _asker = device.spawn(&["ask-for-password", "--prompt=Disk"]);
    wait_for_status(&mut player, "question", "Disk");
}

#[test]
#[ignore = "needs root"]
fn slow_silent_deaf_and_mad_clients_hold_up_neither_the_picture_nor_the_next_one() {
    let device = Device::new();
    let mut player = device.boot(&[]);
    let _silent: Vec<_> = (0..300).map(|_| connect(b"")).collect();
    let mut slow = connect(b"M\x02\x05sl");
    let mut mad = connect(b"GET / HTTP/1.1\r\n");
    assert_eq!(mad.read(&mut [0]).unwrap_or(0), 0);
    let _deaf = connect(&b"P\0".repeat(50_000));
    let greedy = connect(&b"K\0".repeat(17));
    assert_receives(&greedy, b"\x15");

    device.plymouth(&["--ping"]).succeeds();
    let shown = player.trace().shown("logo").len();
    player.wait_for_frames("logo", shown + 2);
    slow.write_all(b"ow\0").unwrap();
    assert_receives(&slow, b"\x06");
    wait_for_status(&mut player, "message", "slow");
    player.stop();
}
