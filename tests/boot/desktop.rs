//! The system with `bootplay-plymouth`, two encrypted disks, Weston and LightDM, and its boots.

use std::sync::Once;

use serde_json::json;

use crate::debian::{Debian, Initramfs, drive};
use crate::device::{DISPLAY, SHUTDOWN, ZIP};
use crate::keyboard;
use crate::support::machine::Emulator;
use crate::support::*;

pub const DESKTOP: Debian = Debian("desktop");

/// The background of Weston and of LightDM's greeter.
pub const SUCCESSOR: Rgb = [160, 40, 200];

/// On a US layout the same keys give something else, from the first on.
pub const PASSPHRASE: &str = "zwölf-yaksß";

/// Kernel arguments that have the disk `early` unlocked by initramfs-tools, by dracut, and the disk
/// `late` by the real root's systemd.
pub const EARLY_DISK: &str = "cryptopts=source=/dev/vdb,target=early,luks";
pub const DRACUT_DISK: &str = "rd.luks.uuid=00000000-0000-4000-8000-000000000001";
pub const LATE_DISK: &str = "luks.name=00000000-0000-4000-8000-000000000002=late";

const DISKS: [&str; 2] = ["tmp/early.luks", "tmp/late.luks"];
const DRIVERS: &str = "virtio_gpu dm_crypt xts ecb aes_generic";

/// The picture lingers for as long as the emulated processor needs to start a successor.
const SETTINGS: &str = "scale = 'fit'\ndisplay-wait = 3600\nstall-timeout = 120\nlinger = 120\n\
                        trace = '/run/bootplay/trace'";

/// X copies the picture only with a GPU, and knows Mesa's software renderer by its name.
const GPU: &str = r#"<driconf><device><application name="X" executable="Xorg">
    <option name="force_gl_renderer" value="A stand-in for a GPU"/>
</application></device></driconf>"#;

/// An initramfs has no shell for the tests, so plugging a device in is what kills the player.
const KILLER: &str = r#"ACTION=="add", SUBSYSTEM=="pci", ATTR{device}=="0x1005", \
    RUN+="/bin/sh -c 'kill -KILL $$(cat /run/plymouth/pid)'"
"#;

pub fn kill_player(emulator: &Emulator) {
    emulator.execute("device_add", json!({ "driver": "virtio-rng-pci" }));
}

static PREPARED: Once = Once::new();

/// Boots a disk with changes to `/etc` and `/var/cache`, which later boots do not see.
pub fn power_on_changed(
    name: &str,
    initramfs: Initramfs,
    kernel_args: &str,
    change: impl FnOnce(),
) -> Emulator {
    PREPARED.call_once(prepare);
    DESKTOP.run("cp -a /etc /var/cache /tmp");
    change();
    DESKTOP.make_disk();
    let emulator = power_on(name, initramfs, kernel_args);
    DESKTOP.run("rm -r /etc /var/cache && mv /tmp/etc / && mv /tmp/cache /var");
    DESKTOP.make_disk();
    emulator
}

pub fn power_on(name: &str, initramfs: Initramfs, kernel_args: &str) -> Emulator {
    PREPARED.call_once(prepare);
    let is_dracuts = matches!(initramfs, Initramfs::Dracut | Initramfs::DracutShell);
    if is_dracuts && !DESKTOP.has(initramfs) {
        // The package's own configuration has to add the player.
        DESKTOP.run_dracut(initramfs, "crypt console-setup", DRIVERS);
    }
    if matches!(initramfs, Initramfs::WithPoster) {
        DESKTOP.put("etc/bootplay.toml", format!("{SETTINGS}\nmedia = '/opt/boot.mp4'"));
        DESKTOP.without_zip(|| DESKTOP.make_initramfs(initramfs, DRIVERS));
        DESKTOP.put("etc/bootplay.toml", SETTINGS);
    }
    let [early, late] = DISKS.map(|disk| drive(&DESKTOP.path(disk)));
    let hardware = [&DISPLAY[..], &["-drive", &early, "-drive", &late]].concat();
    DESKTOP.power_on(name, initramfs, &hardware, kernel_args)
}

fn prepare() {
    DESKTOP.equip();
    DESKTOP.put("etc/bootplay.toml", SETTINGS);
    // These stand still, so that whatever changes on the screen is text.
    for (name, colour) in [("bootanimation", ZIP), ("shutdownanimation", SHUTDOWN)] {
        let zip = media::looping_zip(&[Picture::solid(160, 90, colour)], 5);
        DESKTOP.put(&format!("etc/bootplay/{name}.zip"), zip);
    }
    DESKTOP.put("opt/boot.mp4", media::Video::new(&[Picture::solid(160, 90, ZIP)], 5).encode());
    put_keyboard_layout();
    put_successors();
    put_killer();
    for (disk, number) in DISKS.iter().zip(1..) {
        DESKTOP.run(&format!(
            "truncate -s 20M {disk}; printf {PASSPHRASE} | cryptsetup luksFormat --batch-mode \
             --pbkdf pbkdf2 --pbkdf-force-iterations 1000 \
             --uuid 00000000-0000-4000-8000-00000000000{number} {disk} -"
        ));
    }
    let switch = "etc/initramfs-tools/conf.d/bootplay";
    DESKTOP.put(switch, "BOOTPLAY=n");
    DESKTOP.make_initramfs(Initramfs::Plain, "");
    DESKTOP.put(switch, include_str!("../../packaging/initramfs-tools/bootplay.conf"));
    DESKTOP.make_initramfs(Initramfs::WithPlayer, DRIVERS);
    DESKTOP.make_disk();
}

/// A saved keymap that is no newer than its settings is compiled again at boot. That happens in
/// `/tmp` while systemd empties it, and can fail. The disk keeps only whole seconds, so the settings
/// are dated back. The US keymap that came with the package would then look current, so it is removed.
fn put_keyboard_layout() {
    DESKTOP.put("etc/default/keyboard", keyboard::LAYOUT);
    DESKTOP.run("touch -d yesterday /etc/default/keyboard /etc/default/console-setup");
    DESKTOP.run("rm -f /etc/console-setup/cached_*; setupcon --save-only");
    let keymap = DESKTOP.run("zcat /etc/console-setup/cached_*.kmap.gz").stdout;
    assert!(keymap.contains(keyboard::GERMAN_Z), "the saved keymap is not the German one");
}

fn put_killer() {
    let rule = "/etc/udev/rules.d/99-test.rules";
    DESKTOP.put(&rule[1..], KILLER);
    DESKTOP.put("etc/dracut.conf.d/test.conf", format!("install_items+=' {rule} '"));
    let hook = format!("#!/bin/sh\n[ \"$1\" = prereqs ] || install -D {rule} $DESTDIR{rule}\n");
    DESKTOP.put("etc/initramfs-tools/hooks/test", hook);
    DESKTOP.run("chmod +x /etc/initramfs-tools/hooks/test");
}

fn put_successors() {
    let colour = SUCCESSOR.map(|part| format!("{part:02x}")).concat();
    let weston = format!("[core]\nshell=kiosk-shell.so\n[shell]\nbackground-color=0xff{colour}\n");
    DESKTOP.put("etc/xdg/weston/weston.ini", weston);
    let greeter = format!("[greeter]\nbackground=#{colour}\ntransition-duration=0\n");
    DESKTOP.put("etc/lightdm/lightdm-gtk-greeter.conf", greeter);
    DESKTOP.put("etc/drirc", GPU);
    // The greeter would spend a long time on starting these.
    DESKTOP.put("etc/environment", "GDK_GL=disable\nNO_AT_BRIDGE=1\n");
}
