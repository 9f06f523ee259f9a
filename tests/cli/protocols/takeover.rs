//! What the clients see while the real root's player takes over from the initramfs's.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use super::device::*;
use super::prompts::systemd_asks;
use crate::support::*;
use crate::takeover::{hold_poster, make_initramfs};

fn boot_initramfs(device: &Device) -> Player {
    make_initramfs(device);
    hold_poster(device, &["--protocols", "plymouth,psplash", "--console", &device.console()])
}

#[test]
#[ignore = "needs root"]
fn connections_prompts_the_message_and_the_bar_carry_over() {
    let device = Device::new();
    let mut early = boot_initramfs(&device);
    let mut pipe = File::options().write(true).open("/run/psplash_fifo").unwrap();
    let mut waiting = device.spawn(&["--wait"]);
    let mut connection = connect(b"P");
    device.plymouth(&["display-message", "--text=Unlocking"]).succeeds();
    device.plymouth(&["system-update", "--progress=40"]).succeeds();
    let mut asker = device.spawn(&["ask-for-password", "--prompt=Disk"]);
    wait_for_status(&mut early, "question", "Disk");

    let mut player = device.boot(&[]);
    early.wait().succeeds();
    assert_eq!(fs::read_to_string(PID_FILE).unwrap().trim(), player.process.id().to_string());
    wait_for_status(&mut player, "question", "Disk");
    wait_for_status(&mut player, "message", "Unlocking");
    wait_for_status(&mut player, "progress", 40);
    device.type_in("sesame\r");
    assert_eq!(asker.wait().succeeds().stdout, "sesame");

    connection.write_all(b"\0").unwrap();
    assert_receives(&connection, b"\x06");
    device.plymouth(&["hide-message", "--text=Unlocking"]).succeeds();
    wait_for_status(&mut player, "message", "");
    pipe.write_all(b"MSG Nearly there\n").unwrap();
    wait_for_status(&mut player, "message", "Nearly there");

    assert!(waiting.is_running());
    device.plymouth(&["quit"]).succeeds();
    waiting.wait().succeeds();
    assert!(!Path::new(PID_FILE).exists() && !Path::new("/run/psplash_fifo").exists());
    assert_eq!(device.getprop("service.bootanim.progress"), "");
}

#[test]
#[ignore = "needs root"]
fn a_passphrase_that_is_half_typed_is_finished_first() {
    let device = Device::new();
    let mut early = boot_initramfs(&device);
    let mut asker = device.spawn(&["ask-question", "--prompt=Disk"]);
    device.wait_for_console("Disk: ");
    device.type_in("ses");
    device.wait_for_console("Disk: ses");

    let mut player = device.start(&[]);
    player.process.wait_for_stderr("taking over");
    device.type_in("ame\r");
    assert_eq!(asker.wait().succeeds().stdout, "sesame");
    player.wait_for_frames("video", 1);
    early.wait().succeeds();
}

#[test]
#[ignore = "needs root"]
fn one_that_shows_no_bullets_is_finished_first_too() {
    let device = Device::new();
    let _early = boot_initramfs(&device);
    let mut asker = systemd_asks(&device, &["--echo=no", "Disk"]);
    device.wait_for_console("Disk: ");
    device.type_in("ses");
    // No echo tells that the keys have been read, but the same thread answers this.
    device.plymouth(&["--ping"]).succeeds();

    let mut player = device.start(&[]);
    player.process.wait_for_stderr("taking over");
    device.plymouth(&["--ping"]).succeeds();
    device.type_in("ame\r");
    assert_eq!(asker.wait().succeeds().stdout, "sesame\n");
    player.wait_for_frames("video", 1);
}

#[test]
#[ignore = "needs root"]
fn a_clients_quit_is_for_the_real_root_too() {
    let device = Device::new();
    let mut early = boot_initramfs(&device);
    device.plymouth(&["quit"]).succeeds();
    early.wait().succeeds();
    device.start(&[]).wait().succeeds().says("is already set");
}

#[test]
#[ignore = "needs root"]
fn a_successor_that_serves_no_protocol_lets_the_clients_go() {
    let device = Device::new();
    let _early = boot_initramfs(&device);
    let mut waiting = device.spawn(&["--wait"]);
    device.play(&[]).wait_for_frames("video", 1);
    waiting.wait().succeeds();
    assert!(!Path::new(PID_FILE).exists());
}
