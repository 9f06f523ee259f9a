//! From typing a command to its picture on the emulated machine's screen.

use std::fs;
use std::process::Command;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use crate::report::{Report, Unit, in_turns, median};
use crate::support::machine::{Machine, Screen};
use crate::support::media::{self, Video};
use crate::support::plymouth::stock_plymouth;
use crate::support::{PATIENCE, Picture, Process, repository};

const SCREEN: Screen = Screen { device: "gpu", head: 0 };

/// QEMU adds a line whenever the screen is updated.
const FLUSH_LOG: &str = "flushes.log";

/// Times in the emulator vary by a fifth from run to run, so a median needs more of them.
const NOISE_FACTOR: usize = 3;

struct Contender<'a> {
    start: &'a str,
    stop: &'a str,
}

const PLYMOUTH: Contender = Contender {
    start: "plymouthd --tty=/dev/tty1 --kernel-command-line='splash plymouth.splash=still \
        plymouth.ignore-udev plymouth.ignore-serial-consoles' && plymouth show-splash",
    stop: "plymouth quit --wait",
};
const GST_LAUNCH: Contender = Contender {
    start: "gst-launch-1.0 filesrc location=bare.mp4 ! decodebin ! videoconvert \
        ! kmssink driver-name=virtio_gpu force-modesetting=true",
    stop: "kill $!",
};
const MPV: Contender = Contender { start: "mpv --no-config --vo=drm bare.mp4", stop: "kill $!" };

const fn bootplay(start: &str) -> Contender<'_> {
    Contender { start, stop: "bootplay quit --now" }
}

/// The demo's poster at the size of the screen. Every contender shows it.
static STILL: LazyLock<Picture> =
    LazyLock::new(|| media::decode(&repository("media/demo.png"), &["-s", "640x360"]).remove(0));

static MACHINE: LazyLock<Machine> = LazyLock::new(|| {
    let gpu = "virtio-gpu-pci,id=gpu,xres=640,yres=360";
    let hardware = ["-device", gpu, "-trace", "virtio_gpu_cmd_res_flush", "-D", FLUSH_LOG];
    let machine = Machine::boot("bench", &hardware, "vt.global_cursor_default=0");
    let video = Video::new(&vec![STILL.clone(); 100], 10).encode();
    machine.write("media/bare.mp4", &video);
    machine.write("media/boot.mp4", &video);
    machine.write("media/boot.png", STILL.png());
    machine.write("media/boot.zip", media::looping_zip(std::slice::from_ref(&STILL), 30));
    add_plymouth(&machine);
    machine.load("virtio_gpu");
    machine.run(r"cp -r media /tmp && cd /tmp/media && printf '\033[45m\033[2J' >/dev/tty1");
    machine
});

/// Plymouth is unpacked and laid over the guest's `/usr`, as installing it changes the host's boot.
fn add_plymouth(machine: &Machine) {
    Process::run(Command::new("cp").arg("-a").arg(stock_plymouth()).arg(&machine.share)).succeeds();

    let theme = "/usr/share/plymouth/themes/still";
    let write = |name, content: &[u8]| machine.write(&format!("plymouth{theme}/{name}"), content);
    let settings = format!(
        "[Plymouth Theme]\nModuleName=script\n[script]\nImageDir={theme}\nScriptFile={theme}/still.script\n"
    );
    write("still.plymouth", settings.as_bytes());
    write("still.script", b"still = Sprite(Image(\"still.png\"));\n");
    write("still.png", &STILL.png());
    machine.load("overlay");
    machine
        .run("cp -a plymouth/usr /tmp/usr && mount -t overlay -o lowerdir=/tmp/usr:/usr none /usr");
}

/// When the screen changed to the picture. It is dumped only after an update: dumps hold up the
/// emulator's file system, and a stream of them triples the time that loading libraries takes.
fn await_picture() -> Option<Instant> {
    let (log, start) = (MACHINE.share.with_file_name(FLUSH_LOG), Instant::now());
    let mut seen = 0;
    // A registry scan can outlast the usual patience.
    while start.elapsed() < 3 * PATIENCE {
        let (now, length) = (Instant::now(), fs::metadata(&log).unwrap().len());
        if std::mem::replace(&mut seen, length) != length
            && MACHINE.dump(SCREEN).distance(&STILL) < 8.0
        {
            return Some(now);
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    None
}

fn seconds_to_picture(contender: &Contender) -> f64 {
    let Contender { start, stop } = contender;
    MACHINE.watch(SCREEN, |picture| picture.centre() == [170, 0, 170]).expect("no console");

    let started = Instant::now();
    MACHINE.run(&format!("{start} >/tmp/log 2>&1 &"));
    let shown = await_picture()
        .unwrap_or_else(|| panic!("`{start}` shows nothing:\n{}", MACHINE.run("cat /tmp/log")));
    MACHINE.run(&format!(r"{stop}; wait; sleep 0.5; printf '\033[45m\033[2J' >/dev/tty1"));
    (shown - started).as_secs_f64()
}

/// The median of each, after a run that fills the page cache.
fn race<const N: usize>(repeats: usize, contenders: [Contender; N]) -> [f64; N] {
    in_turns(repeats + 1, contenders, seconds_to_picture)
        .map(|runs| median(runs.into_iter().skip(1)))
}

pub fn still(report: &mut Report, repeats: usize) {
    let contenders = [bootplay("bootplay boot.zip"), bootplay("bootplay boot.mp4"), PLYMOUTH];
    let [zip, poster, plymouth] = race(NOISE_FACTOR * repeats, contenders);
    for (what, ours) in [("zip", zip), ("video with a poster", poster)] {
        let what = format!("First picture, {what}");
        report.ratio(&what, Unit::Seconds, ours, ("Plymouth", plymouth), Some(1.0));
    }
}

const BARE_VIDEO: &str = "bootplay bare.mp4 --no-fallback --stall-timeout 120";

pub fn frame(report: &mut Report, repeats: usize) {
    let [ours, gst_launch, mpv] =
        race(NOISE_FACTOR * repeats, [bootplay(BARE_VIDEO), GST_LAUNCH, MPV]);
    let what = "First video frame, registry cached";
    report.ratio(what, Unit::Seconds, ours, ("gst-launch", gst_launch), Some(0.8));
    report.ratio(what, Unit::Seconds, ours, ("mpv", mpv), None);
}

pub fn frame_cold(report: &mut Report, repeats: usize) {
    MACHINE.run("export HOME=/usr/read-only");
    // The peer is slow, and the difference far above the noise.
    let [ours, gst_launch] = race(repeats.min(3), [bootplay(BARE_VIDEO), GST_LAUNCH]);
    MACHINE.run("export HOME=/tmp");
    let what = "First video frame, no registry, read-only root";
    report.ratio(what, Unit::Seconds, ours, ("gst-launch", gst_launch), Some(0.35));
}
