//! psplash's pipe, written to as `psplash-write`, `psplash-systemd` and `echo` do.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt, PermissionsExt};

use super::device::wait_for_status;
use crate::support::*;

const FIFO: &str = "psplash_fifo";

fn play(sandbox: &Sandbox, args: &[&str]) -> Player {
    let args = [&["--protocols", "psplash"], args].concat();
    let mut player = sandbox.play_with(&args, |it| _ = it.env("PSPLASH_FIFO_DIR", sandbox.root()));
    player.wait_for("frame");
    player
}

/// It fails if nobody is reading at that instant.
fn open(sandbox: &Sandbox) -> File {
    File::options().write(true).custom_flags(libc::O_NONBLOCK).open(sandbox.path(FIFO)).unwrap()
}

fn send(sandbox: &Sandbox, bytes: &[u8]) {
    open(sandbox).write_all(bytes).unwrap();
}

#[test]
fn messages_and_progress_are_shown_and_quit_ends_the_player() {
    let sandbox = Sandbox::new();
    sandbox.write(FIFO, "from an echo that came too early");
    let mut player = play(&sandbox, &[]);
    let fifo = fs::metadata(sandbox.path(FIFO)).unwrap();
    assert!(fifo.file_type().is_fifo() && fifo.permissions().mode() & 0o777 == 0o660);

    send(&sandbox, "MSG Обновление 1/3\0".as_bytes());
    wait_for_status(&mut player, "message", "Обновление 1/3");
    (0..=500).for_each(|step| send(&sandbox, format!("PROGRESS {}\n", step / -10).as_bytes()));
    wait_for_status(&mut player, "progress", -50);

    let mut systemd = open(&sandbox);
    systemd.write_all(b"MSG\0PROG").unwrap();
    wait_for_status(&mut player, "message", "");
    systemd.write_all(b"RESS 100\0").unwrap();
    wait_for_status(&mut player, "progress", 100);
    systemd.write_all(b"QUIT\0").unwrap();
    assert_eq!(player.wait().succeeds().stderr, "");
    assert!(!sandbox.path(FIFO).exists());
}

#[test]
fn rubbish_and_a_line_with_no_end_do_not_spoil_the_next_writers() {
    let sandbox = Sandbox::new();
    let mut player = play(&sandbox, &["--progress-bar=false"]);
    let rubbish: Vec<_> = (0..20_000_u32).map(|it| (it * it % 251) as u8).collect();
    send(&sandbox, &[&rubbish[..], b"\0PROGRESS 5\0MSG no end"].concat());
    wait_for_status(&mut player, "message", "no end");
    wait_for_status(&mut player, "progress", serde_json::Value::Null);
    assert_eq!(sandbox.getprop("service.bootanim.progress"), "5");
    send(&sandbox, b"QUIT");
    player.wait().succeeds();
}

#[test]
fn under_the_name_psplash_write_it_sends_one_command_or_fails_silently() {
    let sandbox = Sandbox::new();
    let program = sandbox.path("psplash-write");
    std::os::unix::fs::symlink(BINARY, &program).unwrap();
    let write = |words: &[&str]| {
        Process::run(sandbox.program(&program).args(words).env("PSPLASH_FIFO_DIR", sandbox.root()))
    };
    assert_eq!(write(&["PROGRESS 5"]).exits_with(1).stderr, "");
    let mut player = play(&sandbox, &[]);
    write(&["MSG", "unquoted"]).exits_with(1).says("quote the command");
    write(&["MSG --help"]).succeeds();
    wait_for_status(&mut player, "message", "--help");
    write(&["QUIT"]).succeeds();
    player.wait().succeeds();
}

#[test]
fn a_pipe_that_psplash_reads_is_left_to_it() {
    let sandbox = Sandbox::new();
    Process::run(sandbox.program("mkfifo").arg(FIFO)).succeeds();
    let _psplash = File::options().read(true).write(true).open(sandbox.path(FIFO)).unwrap();
    play(&sandbox, &[]).stop().says("psplash_fifo: another program reads it; stop psplash");
    send(&sandbox, b"QUIT\0");
}
