//! A mistyped command is not taken for media.

use crate::support::*;

fn command(sandbox: &Sandbox, line: &str) -> std::process::Command {
    let mut command = sandbox.program(BINARY);
    command.env("BOOTPLAY_ROOT", sandbox.root()).args(line.split(' '));
    command
}

#[test]
fn a_word_like_a_command_is_bad_usage_with_a_suggestion() {
    let sandbox = Sandbox::new();
    sandbox.write("etc/bootplay.toml", "enable = false");
    for (line, meant) in [
        ("stop", "quit"),
        ("stop --now", "quit"),
        ("--runtime-dir run exit --now", "quit"),
        ("qiut", "quit"),
        ("QUIT", "quit"),
        ("docter", "doctor"),
        ("docter --display headless", "doctor"),
        ("doc --json", "doctor"),
        ("status", "doctor"),
        ("chek a.zip", "check"),
        ("pak frames --out a.zip", "pack"),
        ("start", "play"),
        ("set-prop a 1", "setprop"),
        ("getprops", "getprop"),
        ("hlep", "help"),
        ("version", "--version"),
        ("shutdown", "--shutdown"),
    ] {
        let outcome = Process::run(&mut command(&sandbox, line));
        outcome.exits_with(2).says(&format!("did you mean 'bootplay {meant}'?"));
    }
}

#[test]
fn a_file_a_path_and_an_unlike_word_are_media() {
    let sandbox = Sandbox::new();
    sandbox.write("etc/bootplay.toml", "display = 'headless:64x64'\ntrace = 'trace'");
    sandbox.write("start", media::zip(3, 30));
    for (line, source) in [
        ("start", "frames"),
        ("./stop", "logo"),
        ("stop.mp4", "logo"),
        ("play stop", "logo"),
        ("intro", "logo"),
        ("--connector stop", "logo"),
    ] {
        let trace = sandbox.write("trace", "");
        let _player = Process::spawn(&mut command(&sandbox, line));
        wait_until(line, || !Trace::read(&trace).shown(source).is_empty());
        sandbox.run(&["quit", "--now"]).succeeds();
    }
}
