//! The machine that most tests share, and its screens.

use std::cell::RefCell;
use std::ops::Deref;

use crate::scenes::Scene;
use crate::support::machine::{Cable, Machine, Screen, Shared, Turn};

pub use crate::support::machine::stories::MAIN;

/// The virtio GPU's second output, with nothing plugged in.
pub const SECOND: Screen = Screen { device: "gpu", head: 1 };
/// Another display device, 800x600, whose `bochs` driver is not loaded.
pub const OTHER: Screen = Screen { device: "other", head: 0 };

static SHARED: Shared = Shared::new(include_str!("reset.sh"));

pub struct Rig {
    turn: Turn,
    cable: RefCell<Option<Cable>>,
}

impl Rig {
    /// The shared machine, with display and sound drivers loaded and the console on [`MAIN`].
    pub fn take() -> Self {
        let turn = SHARED.take(|| {
            let gpu = "virtio-gpu-pci,id=gpu,xres=640,yres=360,max_outputs=2,edid=off";
            let other = "bochs-display,id=other,xres=800,yres=600";
            let [vnc, socket] = Cable::arguments(SECOND);
            Machine::boot("machine", &["-device", gpu, "-device", other, &vnc, &socket], "")
        });
        let rig = Self { turn, cable: RefCell::default() };
        rig.run("restore; paint 5");
        rig.wait_for(MAIN, Scene::Console);
        rig.forget_sound();
        rig
    }

    /// A machine of the test's own, with no driver loaded.
    pub fn boot(name: &str, hardware: &[&str], kernel_args: &str) -> Self {
        let turn = SHARED.bring(|| Machine::boot(name, hardware, kernel_args));
        Self { turn, cable: RefCell::default() }
    }

    pub fn plug_second_screen(&self, width: u16, height: u16) {
        self.cable.borrow_mut().get_or_insert_with(|| Cable::connect(self)).plug(width, height);
        self.run("until grep -qx connected /sys/class/drm/*-Virtual-2/status; do sleep 0.1; done");
    }

    pub fn unplug_second_screen(&self) {
        if let Some(mut cable) = self.cable.take() {
            cable.unplug();
            self.run(
                "while grep -qx connected /sys/class/drm/*-Virtual-2/status; do sleep 0.1; done",
            );
        }
    }
}

impl Deref for Rig {
    type Target = Turn;

    fn deref(&self) -> &Turn {
        &self.turn
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.unplug_second_screen();
        }
    }
}
