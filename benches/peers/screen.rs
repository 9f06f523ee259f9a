//! Times a picture from outside an emulated machine, by what QEMU says of its virtio screen.

use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::support::machine::{Machine, Screen};
use crate::support::{PATIENCE, Picture};

const SCREEN: Screen = Screen { device: "gpu", head: 0 };

/// QEMU adds a line whenever the screen is updated.
const FLUSH_LOG: &str = "flushes.log";

/// Arguments for QEMU.
pub fn hardware((width, height): (u32, u32)) -> [String; 6] {
    let gpu = format!("virtio-gpu-pci,id=gpu,xres={width},yres={height}");
    ["-device", &gpu, "-trace", "virtio_gpu_cmd_res_flush", "-D", FLUSH_LOG].map(String::from)
}

/// Runs a command in the background, over a purple console.
pub fn seconds_to_picture(machine: &Machine, command: &str, picture: &Picture) -> f64 {
    machine.run(r"printf '\033[45m\033[2J' >/dev/tty1");
    machine.watch(SCREEN, |picture| picture.centre() == [170, 0, 170]).expect("no console");

    // The guest takes a while over each letter, which would count against the longer command.
    machine.run(&format!("start() {{ {command} >/tmp/log 2>&1 & }}"));
    let (seen, started) = (flushes(machine), Instant::now());
    let shown = thread::scope(|scope| {
        scope.spawn(|| machine.run("start"));
        await_picture(machine, picture, seen)
    });
    let shown = shown
        .unwrap_or_else(|| panic!("`{command}` shows nothing:\n{}", machine.run("cat /tmp/log")));
    (shown - started).as_secs_f64()
}

/// A number that grows with each update of the screen.
fn flushes(machine: &Machine) -> u64 {
    fs::metadata(machine.share.with_file_name(FLUSH_LOG)).unwrap().len()
}

/// When the screen changed to the picture. It is dumped only after an update: dumps hold up the
/// emulator's storage, and a stream of them triples the time that loading libraries takes.
fn await_picture(machine: &Machine, picture: &Picture, mut seen: u64) -> Option<Instant> {
    let start = Instant::now();
    // A registry scan can outlast the usual patience.
    while start.elapsed() < 3 * PATIENCE {
        let (now, flushes) = (Instant::now(), flushes(machine));
        if std::mem::replace(&mut seen, flushes) != flushes
            && machine.dump(SCREEN).distance(picture) < 4.0
        {
            return Some(now);
        }
        thread::sleep(Duration::from_millis(2));
    }
    None
}
