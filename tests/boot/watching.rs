//! Waits for a booting machine, and judges its screen.

use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec};
use serde_json::json;

use crate::device::{LOGIN, SCREEN};
use crate::support::machine::{Emulator, Machine};
use crate::support::*;

/// Holds the boot just short of the login, until [`finish_boot`].
pub const SLOW_BOOT: &str = "systemd.wants=test-delay.service";

pub fn shows(picture: &Picture, colour: Rgb) -> bool {
    picture.share_of(colour) > 0.7
}

/// More than a cursor.
pub fn has_text_on(picture: &Picture, colour: Rgb) -> bool {
    shows(picture, colour) && picture.share_of(colour) < 0.999
}

#[track_caller]
pub fn wait_for_screen(
    machine: &Machine,
    what: &str,
    condition: impl Fn(&Picture) -> bool,
) -> Picture {
    let seen = poll(|| Some(machine.dump(SCREEN)).filter(&condition)).unwrap_or_else(|| {
        let last = machine.dump(SCREEN);
        let log = machine.try_run("journalctl -b -u 'bootplay*'; cat /run/bootplay/*.log").stdout;
        panic!("never saw {what}, but {}\n{log}", last.keep("boot").display())
    });
    seen.keep(&what.replace(' ', "-"));
    seen
}

/// Asking takes the guest's one processor a good part of a second, so it is done seldom.
#[track_caller]
pub fn wait_for_unit(machine: &Machine, unit: &str, state: &str) {
    machine.run(&format!("until [ $(systemctl is-active {unit}) = {state} ]; do sleep 2; done"));
}

/// Waits until the guest has nothing left to do, however little of the host's time it gets.
pub fn wait_until_idle(emulator: &Emulator) {
    let mut times_halted = 0;
    wait_until("the guest is idle", || {
        std::thread::sleep(Duration::from_millis(20));
        let command = json!({ "command-line": "info registers" });
        let is_halted =
            emulator.execute("human-monitor-command", command).to_string().contains("HLT=1");
        times_halted = if is_halted { times_halted + 1 } else { 0 };
        times_halted == 5
    });
}

/// Waits for the end of the boot, and shows the log of each unit that has failed.
#[track_caller]
pub fn assert_no_unit_fails(machine: &Machine) {
    let state = machine.try_run("systemctl is-system-running --wait").stdout;
    let logs = "systemctl status --state=failed --full --lines=30";
    assert_eq!(state, "running\n", "\n{}", machine.try_run(logs).stdout);
}

pub fn finish_boot(machine: &Machine) {
    wait_for_unit(machine, "test-delay", "activating");
    machine.run("systemctl kill test-delay");
    wait_for_screen(machine, "the login prompt", |picture| shows(picture, LOGIN));
}

/// Asserts that each picture is of one of these colours: none black, and none of the console.
#[track_caller]
pub fn assert_only(film: &[(Instant, Picture)], colours: &[Rgb]) {
    for (_, picture) in film {
        let expected = colours.iter().any(|&colour| shows(picture, colour));
        assert!(expected, "the screen showed {}", picture.keep("intruder").display());
    }
}

pub fn property(machine: &Machine, unit: &str, name: &str) -> String {
    machine.run(&format!("systemctl show --value -p {name} {unit}")).trim().to_owned()
}

/// What the screen shows from the first picture of this colour until systemd has started our shell.
pub fn film_early_boot(emulator: &Emulator, colour: Rgb) -> Vec<(Instant, Picture)> {
    film_boot_until(emulator, colour, "systemd runs", |_| {
        let mut shell = [PollFd::new(&emulator.serial, PollFlags::IN)];
        rustix::event::poll(&mut shell, Some(&Timespec::default())) == Ok(1)
    })
}

pub fn film_boot_until(
    emulator: &Emulator,
    colour: Rgb,
    end: &str,
    is_end: impl Fn(&Picture) -> bool,
) -> Vec<(Instant, Picture)> {
    let mut film = Vec::new();
    wait_until(end, || {
        let picture = emulator.screen(SCREEN.device, SCREEN.head);
        let has_ended = is_end(&picture);
        if shows(&picture, colour) || !film.is_empty() {
            film.push((Instant::now(), picture));
        }
        has_ended
    });
    assert!(!film.is_empty(), "nothing played before {end}:\n{}", emulator.console());
    film
}
