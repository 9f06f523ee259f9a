//! The Debian system that `scripts/test-boot` has installed the package in, and its boots.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Once;

use crate::support::machine::{Emulator, Machine, Processor, Screen, image, shell};
use crate::support::*;

pub const SCREEN: Screen = Screen { device: "gpu", head: 0 };
pub const DISPLAY: [&str; 2] = ["-device", "virtio-gpu-pci,id=gpu,xres=640,yres=360,edid=off"];

/// The colours of the boot video, the boot zip and the shutdown zip.
pub const VIDEO: Rgb = RED;
pub const ZIP: Rgb = BLUE;
pub const SHUTDOWN: Rgb = YELLOW;
/// getty paints the console in this, by way of `/etc/issue`.
pub const LOGIN: Rgb = [0, 170, 0];
pub const CHIME_HERTZ: f64 = 660.0;

/// The emulated processor is slow, and slower still in the middle of a boot.
const SETTINGS: &str = "at-end = 'loop'\nscale = 'fit'\nunmute = 'Master'\n\
                        display-wait = 3600\nstall-timeout = 120\ntrace = '/run/bootplay/trace'";

/// What makes the initramfs, and whether it has the player.
#[derive(Clone, Copy)]
pub enum Initramfs {
    Plain,
    WithPlayer,
    /// With the player, and with systemd as its init.
    Dracut,
    /// With the player, and with dracut's shell script as its init.
    DracutShell,
}

pub fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// Boots until the tests' shell runs, which is early.
pub fn boot(name: &str, initramfs: Initramfs, hardware: &[&str], kernel_args: &str) -> Machine {
    Machine::attach(power_on(name, initramfs, hardware, kernel_args), scratch(name))
}

/// The disk forgets every change.
pub fn power_on(
    name: &str,
    initramfs: Initramfs,
    hardware: &[&str],
    kernel_args: &str,
) -> Emulator {
    static PREPARED: Once = Once::new();
    PREPARED.call_once(prepare);
    match initramfs {
        Initramfs::Dracut => run_dracut(initramfs, "systemd systemd-initrd dracut-systemd"),
        Initramfs::DracutShell => run_dracut(initramfs, ""),
        Initramfs::Plain | Initramfs::WithPlayer => {}
    }
    let disk = scratch("debian.ext4").display().to_string().replace(',', ",,");
    let disk = format!("file={disk},format=raw,if=virtio,snapshot=on");
    let devices = [hardware, &["-drive", &disk, "-no-shutdown"]].concat();
    let devices: Vec<_> = devices.into_iter().map(str::to_owned).collect();
    // systemd's progress goes to the screen, where the animation has to hide it.
    let kernel_args = format!(
        "console=tty0 root=/dev/vda rw cryptomgr.notests systemd.wants=test-shell.service {kernel_args}"
    );
    let (folder, initramfs) = (scratch(name), scratch("debian").join(initramfs.file()));
    fs::create_dir_all(&folder).unwrap();
    Emulator::start(Processor::Amd64, &folder, &image::kernel(), &initramfs, &kernel_args, &devices)
}

impl Initramfs {
    fn file(self) -> &'static str {
        match self {
            Self::Plain => "boot/plain.img",
            Self::WithPlayer => "boot/with-player.img",
            Self::Dracut => "tmp/dracut.img",
            Self::DracutShell => "tmp/dracut-shell.img",
        }
    }
}

fn prepare() {
    assert!(scratch("debian/usr/bin/bootplay").exists(), "run these tests with scripts/test-boot");
    put_media();
    put("serve.sh", shell::SERVER);
    put("etc/bootplay/bootanim.rc", STOCK_BOOTANIM_RC);
    put("etc/issue", "\x1b[42m\x1b[2J");
    for unit in files_in(&repository("tests/boot/units")) {
        put(
            &format!("etc/systemd/system/{}", unit.file_name().unwrap().display()),
            fs::read(&unit).unwrap(),
        );
    }
    // It comes with dracut's dependencies, and would only slow each boot.
    put("etc/systemd/system/e2scrub_reap.service", "");
    make_initramfs(Initramfs::Plain, "n", "");
    make_initramfs(Initramfs::WithPlayer, "y", "virtio_gpu");
    let mut format = Command::new("/sbin/mke2fs");
    format.args(["-qF", "-t", "ext4", "-d"]).args([scratch("debian"), scratch("debian.ext4")]);
    Process::run(format.arg("2G")).succeeds();
}

fn put_media() {
    let frames = |colour| media::numbered(160, 90, colour, 20);
    put("etc/bootplay.toml", SETTINGS);
    put("etc/bootplay/boot.mp4", media::Video::new(&frames(VIDEO), 5).encode());
    put("etc/bootplay/boot.wav", Sound::tone(CHIME_HERTZ, 180.0).wav());
    put("etc/bootplay/bootanimation.zip", media::looping_zip(&frames(ZIP), 5));
    put("etc/bootplay/shutdownanimation.zip", media::looping_zip(&frames(SHUTDOWN), 5));
}

fn make_initramfs(initramfs: Initramfs, with_player: &str, display_driver: &str) {
    put("etc/initramfs-tools/conf.d/bootplay", format!("BOOTPLAY={with_player}\nMODULES=list\n"));
    put(
        "etc/initramfs-tools/modules",
        format!("virtio_pci\nvirtio_blk\next4\ncrc32c\n{display_driver}\n"),
    );
    let version = fs::read_to_string(image::kernel().join("version")).unwrap();
    let mut chroot = Command::new("/usr/sbin/chroot");
    chroot.arg(scratch("debian")).args([
        "/usr/sbin/mkinitramfs",
        "-l",
        "1",
        "-o",
        initramfs.file(),
    ]);
    Process::run(chroot.arg(version.trim())).succeeds();
}

/// Makes a generic image with no more than this machine needs, which keeps it quick.
fn run_dracut(initramfs: Initramfs, init_modules: &str) {
    let version = fs::read_to_string(image::kernel().join("version")).unwrap();
    // dracut needs `/proc`. The mount ends with it.
    let script = r#"mount -t proc proc "$0/proc" && exec /usr/sbin/chroot "$0" dracut "$@""#;
    let mut dracut = Command::new("unshare");
    dracut.env("PATH", "/usr/sbin:/usr/bin").env_remove("TMPDIR");
    dracut.args(["--mount", "sh", "-c", script]).arg(scratch("debian"));
    dracut.args(["--force", "--no-hostonly", "--nostrip", "--no-compress", "--no-early-microcode"]);
    dracut.args(["--modules", &format!("base rootfs-block kernel-modules {init_modules}")]);
    dracut.args(["--add", "bootplay", "--omit", "drm"]);
    dracut.args(["--drivers", "virtio_pci virtio_blk ext4 crc32c virtio_gpu"]);
    Process::run(dracut.args([initramfs.file(), version.trim()])).succeeds();
}

fn put(path: &str, content: impl AsRef<[u8]>) {
    fs::write(scratch("debian").join(path), content).unwrap();
}
