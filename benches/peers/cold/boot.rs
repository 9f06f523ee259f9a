//! What a splash adds to a whole boot.

use super::device::{BOARD, DEVICE, TRACE, VIDEO_ON_PLANE, choose_media};
use crate::report::{Report, Unit, in_turns, median};

const NO_BOOTPLAY: &str = "systemd.mask=bootplay.service systemd.mask=bootplay-quit.service";
/// As if it were not installed. Our unit starts after its units.
const NO_PLYMOUTH: &str = "plymouth.enable=0 systemd.mask=plymouth-start.service \
    systemd.mask=systemd-ask-password-plymouth.path systemd.mask=plymouth-quit.service \
    systemd.mask=plymouth-quit-wait.service systemd.mask=plymouth-read-write.service";
const PLYMOUTH: &str =
    "splash plymouth.splash=still plymouth.ignore-udev plymouth.ignore-serial-consoles";

struct Splash<'a> {
    kernel_args: [&'a str; 2],
    /// What the kernel's tracer has seen on a plane if it was shown.
    sign: Option<&'a str>,
}

struct Boot {
    /// From switching on until a unit behind `multi-user.target` runs.
    seconds: f64,
    was_dark: bool,
}

fn boot(splash: &Splash) -> Boot {
    let systemd = "system=systemd systemd.unit=multi-user.target systemd.wants=bench-shell.service";
    let args = format!("{BOARD} quiet {systemd} {}", splash.kernel_args.join(" "));
    let (machine, seconds) = DEVICE.timed_boot(&[], &args);
    let search = |sign| machine.try_run(&format!("grep -q '{sign}' {TRACE}"));
    let was_dark = splash.sign.is_some_and(|sign| search(sign).code != 0);
    // The next boot is not to replay the journal.
    machine.run("echo u >/proc/sysrq-trigger; sleep 1");
    Boot { seconds, was_dark }
}

pub fn measure(report: &mut Report, repeats: usize) {
    let machine = DEVICE.boot(&[], BOARD);
    choose_media(&machine, "video");
    // As after a first boot.
    machine.run("bootplay prepare && sync");
    drop(machine);

    let splashes = [
        Splash { kernel_args: [NO_BOOTPLAY, NO_PLYMOUTH], sign: None },
        Splash { kernel_args: ["", NO_PLYMOUTH], sign: Some(VIDEO_ON_PLANE) },
        Splash { kernel_args: [NO_BOOTPLAY, PLYMOUTH], sign: Some("plymouthd") },
    ];
    // A first boot has work to do that later ones skip.
    boot(&splashes[0]);
    DEVICE.flash.set_slow(true);
    let [bare, ours, plymouth] = in_turns(repeats, splashes, boot);
    DEVICE.flash.set_slow(false);
    let seconds = |boots: &[Boot]| median(boots.iter().map(|it| it.seconds));
    let contenders =
        [("hardware-decoded video", ours, Some(1.05)), ("Plymouth instead", plymouth, None)];
    for (splash, boots, most) in contenders {
        let (what, peer) =
            (format!("Whole boot, 20 MB/s, {splash}"), ("no splash", seconds(&bare)));
        report.ratio(&what, Unit::Seconds, seconds(&boots), peer, most);
        // A splash that has shown nothing would be cheap.
        let dark = boots.iter().filter(|it| it.was_dark).count() as f64;
        report.limit(&format!("{what}: boots that ended before it showed"), Unit::Count, dark, 0.0);
    }
}
