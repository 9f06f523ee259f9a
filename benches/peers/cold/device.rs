//! The emulated board as a device: it boots from a disk that has bootplay, Plymouth and some media.

use std::cell::Cell;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::time::Instant;

use super::flash::Flash;
use crate::cost::write_video;
use crate::support::machine::{Emulator, Machine, System, emulator, image, shell};
use crate::support::media::{self, Video};
use crate::support::{BINARY, Picture, Process, Sound, repository};

/// The demo's poster, which is as large as the screen. It has no flat margin to leave out.
pub static STILL: LazyLock<Picture> = LazyLock::new(|| Picture::open(repository("media/demo.png")));

/// The drivers of a board with a display that has planes, a decoder and a sound card.
pub const BOARD: &str = "drivers=vkms,visl,snd_hda_codec_generic,snd_hda_intel \
    vkms.enable_overlay=1 vkms.enable_cursor=0 video=1280x720";

/// The kernel's, which `init.sh` has set up.
pub const TRACE: &str = "/sys/kernel/tracing/trace";
/// What it says when a plane takes a picture in NV12.
pub const VIDEO_ON_PLANE: &str = "format=0x3231564e";

pub static DEVICE: LazyLock<Device> = LazyLock::new(Device::install);

pub struct Device {
    pub flash: Flash,
    folder: PathBuf,
    system: System,
    initramfs: PathBuf,
}

impl Device {
    fn install() -> Self {
        let disk = image::made_by("scripts/build-board-disk").join("disk.ext4");
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench-device");
        let _ = fs::remove_dir_all(&folder);
        let [tree, share, copy] = ["initramfs", "share", "disk.ext4"].map(|it| folder.join(it));
        lay_out(&share.join("root"));
        fs::write(share.join("serve.sh"), shell::SERVER).unwrap();
        Process::run(Command::new("cp").arg(disk).arg(&copy)).succeeds();

        let system = System::board();
        let modules = [&image::SHARE_MODULES[..], &["virtio_blk", "ext4"]].concat();
        let initramfs = image::initramfs(&system.kernel, &tree, include_str!("init.sh"), &modules);
        let device = Self { flash: Flash::serve(&copy), folder, system, initramfs };
        device.boot(&[], "").run(
            "cp -dR --preserve=mode /share/root/* / && systemctl -q enable bootplay \
             && install -D /etc/gstreamer-registry.bin ~/.cache/gstreamer-1.0/registry.x86_64.bin \
             && sync",
        );
        device
    }

    /// Returns once the guest has a shell. Whatever is to last needs a `sync`.
    pub fn boot(&self, hardware: &[&str], kernel_args: &str) -> Machine {
        self.timed_boot(hardware, kernel_args).0
    }

    /// With the seconds from switching it on.
    pub fn timed_boot(&self, hardware: &[&str], kernel_args: &str) -> (Machine, f64) {
        let share = self.folder.join("share");
        // The host can take a second over memory that the guest is the first to touch.
        let mut devices =
            ["-mem-prealloc", "-drive", &self.flash.drive()].map(String::from).to_vec();
        devices.extend(emulator::share("share", &share, true));
        devices.extend(hardware.iter().map(ToString::to_string));
        let quiet = "loglevel=3 cryptomgr.notests vt.global_cursor_default=0 damon_stat.enabled=0";
        // Writing to a page that has held code is very slow in QEMU. Clearing pages as they are
        // freed keeps that from falling on whichever program runs next.
        let (System { processor, kernel, .. }, args) =
            (&self.system, format!("{quiet} init_on_free=1 init_on_alloc=0 {kernel_args}"));
        let switched_on = Cell::new(Instant::now());
        let start = || {
            let emulator =
                Emulator::start(*processor, &self.folder, kernel, &self.initramfs, &args, &devices);
            switched_on.set(Instant::now());
            emulator
        };
        (Machine::start(start, share), switched_on.get().elapsed().as_secs_f64())
    }
}

/// Makes one of the folders in `/media` the device's `/etc/bootplay`.
pub fn choose_media(machine: &Machine, name: &str) {
    machine.run(&format!("rm -r /etc/bootplay && ln -s /media/{name} /etc/bootplay"));
}

fn lay_out(root: &Path) {
    let place = |name: &str| {
        let path = root.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    };
    let put = |name: &str, content: &[u8]| fs::write(place(name), content).unwrap();
    fs::copy(BINARY, place("usr/bin/bootplay")).unwrap();
    let mut install = Command::new(repository("packaging/install"));
    Process::run(install.arg(root).arg("/usr/lib/systemd/system")).succeeds();
    put("etc/systemd/system/bench-shell.service", include_bytes!("bench-shell.service"));

    let frames = vec![STILL.clone(); 50];
    put("media/zip/bootanimation.zip", &media::looping_zip(&frames[..1], 30));
    put("media/still/boot.mp4", &Video::new(&frames, 10).sound(&Sound::tone(440.0, 5.0)).encode());
    let inputs = "-f lavfi -i testsrc2=s=1280x720:r=10:d=60 -f lavfi -i sine=d=60";
    write_video(&place("media/video/boot.mp4"), inputs);
    write_video(&place("media/no-b-frames/boot.mp4"), &format!("{inputs} -bf 0"));

    let theme = "/usr/share/plymouth/themes/still";
    let settings = format!(
        "[Plymouth Theme]\nModuleName=script\n[script]\nImageDir={theme}\nScriptFile={theme}/still.script\n"
    );
    let script = b"still = Sprite(Image(\"still.png\"));\n";
    for (kind, content) in
        [("plymouth", settings.as_bytes()), ("script", script), ("png", &STILL.png())]
    {
        put(&format!("{}/still.{kind}", &theme[1..]), content);
    }
}
