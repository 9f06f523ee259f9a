//! The two ARM boards. Each is booted once.

use crate::support::machine::stories::MAIN;
use crate::support::machine::{Machine, Processor, Shared, System, Turn};
use crate::support::scenes::Scene;

static ARM64: Shared = Shared::new(include_str!("reset.sh"));
static ARMHF: Shared = Shared::new(include_str!("reset.sh"));

/// With display and sound drivers loaded, and the console on [`MAIN`].
pub fn take(processor: Processor) -> Turn {
    let shared = if processor == Processor::Arm64 { &ARM64 } else { &ARMHF };
    let board = shared.take(|| {
        let gpu = ["-device", "virtio-gpu-pci,id=gpu,xres=640,yres=360,edid=off"];
        Machine::boot_system(&System::arm(processor), processor.name(), &gpu, "")
    });
    board.run("restore; paint 5");
    board.wait_for(MAIN, Scene::Console);
    board.forget_sound();
    board
}
