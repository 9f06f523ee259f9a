//! A Debian system that `scripts/test-boot` has installed our packages in: its files, its initramfs and its disk.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::machine::{Emulator, Processor, image, shell};
use crate::support::*;

const DRIVERS: &str = "virtio_pci virtio_blk ext4 crc32c";

/// By the name of its folder.
#[derive(Clone, Copy)]
pub struct Debian(pub &'static str);

/// What makes the initramfs, and whether it has the player.
#[derive(Clone, Copy)]
pub enum Initramfs {
    Plain,
    WithPlayer,
    /// With the player, and a video as the only media.
    WithPoster,
    /// With the player, and with systemd as its init.
    Dracut,
    /// With the player, and with dracut's shell script as its init.
    DracutShell,
}

impl Initramfs {
    fn file(self) -> &'static str {
        match self {
            Self::Plain => "tmp/plain.img",
            Self::WithPlayer => "tmp/with-player.img",
            Self::WithPoster => "tmp/with-poster.img",
            Self::Dracut => "tmp/dracut.img",
            Self::DracutShell => "tmp/dracut-shell.img",
        }
    }
}

pub fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

impl Debian {
    pub fn path(self, path: &str) -> PathBuf {
        scratch(self.0).join(path)
    }

    pub fn put(self, path: &str, content: impl AsRef<[u8]>) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    /// Runs a script in the system, which has `/proc` for that time.
    #[track_caller]
    pub fn run(self, script: &str) -> Outcome {
        let enter = r#"mount -t proc proc "$0/proc" && exec chroot "$0" sh -ec "$1""#;
        let mut unshare = Command::new("unshare");
        unshare.env_clear().env("PATH", "/usr/sbin:/usr/bin");
        unshare.args(["--mount", "sh", "-c", enter]).arg(scratch(self.0)).arg(script);
        Process::run(&mut unshare).succeeds()
    }

    /// Adds the tests' shell and units, and has getty paint the console.
    pub fn equip(self) {
        assert!(self.path("usr/bin/bootplay").exists(), "run these tests with scripts/test-boot");
        self.put("serve.sh", shell::SERVER);
        self.put("etc/issue", "\x1b[42m\x1b[2J");
        for unit in files_in(&repository("tests/boot/units")) {
            let name = unit.file_name().unwrap().display();
            self.put(&format!("etc/systemd/system/{name}"), fs::read(&unit).unwrap());
        }
        // The emulated processor is too slow for these deadlines.
        for unit in ["bootplay-shutdown", "plymouth-quit-wait"] {
            let drop_in = format!("etc/systemd/system/{unit}.service.d/test.conf");
            self.put(&drop_in, "[Service]\nTimeoutStartSec=600");
        }
        // It comes with dracut's dependencies, and would only slow each boot.
        self.put("etc/systemd/system/e2scrub_reap.service", "");
    }

    /// Whether an earlier test of this run has made that initramfs.
    pub fn has(self, initramfs: Initramfs) -> bool {
        self.path(initramfs.file()).exists()
    }

    /// With initramfs-tools.
    pub fn make_initramfs(self, initramfs: Initramfs, drivers: &str) {
        self.put("etc/initramfs-tools/conf.d/test", "MODULES=list\n");
        let drivers = format!("{DRIVERS} {drivers}\n").replace(' ', "\n");
        self.put("etc/initramfs-tools/modules", drivers);
        self.run(&format!("mkinitramfs -l 1 -o {} {}", initramfs.file(), kernel_version()));
    }

    /// Makes a generic image with no more than this machine needs, which keeps it quick.
    pub fn run_dracut(self, initramfs: Initramfs, modules: &str, drivers: &str) {
        let init = match initramfs {
            Initramfs::Dracut => "systemd systemd-initrd dracut-systemd",
            _ => "",
        };
        self.run(&format!(
            "dracut --force --no-hostonly --nostrip --no-compress --no-early-microcode --omit drm \
             --modules 'base rootfs-block kernel-modules {init} {modules}' \
             --drivers '{DRIVERS} {drivers}' {} {}",
            initramfs.file(),
            kernel_version(),
        ));
    }

    /// Makes an initramfs while the system has no zip.
    pub fn without_zip(self, make: impl FnOnce()) {
        let [zip, aside] = ["etc/bootplay/bootanimation.zip", "tmp/zip"].map(|it| self.path(it));
        fs::rename(&zip, &aside).unwrap();
        make();
        fs::rename(aside, zip).unwrap();
    }

    fn disk(self) -> PathBuf {
        scratch(self.0).with_extension("ext4")
    }

    pub fn make_disk(self) {
        // A machine that is running keeps the old one.
        let _ = fs::remove_file(self.disk());
        let mut format = Command::new("/sbin/mke2fs");
        format.args(["-qF", "-t", "ext4", "-d"]).args([scratch(self.0), self.disk()]);
        Process::run(format.arg("3G")).succeeds();
    }

    pub fn power_on(
        self,
        name: &str,
        initramfs: Initramfs,
        hardware: &[&str],
        kernel_args: &str,
    ) -> Emulator {
        let disk = drive(&self.disk());
        // A second processor makes a boot cost a third more, and CI has another use for that core.
        let devices = [&["-smp", "1", "-drive", &disk, "-no-shutdown"], hardware].concat();
        let devices: Vec<_> = devices.into_iter().map(str::to_owned).collect();
        // systemd's progress goes to the screen, where the animation has to hide it.
        // The mode is named because virtio_gpu guesses 1024x768 if QEMU is slow to tell it the size.
        let args = format!(
            "console=tty0 video=640x360 root=/dev/vda rw cryptomgr.notests \
             systemd.wants=test-shell.service {kernel_args}"
        );
        let (folder, initramfs) = (scratch(name), self.path(initramfs.file()));
        fs::create_dir_all(&folder).unwrap();
        let kernel = image::made_by("scripts/decompress-kernel");
        Emulator::start(Processor::Amd64, &folder, &kernel, &initramfs, &args, &devices)
    }
}

/// The value of QEMU's `-drive` for a disk that forgets every change.
pub fn drive(file: &Path) -> String {
    format!("file={},format=raw,if=virtio,snapshot=on", arg(file).replace(',', ",,"))
}

fn kernel_version() -> String {
    fs::read_to_string(image::kernel().join("version")).unwrap().trim().to_owned()
}
