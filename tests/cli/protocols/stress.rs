//! The clients are served through a crash, a stopped console, a frozen player and a flood.

use std::os::unix::net::UnixStream;
use std::path::Path;

use rustix::process::{Resource, Signal};
use rustix::termios::Action;

use super::device::*;
use crate::support::brittle::{self, crash};
use crate::support::*;

fn with_brittle_decoder(device: &Device) -> Player {
    device.write("a.mp4", media::video(250, 10));
    let mut player = device.start_with(&["a.mp4", "--stall-timeout", "60"], brittle::install);
    player.wait_for("frame");
    player
}

#[test]
#[ignore = "needs root"]
fn a_half_typed_passphrase_a_second_asker_and_the_pipe_outlive_a_crash() {
    let device = Device::new();
    let mut player = with_brittle_decoder(&device);
    let mut waiter = device.spawn(&["--wait"]);
    let mut first = device.spawn(&["ask-for-password", "--prompt=First"]);
    device.wait_for_console("First: ");
    let mut second = device.spawn(&["ask-for-password", "--prompt=Second"]);
    device.type_in("sec");
    device.wait_for_console("***");
    crash(&device, "stream heap");
    player.process.wait_for_stderr("brittledec has crashed");
    device.type_in("ret\r");
    assert_eq!(first.wait().succeeds().stdout, "secret");
    device.wait_for_console("Second: ");
    device.type_in("other\r");
    assert_eq!(second.wait().succeeds().stdout, "other");

    std::fs::write("/run/psplash_fifo", "MSG Still here\n").unwrap();
    wait_for_status(&mut player, "message", "Still here");
    assert!(waiter.is_running());
    device.plymouth(&["quit"]).succeeds();
    waiter.wait().succeeds();
    let said = player.wait().succeeds().stderr;
    assert!(device.console_is_ordinary() && !Path::new(PID_FILE).exists());
    assert!(!(said + &device.transcript()).contains("secret"));
}

#[test]
#[ignore = "needs root"]
fn a_player_that_crashes_as_it_stands_by_stays_off_the_screen_until_it_is_reactivated() {
    let device = Device::new();
    let mut player = with_brittle_decoder(&device);
    device.plymouth(&["display-message", "--text=Checking"]).succeeds();
    wait_for_status(&mut player, "message", "Checking");
    crash(&device, "stop null");
    device.plymouth(&["deactivate"]).succeeds();
    player.process.wait_for_stderr("brittledec has crashed");
    device.plymouth(&["deactivate"]).succeeds();
    let trace = player.trace();
    assert_eq!(trace.0.last().unwrap().name(), "released", "{trace}");
    device.plymouth(&["reactivate"]).succeeds();
    player.wait_for_frames("video", trace.count("frame") + 2);
    player.wait_until("the message again", |now| now.count("status") > trace.count("status"));
    wait_for_status(&mut player, "message", "Checking");
    device.plymouth(&["quit"]).succeeds();
    player.wait().succeeds();
}

#[test]
#[ignore = "needs root"]
fn a_console_that_is_stopped_holds_up_neither_pictures_nor_answers_nor_the_end() {
    let device = Device::new();
    device.write("etc/bootplay/bootanimation.zip", media::zip(3, 30));
    device.set_flow(Action::OOff);
    let redirect = format!("exec \"$@\" 2>{}", device.console());
    let mut player = device
        .start_with(&["missing.mp4"], |command| wrap(command, &["sh", "-c", &redirect, "sh"]));
    player.wait_for_frames("frames", 10);
    device.plymouth(&["--ping"]).succeeds();
    device.set_flow(Action::OOn);
    wait_until("the warning comes late", || device.transcript().contains("missing.mp4"));
    device.set_flow(Action::OOff);
    device.plymouth(&["quit"]).succeeds();
    player.wait().succeeds();
}

/// A connection keeps its place after it has been closed.
fn fill_the_queue() {
    use rustix::net::{self, AddressFamily, SocketAddrUnix, SocketFlags, SocketType};
    let address = SocketAddrUnix::new_abstract_name(b"/org/freedesktop/plymouthd").unwrap();
    let open =
        || net::socket_with(AddressFamily::UNIX, SocketType::STREAM, SocketFlags::NONBLOCK, None);
    while net::connect(open().unwrap(), &address).is_ok() {}
}

#[test]
#[ignore = "needs root"]
fn our_command_ends_a_frozen_player_that_it_needs_off_the_screen() {
    let requests = ["quit", "deactivate", "hide-splash", "--ping"];
    // Each waits for ten seconds, and needs no processor meanwhile.
    std::thread::scope(|scope| {
        for request in requests {
            scope.spawn(move || {
                let device = Device::new();
                let mut player = device.boot(&[]);
                player.process.signal(Signal::STOP);
                let outcome = Process::run(device.program(&device.clients[1]).arg(request));
                if request == "--ping" {
                    outcome.exits_with(1);
                    assert!(player.process.is_running());
                } else {
                    outcome.succeeds().says("has not answered for 8s, so it is killed");
                    player.wait().exits_with(137);
                    assert!(!Path::new(PID_FILE).exists());
                }
            });
        }
        scope.spawn(|| {
            let device = Device::new();
            let mut player = device.boot(&[]);
            player.process.signal(Signal::STOP);
            fill_the_queue();
            Process::run(device.program(&device.clients[1]).arg("quit")).succeeds();
            player.wait().exits_with(137);
        });

        // From among other process ids, the player cannot be told.
        let device = Device::new();
        let mut player = device.boot(&[]);
        player.process.signal(Signal::STOP);
        let mut apart = device.program(&device.clients[1]);
        wrap(apart.arg("quit"), &["unshare", "--pid", "--fork", "--mount-proc"]);
        Process::run(&mut apart).exits_with(1).says("end it with bootplay quit");
        device.run(&["quit", "--now"]).succeeds();
        player.wait().exits_with(137);
    });
}

#[test]
#[ignore = "needs root"]
fn a_hangup_during_a_prompt_is_a_clean_end() {
    let device = Device::new();
    let mut player = device.boot(&[]);
    let _asker = device.spawn(&["ask-for-password", "--prompt=Disk"]);
    device.wait_for_console("Disk: ");
    player.process.signal(Signal::HUP);
    player.wait().succeeds();
    assert!(device.console_is_ordinary());
    assert!(!Path::new(PID_FILE).exists() && !Path::new("/run/psplash_fifo").exists());
}

#[test]
#[ignore = "needs root"]
fn idle_clients_are_shed_before_the_descriptors_run_out() {
    let device = Device::new();
    let mut player = device.start_with(&[], |command| limit(command, Resource::Nofile, 64));
    player.wait_for("frame");
    let _idlers: Vec<UnixStream> = (0..80).map(|_| connect(b"")).collect();
    device.plymouth(&["--ping"]).succeeds();
    device.raise_flag();
    player.wait().succeeds();
}

#[test]
#[ignore = "needs root"]
fn the_limit_of_a_passphrase_is_shown_and_stated() {
    let device = Device::new();
    let mut player = device.boot(&[]);
    let mut asker = Process::spawn(
        device.program(&device.clients[1]).args(["ask-for-password", "--prompt=Disk:"]),
    );
    device.wait_for_console("Disk: ");
    device.type_in(&"x".repeat(1100));
    wait_for_status(&mut player, "question", "Disk (full: it takes at most 1024 bytes)");
    device.type_in("\r");
    assert_eq!(asker.wait().succeeds().stdout.len(), 1024);
    player.stop().says("an answer takes at most 1024 bytes, and any more were left out");
}
