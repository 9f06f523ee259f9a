//! Passphrases and questions, from Plymouth's clients and through systemd's folder.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;

use rustix::process::Signal;
use rustix::termios::Action;
use serde_json::Value;

use super::device::*;
use crate::support::*;

pub fn systemd_asks(device: &Device, args: &[&str]) -> Process {
    Process::spawn(
        device.program("systemd-ask-password").args(["--no-tty", "--timeout=0"]).args(args),
    )
}

/// Until its socket and its file are both there.
fn wait_for_systemds_request() {
    let folder = Path::new("/run/systemd/ask-password");
    wait_until("systemd has asked", || folder.read_dir().is_ok_and(|it| it.count() > 1));
}

#[track_caller]
fn answer(device: &Device, question: &str, keys: &str) {
    device.wait_for_console(&format!("{question}: "));
    device.type_in(keys);
}

fn memory_holds(player: &Player, text: &str) -> bool {
    let memory = File::open(format!("/proc/{}/mem", player.process.id())).unwrap();
    player.mapped_files().lines().filter(|line| line.contains(" rw")).any(|line| {
        let (start, end) = line.split(' ').next().unwrap().split_once('-').unwrap();
        let [start, end] = [start, end].map(|address| u64::from_str_radix(address, 16).unwrap());
        let mut bytes = vec![0; (end - start) as usize];
        memory.read_exact_at(&mut bytes, start).is_ok()
            && bytes.windows(text.len()).any(|bytes| bytes == text.as_bytes())
    })
}

#[test]
#[ignore = "needs root"]
fn a_passphrase_is_edited_and_shown_as_stars_and_a_question_in_the_clear() {
    let device = Device::new();
    let mut player = device.boot(&[]);
    for client in &device.clients {
        let ask = |kind| Process::spawn(device.program(client).args([kind, "--prompt", "Disk: "]));
        let mut asker = ask("ask-for-password");
        wait_for_status(&mut player, "question", "Disk:");
        answer(&device, "Disk", "wrong\x15grü€\x7f\x1b[An");
        device.wait_for_console("Disk: ****");
        device.type_in("\r");
        assert_eq!(asker.wait().succeeds().stdout, "grün");
        wait_for_status(&mut player, "question", Value::Null);

        let mut asker = ask("ask-question");
        answer(&device, "Disk", "sdb");
        device.wait_for_console("Disk: sdb");
        device.type_in("\r");
        assert_eq!(asker.wait().succeeds().stdout, "sdb");

        let mut asker = ask("ask-for-password");
        answer(&device, "Disk", "abc\x03");
        let outcome = asker.wait();
        assert!(outcome.stdout.is_empty() && (outcome.code != 0 || *client == device.clients[0]));
    }
    wait_until("the console is restored", || device.console_is_ordinary());
}

#[test]
#[ignore = "needs root"]
fn a_program_gets_each_try_until_it_succeeds() {
    let device = Device::new();
    let _player = device.boot(&[]);
    device.write("unlock", r#"typed=$(cat); echo "$typed" >>tries; [ "$typed" = right ]"#);
    for client in &device.clients {
        for (second, status) in [("right", 0), ("worse", 1)] {
            device.write("tries", "");
            let args = ["ask-for-password", "--prompt=Root", "--command=sh unlock"];
            let mut asker =
                Process::spawn(device.program(client).args(args).arg("--number-of-tries=2"));
            answer(&device, "Root", "wrong\r");
            wait_until("the first try", || device.read("tries") == b"wrong\n");
            answer(&device, "Root", &format!("{second}\r"));
            asker.wait().exits_with(status);
            assert_eq!(device.read("tries"), format!("wrong\n{second}\n").as_bytes());
        }
    }
}

#[test]
#[ignore = "needs root"]
fn the_secret_is_wiped_and_is_written_nowhere() {
    const SECRET: &str = "correct horse battery staple, and more of it";
    let device = Device::new();
    let mut player = device.boot(&[]);
    let plymouth = || device.spawn(&["ask-for-password", "--prompt=Disk"]);
    let systemd = || systemd_asks(&device, &["Disk"]);
    for (ask, last_key) in
        [(&plymouth as &dyn Fn() -> Process, "\r"), (&systemd, "\r"), (&systemd, "")]
    {
        let mut asker = ask();
        // A prompt that is answered before it has been drawn leaves nothing in the trace.
        wait_for_status(&mut player, "question", "Disk");
        answer(&device, "Disk", SECRET);
        device.wait_for_console(&"*".repeat(SECRET.len()));
        // The allocator overwrites the start of what is freed, which is no wiping.
        assert!(memory_holds(&player, &SECRET[20..]));
        match last_key {
            "" => asker.signal(Signal::KILL),
            enter => {
                device.type_in(enter);
                assert_eq!(asker.wait().succeeds().stdout.trim_end(), SECRET);
            }
        }
        asker.wait();
        wait_for_status(&mut player, "question", Value::Null);
        assert!(!memory_holds(&player, &SECRET[20..]));
    }
    assert_receives(&connect(b"c\0"), b"\x05");
    assert_eq!(player.trace().count("status"), 6, "the trace counts the keys");
    let search = ["-rl", "--devices=skip", "horse", "/run", arg(device.root())];
    assert_eq!(Process::run(device.program("grep").args(search)).exits_with(1).stdout, "");
    assert!(!(player.stop().stderr + &device.transcript()).contains("horse"));
}

#[test]
#[ignore = "needs root"]
fn prompts_take_turns_and_one_that_is_withdrawn_takes_its_keys_along() {
    let device = Device::new();
    // This one is there before the player.
    let mut first = systemd_asks(&device, &["First"]);
    wait_for_systemds_request();
    let mut player = device.boot(&[]);
    answer(&device, "First", "half");
    device.wait_for_console("****");

    let second = connect(b"*\x02\x07Second\0P\0");
    assert_receives(&second, b"\x06");
    let mut third = systemd_asks(&device, &["--echo=yes", "Third"]);
    first.signal(Signal::TERM);
    answer(&device, "Second", "typed");
    device.wait_for_console("*****");
    drop(second);
    answer(&device, "Third", "own");
    device.wait_for_console("Third: own");
    device.type_in("\r");
    assert_eq!(third.wait().succeeds().stdout, "own\n");

    let mut silent = systemd_asks(&device, &["--echo=no", "Silent"]);
    wait_for_status(&mut player, "question", "Silent");
    answer(&device, "Silent", "abc\x03");
    silent.wait().exits_with(1).says("canceled");
    device.wait_for_console("Silent: \r\r\n");
    wait_for_status(&mut player, "question", Value::Null);
}

#[test]
#[ignore = "needs root"]
fn a_console_that_is_stopped_and_reset_still_gets_the_prompt_and_the_messages() {
    let device = Device::new();
    let mut player = device.boot(&[]);
    device.set_flow(Action::OOff);
    let sloppy = ["ask-for-password", "--number-of-tries=", "--prompt=Data", "disk"];
    let mut asker = Process::spawn(device.program(&device.clients[1]).args(sloppy));
    wait_for_status(&mut player, "question", "Data disk");
    device.plymouth(&["--ping"]).succeeds();
    assert_eq!(device.transcript(), "");
    device.set_flow(Action::OOn);
    answer(&device, "Data disk", "a");
    device.wait_for_console("*");

    Process::run(device.program("stty").args(["-F", &device.console(), "echo"])).succeeds();
    device.plymouth(&["display-message", "--text=Bad \x1b[2Jpassword"]).succeeds();
    device.wait_for_console("Bad \\u{1b}[2Jpassword\r\r\n\r\r\nData disk: *");
    device.type_in("#\r");
    assert_eq!(asker.wait().succeeds().stdout, "a#");
    player.stop();
    assert!(device.console_is_ordinary() && !device.transcript().contains('#'));
}

#[test]
#[ignore = "needs root"]
fn a_prompt_outlasts_a_display_that_fails_and_then_the_socket_goes() {
    let device = Device::new();
    let mut asker = systemd_asks(&device, &["Disk"]);
    wait_for_systemds_request();
    let mut player = device.start(&["--display", "kms:/dev/absent", "--display-wait", "1"]);
    answer(&device, "Disk", "sec");
    player.wait_for("released");
    device.type_in("ret\r");
    assert_eq!(asker.wait().succeeds().stdout, "secret\n");
    player.wait().exits_with(1).says("no display");
    assert!(device.console_is_ordinary() && !Path::new(PID_FILE).exists());
}

#[test]
#[ignore = "needs root"]
fn our_command_asks_by_itself_when_the_player_is_killed() {
    let device = Device::new();
    let mut player = device.boot(&[]);
    let on_console =
        format!("exec setsid -wc \"$0\" ask-for-password --prompt=Disk <{}", device.console());
    let mut asker =
        Process::spawn(device.program("sh").args(["-c", &on_console]).arg(&device.clients[1]));
    answer(&device, "Disk", "lost");
    device.wait_for_console("****");
    player.process.signal(Signal::KILL);
    answer(&device, "Disk", "secret\r");
    assert_eq!(asker.wait().succeeds().stdout, "secret");
    assert!(device.console_is_ordinary() && !device.transcript().contains("secret"));
}

#[test]
#[ignore = "needs root"]
fn systemd_is_answered_after_the_players_run_has_been_moved_away() {
    let device = Device::new();
    let mut player = device.boot(&[]);
    // The asker keeps the `/run` that the player then loses, as at a switch of roots.
    let script = "until [ -e go ]; do touch ready; sleep 0.02; done
        systemd-ask-password --no-tty Disk && $0 quit && ls /run/plymouth";
    let mut unshare = device.program("unshare");
    let mut asker =
        Process::spawn(unshare.args(["-m", "sh", "-c", script]).arg(&device.clients[0]));
    wait_until("the new root is there", || device.path("ready").exists());
    Process::run(device.program("mount").args(["-t", "tmpfs", "empty", "/run"])).succeeds();
    fs::write(device.path("go"), "").unwrap();
    answer(&device, "Disk", "secret\r");
    assert_eq!(asker.wait().succeeds().stdout, "secret\n");
    player.wait().succeeds();
}
