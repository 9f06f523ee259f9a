//! Whole boots in Plymouth's place: passphrases, the console behind them, and the hand-overs.

use std::time::Duration;

use crate::desktop::*;
use crate::device::{Initramfs, SCREEN, SHUTDOWN, ZIP, scratch};
use crate::keyboard::type_text;
use crate::support::machine::{Emulator, Machine};
use crate::support::*;
use crate::watching::*;

const NO_DISPLAY_MANAGER: &str = "systemd.unit=multi-user.target";

/// The questions of initramfs-tools, of dracut's shell init, and of systemd.
const UNLOCK: &str = "Please unlock disk early";
const PASSWORD: &str = "Password (";
const ENTER: &str = "Please enter passphrase for disk";

#[track_caller]
fn wait_for_picture(emulator: &Emulator, what: &str, is_it: impl Fn(&Picture) -> bool) -> Picture {
    let screen = || emulator.screen(SCREEN.device, SCREEN.head);
    let Some(picture) = poll(|| Some(screen()).filter(&is_it)) else {
        panic!("never saw {what}, but {}\n{}", screen().keep("boot").display(), emulator.console())
    };
    picture.keep(&what.replace(' ', "-"));
    picture
}

/// A prompt is just below the middle, and a message further down.
fn has_prompt(picture: &Picture) -> bool {
    shows(picture, ZIP) && picture.at(picture.width / 2, picture.height * 5 / 8) != ZIP
}

/// The player repeats each question on the serial console.
#[track_caller]
fn wait_for_prompt(emulator: &Emulator, question: &str, times: usize) -> Picture {
    wait_until(question, || emulator.console().matches(question).count() >= times);
    wait_for_picture(emulator, "the prompt", has_prompt)
}

fn type_passphrase(emulator: &Emulator) {
    type_text(emulator, &format!("{PASSPHRASE}\n"));
}

/// Types a wrong passphrase, in which narrow and wide letters have to look the same.
fn type_bullets(emulator: &Emulator, empty: &Picture) {
    type_text(emulator, "i");
    let one = wait_for_picture(emulator, "a bullet", |it| has_prompt(it) && it != empty);
    type_text(emulator, "i");
    let two = wait_for_picture(emulator, "two bullets", |it| has_prompt(it) && *it != one);
    for (key, expected) in [("\x08", &one), ("\x08", empty), ("w", &one), ("w", &two)] {
        type_text(emulator, key);
        wait_for_picture(emulator, "the same bullets", |it| it == expected);
    }
    type_text(emulator, "\n");
}

#[track_caller]
fn assert_secret_is_kept(machine: &Machine) {
    let places = [
        ("journalctl -b -o export", "MESSAGE="),
        ("dmesg", "Linux version"),
        ("find /run/bootplay -type f | xargs cat", "question"),
        ("cat /dev/vcs /dev/vcs[0-9]*", "OK"),
    ];
    // The part that no encoding changes.
    let secret = PASSPHRASE.split(|it: char| !it.is_ascii()).nth(1).unwrap();
    for (place, known) in places {
        machine.run(&format!("{place} >/tmp/place && grep -aq '{known}' /tmp/place"));
        machine.run(&format!("! grep -a -e '{secret}' /tmp/place"));
    }
    machine.run(&format!(
        "! grep -rl -e '{secret}' /run /var/log /var/lib/bootplay 2>/dev/null | grep ."
    ));
    assert!(!machine.emulator.console().contains(secret));
}

/// Lets the boot go on, and asserts that nothing comes between the animation and its successor.
#[track_caller]
fn assert_hands_over(machine: &Machine) {
    wait_for_unit(machine, "test-delay", "activating");
    machine.run("udevadm settle");
    let film = machine.film(SCREEN, || {
        machine.run("systemctl kill test-delay");
        wait_for_unit(machine, "plymouth-quit-wait", "active");
        machine.run("until pidof weston lightdm-gtk-greeter; do sleep 1; done");
        wait_for_screen(machine, "the successor", |it| it.share_of(SUCCESSOR) > 0.3);
    });
    for (_, picture) in film {
        // The greeter has a bar and a box on its background.
        let is_fine = picture.share_of(ZIP) + picture.share_of(SUCCESSOR) > 0.3;
        assert!(is_fine, "the screen showed {}", picture.keep("intruder").display());
    }
    machine.run("while pidof bootplay; do sleep 1; done; [ ! -e /run/plymouth/pid ]");
    assert_no_unit_fails(machine);
    machine.run("! journalctl -b -o cat | grep -i 'ordering cycle\\|dependency .* dropped'");
}

#[test]
fn the_initramfs_player_unlocks_two_disks_and_hands_over_to_lightdm() {
    let args = format!("{EARLY_DISK} {LATE_DISK} {SLOW_BOOT}");
    let emulator = power_on("boot-lightdm", Initramfs::WithPlayer, &args);
    type_bullets(&emulator, &wait_for_prompt(&emulator, UNLOCK, 1));
    wait_for_prompt(&emulator, UNLOCK, 2).keep("the-second-try");
    type_passphrase(&emulator);
    assert_only(&film_early_boot(&emulator, ZIP), &[ZIP]);

    let machine = Machine::attach(emulator, scratch("boot-lightdm"));
    machine.run("[ -b /dev/mapper/early ] && grep -q 'bad password' /run/bootplay/trace");
    let unlocking = machine.film(SCREEN, || {
        machine.run(&format!("until grep -q '{ENTER}' /run/bootplay/trace; do sleep 1; done"));
        wait_for_prompt(&machine.emulator, ENTER, 1);
        type_passphrase(&machine.emulator);
        wait_for_unit(&machine, "systemd-cryptsetup@late", "active");
    });
    assert_only(&unlocking, &[ZIP]);
    assert_secret_is_kept(&machine);

    assert_hands_over(&machine);
    machine.run("grep -q 'retaining splash' /var/log/lightdm/lightdm.log");
    assert_eq!(machine.run("cat /run/bootplay/initramfs.log"), "");

    machine.run("systemctl add-wants poweroff.target test-goodbye && systemctl poweroff");
    wait_for_screen(&machine, "a message at shutdown", |it| has_text_on(it, SHUTDOWN));
}

#[test]
#[ignore = "a slow variant: run scripts/test-boot --ignored"]
fn one_disk_is_unlocked_over_the_poster_and_one_over_the_video() {
    let args = format!("{EARLY_DISK} {LATE_DISK} {SLOW_BOOT} bootplay.media=/opt/boot.mp4");
    let emulator = power_on("boot-poster-luks", Initramfs::WithPoster, &args);
    wait_for_prompt(&emulator, UNLOCK, 1);
    wait_for_picture(&emulator, "the prompt over the poster", |it| has_text_on(it, ZIP));
    type_passphrase(&emulator);
    let has_asked = |_: &Picture| emulator.console().contains(ENTER);
    assert_only(&film_boot_until(&emulator, ZIP, "the second prompt", has_asked), &[ZIP]);

    let machine = Machine::attach(emulator, scratch("boot-poster-luks"));
    let unlocking = machine.film(SCREEN, || {
        machine.run("until grep -q '\"video\"' /run/bootplay/trace; do sleep 1; done");
        wait_for_screen(&machine, "the prompt over the video", |it| has_text_on(it, ZIP));
        type_passphrase(&machine.emulator);
        wait_for_unit(&machine, "systemd-cryptsetup@late", "active");
    });
    assert_only(&unlocking, &[ZIP]);
    machine.run("[ -b /dev/mapper/early ]");
    assert_secret_is_kept(&machine);
    assert_hands_over(&machine);
}

#[test]
fn the_sandboxed_player_unlocks_a_disk_leaves_prompts_to_the_console_and_hands_over_to_weston() {
    let args = format!(
        "{LATE_DISK} {SLOW_BOOT} {NO_DISPLAY_MANAGER} systemd.wants=weston.service \
         bootplay.protocols=plymouth,psplash"
    );
    let emulator = power_on("boot-weston", Initramfs::Plain, &args);
    let machine = Machine::attach(emulator, scratch("boot-weston"));
    wait_for_unit(&machine, "keyboard-setup", "active");
    wait_for_prompt(&machine.emulator, ENTER, 1);
    type_passphrase(&machine.emulator);
    wait_for_unit(&machine, "systemd-cryptsetup@late", "active");
    wait_for_screen(&machine, "no prompt", |it| it.share_of(ZIP) == 1.0);
    machine.run("[ -p /run/psplash_fifo ] && echo 'MSG From psplash' >/run/psplash_fifo");
    wait_for_screen(&machine, "a message", |it| has_text_on(it, ZIP));
    let inside = "nsenter --mount --target $(cat /run/plymouth/pid)";
    machine.run(&format!("{inside} touch /run/a && ! {inside} touch /run/systemd/system/a"));

    machine.run("systemd-ask-password --timeout=0 'Once more?' >/tmp/answer & asker=$!");
    wait_for_prompt(&machine.emulator, "Once more?", 1);
    kill_player(&machine.emulator);
    machine.run("until grep -q 'Once more' /dev/vcs; do sleep 1; done; [ ! -e /run/plymouth/pid ]");
    wait_for_screen(&machine, "the console", |it| has_text_on(it, BLACK));
    type_passphrase(&machine.emulator);
    assert_eq!(machine.run("wait $asker; cat /tmp/answer").trim(), PASSPHRASE);
    assert_secret_is_kept(&machine);
    machine.run("journalctl -b -u bootplay-console-agent | grep -q 'has died'");

    machine.run("setprop service.bootanim.exit 0 && systemctl restart bootplay");
    wait_for_screen(&machine, "a new player", |it| shows(it, ZIP));
    assert_hands_over(&machine);
}

/// Boots until the real root, with a disk that can only have been unlocked on the console.
fn unlock_without_a_socket(name: &str, initramfs: Initramfs, args: &str) -> Machine {
    let emulator = power_on(name, initramfs, &format!("bootplay.protocols=none {args}"));
    wait_for_picture(&emulator, "the animation", |it| shows(it, ZIP));
    unlock_on_the_console(emulator, name)
}

fn unlock_on_the_console(emulator: Emulator, name: &str) -> Machine {
    wait_for_picture(&emulator, "the console", |it| has_text_on(it, BLACK));
    // Only the screen could tell when the prompt is up, and keys that come before it are dropped.
    std::thread::sleep(Duration::from_secs(10));
    wait_until_idle(&emulator);
    wait_for_picture(&emulator, "its prompt", |it| has_text_on(it, BLACK));
    type_passphrase(&emulator);
    let machine = Machine::attach(emulator, scratch(name));
    machine.run("grep -q CRYPT-LUKS /sys/block/dm-0/dm/uuid");
    machine
}

#[test]
fn a_player_with_no_socket_gives_way_to_cryptsetups_prompt() {
    let args = format!("{EARLY_DISK} rootdelay=5 systemd.unit=sysinit.target");
    let machine = unlock_without_a_socket("boot-no-socket", Initramfs::WithPlayer, &args);
    machine.run("[ ! -e /run/bootplay/started-in-initramfs ]");
}

#[test]
#[ignore = "a slow variant: run scripts/test-boot --ignored"]
fn lightdm_gets_the_display_from_a_player_with_no_socket() {
    let emulator = power_on("boot-lightdm-alone", Initramfs::WithPlayer, "bootplay.protocols=none");
    let machine = Machine::attach(emulator, scratch("boot-lightdm-alone"));
    wait_for_screen(&machine, "the animation", |it| shows(it, ZIP));
    machine.run("until pidof lightdm-gtk-greeter; do sleep 1; done");
    wait_for_screen(&machine, "the greeter", |it| it.share_of(SUCCESSOR) > 0.3);
    assert_eq!(property(&machine, "lightdm", "NRestarts"), "0");
}

fn dracuts_player_unlocks_a_disk(name: &str, initramfs: Initramfs, question: &str) -> Machine {
    let args = format!("{DRACUT_DISK} {SLOW_BOOT} {NO_DISPLAY_MANAGER}");
    let emulator = power_on(name, initramfs, &args);
    type_bullets(&emulator, &wait_for_prompt(&emulator, question, 1));
    wait_for_prompt(&emulator, question, 2);
    type_passphrase(&emulator);
    assert_only(&film_early_boot(&emulator, ZIP), &[ZIP]);
    let machine = Machine::attach(emulator, scratch(name));
    machine.run("grep -q CRYPT-LUKS /sys/block/dm-0/dm/uuid");
    wait_for_unit(&machine, "test-delay", "activating");
    assert_secret_is_kept(&machine);
    wait_for_screen(&machine, "the animation", |it| shows(it, ZIP));
    machine
}

#[test]
fn dracuts_player_answers_systemd_and_leaves_the_emergency_shell_alone() {
    let machine = dracuts_player_unlocks_a_disk("boot-dracut-luks", Initramfs::Dracut, ENTER);
    machine.run("systemctl start emergency.service");
    wait_for_screen(&machine, "the console", |it| has_text_on(it, BLACK));
    wait_for_unit(&machine, "bootplay-console-agent", "inactive");
    assert_eq!(property(&machine, "emergency", "ActiveState"), "active");
}

#[test]
fn dracuts_player_answers_the_shell_init_and_gives_way_to_the_shutdown() {
    let name = "boot-dracut-shell-luks";
    let machine = dracuts_player_unlocks_a_disk(name, Initramfs::DracutShell, PASSWORD);
    machine.run("systemctl add-wants poweroff.target test-goodbye && systemctl poweroff");
    wait_for_screen(&machine, "a message at shutdown", |it| has_text_on(it, SHUTDOWN));
}

/// The real root's prompts have to reach the console too, whatever the initramfs has left behind.
fn the_console_asks_after_a_kill(initramfs: Initramfs, disk: &str, question: &str) {
    let emulator =
        power_on("boot-killed", initramfs, &format!("{disk} systemd.unit=sysinit.target"));
    wait_for_prompt(&emulator, question, 1);
    kill_player(&emulator);
    let machine = unlock_on_the_console(emulator, "boot-killed");
    wait_for_unit(&machine, "sysinit.target", "active");
    machine.run("bootplay quit --now");
    wait_for_unit(&machine, "systemd-ask-password-console.path", "active");
    machine.run("[ ! -e /run/plymouth/pid ]");
}

#[test]
fn a_player_that_is_killed_leaves_the_prompt_to_initramfs_tools() {
    the_console_asks_after_a_kill(Initramfs::WithPlayer, EARLY_DISK, UNLOCK);
}

#[test]
fn a_player_that_is_killed_leaves_the_prompt_to_dracuts_systemd() {
    the_console_asks_after_a_kill(Initramfs::Dracut, DRACUT_DISK, ENTER);
}

#[test]
fn a_player_that_is_killed_leaves_the_prompt_to_dracuts_shell_init() {
    the_console_asks_after_a_kill(Initramfs::DracutShell, DRACUT_DISK, PASSWORD);
}
