//! Whole boots, judged by the screen and the speaker.

use serde_json::json;

use crate::device::*;
use crate::keyboard::type_text;
use crate::support::machine::Machine;
use crate::support::*;
use crate::watching::*;

#[track_caller]
fn wait_for_motion(machine: &Machine, colour: Rgb) {
    let first = wait_for_screen(machine, "the animation", |picture| shows(picture, colour));
    wait_for_screen(machine, "it move", |next| {
        shows(next, colour) && next.number() != first.number()
    });
}

#[track_caller]
fn wait_for_chime(machine: &Machine) {
    wait_until("the chime is heard", || {
        let last_second = machine.emulator.recorded().saturating_sub(48_000);
        machine.emulator.sound_since(last_second).has_pitch(CHIME_HERTZ)
    });
}

/// The unit's sandbox has to let the player execute itself, and note the culprit.
fn outlive_a_crash(machine: &Machine) {
    let player = property(machine, "bootplay", "MainPID");
    machine.run(&format!("kill -SEGV {player}"));
    machine.run("until journalctl -b -o cat -u bootplay | grep crashed; do sleep 1; done");
    machine.run("until grep element /run/bootplay/crashed; do sleep 1; done");
    let before = machine.dump(SCREEN);
    wait_for_screen(machine, "another picture", |picture| *picture != before);
    assert_eq!(property(machine, "bootplay", "MainPID"), player);
    machine.run("rm /run/bootplay/crashed");
}

#[test]
fn video_and_chime_give_way_to_the_login_and_the_shutdown_has_its_animation() {
    let machine = boot("boot-video", Initramfs::Plain, &DISPLAY, SLOW_BOOT);
    wait_for_motion(&machine, VIDEO);
    let booting = machine.film(SCREEN, || {
        wait_for_unit(&machine, "bootplay", "active");
        wait_for_chime(&machine);
        wait_for_unit(&machine, "test-delay", "activating");
    });
    assert_only(&booting, &[VIDEO]);
    machine.run("[ ! -e /var/cache/bootplay ]");

    outlive_a_crash(&machine);

    // getty clears its console to black, so it is the machine tests that film a hand-over.
    finish_boot(&machine);
    machine.run("grep -qx closed /proc/asound/card0/pcm0p/sub0/status");
    assert_no_unit_fails(&machine);
    assert_eq!(machine.run("getprop service.bootanim.exit"), "0\n");

    wait_for_unit(&machine, "bootplay-prepare", "inactive");
    assert!(machine.run("bootplay prepare").contains("boot.poster is up to date"));

    let ending = machine.film(SCREEN, || {
        machine.run("systemd-run --on-active=1 --timer-property=AccuracySec=1 systemctl poweroff");
        let status = || machine.emulator.execute("query-status", json!({}));
        wait_until("the power is off", || status()["status"] == "shutdown");
    });
    let goodbye = ending.iter().find(|(_, picture)| shows(picture, SHUTDOWN));
    goodbye.expect("no shutdown animation").1.keep("the-shutdown");
}

/// Boots to the login, and asserts that one player, the initramfs's, had the screen until then.
fn play_across_the_switch_of_roots(name: &str, initramfs: Initramfs) -> Machine {
    let emulator = power_on(name, initramfs, &DISPLAY, SLOW_BOOT);
    assert_only(&film_early_boot(&emulator, ZIP), &[ZIP]);
    let machine = Machine::attach(emulator, scratch(name));
    assert_only(
        &machine.film(SCREEN, || wait_for_unit(&machine, "test-delay", "activating")),
        &[ZIP],
    );
    wait_for_motion(&machine, ZIP);
    assert_eq!(property(&machine, "bootplay", "ConditionResult"), "no");
    assert!(machine.run("readlink /proc/$(pgrep -x bootplay)/exe").contains("(deleted)"));

    finish_boot(&machine);
    let trace = Trace::parse(&machine.run("cat /run/bootplay/trace"));
    let due = trace.due("frames");
    assert!(due.iter().zip((0..20).cycle()).all(|(&index, tick)| index == tick), "{trace}");
    assert_eq!(trace.count("released"), 1, "{trace}");
    machine
}

#[test]
fn the_initramfs_player_plays_on_across_the_switch_of_roots() {
    let machine = play_across_the_switch_of_roots("boot-initramfs", Initramfs::WithPlayer);
    let trace = Trace::parse(&machine.run("cat /run/bootplay/trace"));
    let systemd_start = property(&machine, "", "UserspaceTimestampMonotonic");
    assert!(trace.first("frame").time().as_micros() < systemd_start.parse().unwrap());
    assert_eq!(machine.run("cat /run/bootplay/initramfs.log"), "");
}

#[test]
fn dracuts_player_plays_on_across_systemds_switch_of_roots() {
    let machine = play_across_the_switch_of_roots("boot-dracut", Initramfs::Dracut);
    wait_for_unit(&machine, "bootplay-initramfs", "inactive");
    machine.run("[ -e /run/bootplay/started-in-initramfs ]");
    assert_no_unit_fails(&machine);
    let log = machine.run("journalctl -b -o cat -u bootplay-initramfs");
    assert!(log.contains("Deactivated successfully") && !log.contains("bootplay: "), "{log}");
}

#[test]
fn dracuts_player_plays_on_across_the_shell_inits_switch_of_roots() {
    let machine = play_across_the_switch_of_roots("boot-dracut-shell", Initramfs::DracutShell);
    assert_eq!(machine.run("cat /run/bootplay/initramfs.log"), "");
}

/// Films the boot from the initramfs's poster to the real root's video, and goes on to the login.
fn take_over_from_the_poster(name: &str, initramfs: Initramfs) -> Machine {
    let args = format!("{SLOW_BOOT} bootplay.protocols=plymouth");
    let emulator = power_on_with_poster(name, initramfs, &args);
    let early = film_early_boot(&emulator, VIDEO);
    let poster = &early[0].1;
    poster.keep("the-poster");
    assert_eq!(poster.number(), 0);
    let moves = |picture: &Picture| shows(picture, VIDEO) && picture.number() != 0;
    assert_only(&early, &[VIDEO]);
    let film = film_boot_until(&emulator, VIDEO, "the video moves", moves);
    assert_only(&film, &[VIDEO]);
    for (_, picture) in film.iter().filter(|(_, it)| it.number() == 0) {
        picture.assert_like(poster, 0.0, "the first frame");
    }

    let machine = Machine::attach(emulator, scratch(name));
    let playing = machine.film(SCREEN, || {
        wait_for_chime(&machine);
        wait_for_unit(&machine, "test-delay", "activating");
    });
    assert_only(&playing, &[VIDEO]);
    wait_for_motion(&machine, VIDEO);
    let player = property(&machine, "bootplay", "MainPID");
    assert_eq!(
        machine.run("pgrep -x bootplay; cat /run/plymouth/pid"),
        format!("{player}\n").repeat(2)
    );
    machine.run(&format!("grep -q 'NoNewPrivs:.1' /proc/{player}/status"));
    assert_eq!(property(&machine, "systemd-ask-password-console.path", "ActiveState"), "inactive");

    finish_boot(&machine);
    assert_no_unit_fails(&machine);
    assert_eq!(machine.run("getprop service.bootanim.exit"), "0\n");
    // The sound card's driver may load after the player has started.
    let said = "journalctl -b -o cat -u 'bootplay*' | grep -v 'no sound until'";
    machine.run(&format!("! {said} | grep 'bootplay: \\|has died'"));
    machine
}

#[test]
fn the_video_takes_over_from_its_poster_in_the_initramfs() {
    let machine = take_over_from_the_poster("boot-poster", Initramfs::WithPoster);
    assert_eq!(machine.run("cat /run/bootplay/initramfs.log"), "");
}

#[test]
#[ignore = "a slow variant: run scripts/test-boot --ignored"]
fn the_video_takes_over_from_its_poster_in_dracuts_initramfs() {
    take_over_from_the_poster("boot-poster-dracut", Initramfs::Dracut);
    take_over_from_the_poster("boot-poster-dracut-shell", Initramfs::DracutShell);
}

#[test]
#[ignore = "a slow variant: run scripts/test-boot --ignored"]
fn dracuts_emergency_shell_gets_the_console() {
    let no_root = "root=/dev/absent rd.retry=5 rd.timeout=30 rd.shell";
    for (name, initramfs) in [("systemd", Initramfs::Dracut), ("shell", Initramfs::DracutShell)] {
        let emulator = power_on("boot-dracut-emergency", initramfs, &DISPLAY, no_root);
        let screen = || emulator.screen(SCREEN.device, SCREEN.head);
        wait_until("the animation plays", || shows(&screen(), ZIP));
        wait_until("the console is back", || shows(&screen(), BLACK));
        screen().keep(name);
    }
}

#[test]
fn the_boot_does_not_wait_for_a_display_and_the_units_know_when_not_to_play() {
    let machine = boot("boot-no-display", Initramfs::WithPlayer, &[], "");
    assert_no_unit_fails(&machine);
    assert_eq!(property(&machine, "bootplay", "ConditionResult"), "yes");
    assert_eq!(property(&machine, "bootplay", "SubState"), "exited");

    machine.run("echo 'display-wait = 1' >/etc/bootplay.toml && systemctl restart bootplay");
    machine.run("while pidof bootplay; do sleep 1; done; sleep 1");
    assert_eq!(property(&machine, "bootplay", "ExecMainStatus"), "1");
    assert_no_unit_fails(&machine);

    // It would remove a pid file that has no socket.
    machine.run("systemctl mask --runtime --now bootplay-console-agent.path");
    machine.run("mkdir /run/plymouth && touch /run/plymouth/pid && systemctl restart bootplay");
    assert_eq!(property(&machine, "bootplay", "ConditionResult"), "no");

    machine.run("rm -r /run/plymouth && systemctl restart bootplay");
    assert_eq!(property(&machine, "bootplay", "ConditionResult"), "yes");
    machine.run("touch /.dockerenv && systemctl daemon-reexec");
    machine.run("systemctl restart bootplay");
    assert_eq!(property(&machine, "bootplay", "ConditionResult"), "no");
}

#[test]
fn a_password_prompt_gets_the_console_and_androids_sequence_runs_the_player() {
    let with_broken_media = "systemd.unit=sysinit.target bootplay.media=/etc/passwd";
    let machine = boot("boot-android", Initramfs::Plain, &DISPLAY, with_broken_media);
    wait_for_motion(&machine, VIDEO);
    machine.run("systemctl stop bootplay");
    assert_eq!(property(&machine, "bootplay", "Result"), "success");
    machine.run("systemctl start bootplay");
    wait_for_motion(&machine, VIDEO);
    machine.run("systemctl start systemd-ask-password-console.service");
    wait_for_screen(&machine, "the console", |picture| has_text_on(picture, BLACK));

    the_setting_alone_has_the_player_ask(&machine);

    machine.run("rm /etc/bootplay/boot.mp4 && sed -i '/^trace/d' /etc/bootplay.toml");
    androids_sequence_plays_as(&machine, "root");

    // With the account that Android's service names, and the rights that the manual gives it.
    machine
        .run("useradd --system graphics && sed -i '/group/s/$/ video/' /etc/bootplay/bootanim.rc");
    let unit = "/lib/systemd/system/bootplay-propd.service";
    machine.run(&format!("sed -i '/^ExecStart/s/$/ --group graphics/' {unit}"));
    machine.run("systemctl daemon-reload");
    androids_sequence_plays_as(&machine, "graphics");
}

/// Without `bootplay-plymouth`, and with systemd's console agent there first.
fn the_setting_alone_has_the_player_ask(machine: &Machine) {
    machine.run(
        "cp /etc/bootplay.toml /tmp && sed -i '1i protocols = \"plymouth\"' /etc/bootplay.toml",
    );
    machine.run("systemctl restart bootplay");
    wait_for_motion(machine, VIDEO);
    wait_for_unit(machine, "systemd-ask-password-console.path", "inactive");
    machine.run("systemd-ask-password --timeout=0 'The word?' >/tmp/answer & asker=$!");
    machine.run("until grep -q 'The word' /run/bootplay/trace; do sleep 1; done");
    type_text(&machine.emulator, "sesame\n");
    assert_eq!(machine.run("wait $asker; cat /tmp/answer"), "sesame\n");
    wait_for_motion(machine, VIDEO);
    machine.run("systemctl stop bootplay && cp /tmp/bootplay.toml /etc");
    wait_for_unit(machine, "systemd-ask-password-console.path", "active");
}

#[track_caller]
fn androids_sequence_plays_as(machine: &Machine, user: &str) {
    machine.run("systemctl start bootplay-propd && setprop service.bootanim.exit 0");
    machine.run("setprop ctl.start bootanim");
    wait_for_motion(machine, ZIP);
    assert_eq!(machine.run("stat -c %U /proc/$(pidof bootanimation)").trim(), user);

    machine.run("setprop service.bootanim.exit 1");
    machine.run("until [ $(getprop init.svc.bootanim) = stopped ]; do sleep 0.1; done");
    assert_eq!(machine.run("getprop service.bootanim.exit"), "0\n");
    machine.run("systemctl stop bootplay-propd && [ ! -e /dev/socket/property_service ]");
}
