//! An emulated machine with a real kernel, real display and sound drivers, and programs lent by the host.

pub mod board;
pub mod cable;
pub mod emulator;
pub mod image;
pub mod player;
pub mod processor;
pub mod shell;
pub mod stories;
pub mod turn;

use std::fmt::Debug;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

pub use cable::Cable;
pub use emulator::Emulator;
pub use image::System;
pub use player::Player;
pub use processor::Processor;
pub use shell::Shell;
pub use turn::{Shared, Turn};

use super::{Outcome, PATIENCE, Picture};

/// The shell functions that every machine has. Reading them ends what the last test left running.
pub const FUNCTIONS: &str = include_str!("functions.sh");

/// A way to see what one output shows.
pub trait Camera: Copy + Debug {
    /// How long to leave the guest alone between two pictures.
    const REST: Duration;

    fn shoot(self, machine: &Machine) -> Picture;
}

/// One output of a display device, which is known by its `id` on QEMU's command line.
#[derive(Clone, Copy, Debug)]
pub struct Screen {
    pub device: &'static str,
    pub head: u32,
}

impl Camera for Screen {
    const REST: Duration = BETWEEN_DUMPS;

    fn shoot(self, machine: &Machine) -> Picture {
        machine.emulator.screen(self.device, self.head)
    }
}

pub struct Machine {
    pub emulator: Emulator,
    shell: Shell,
    /// The guest's working directory, `/share`, which both sides may write.
    pub share: PathBuf,
}

impl Machine {
    /// Boots to a shell with `bootplay` on its path. `hardware` is arguments for QEMU.
    /// The logs stay in `target/tmp/NAME`.
    pub fn boot(name: &str, hardware: &[&str], kernel_args: &str) -> Self {
        Self::boot_system(&System::host(), name, hardware, kernel_args)
    }

    pub fn boot_system(system: &System, name: &str, hardware: &[&str], kernel_args: &str) -> Self {
        let System { processor, root, kernel } = system;
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        let _ = fs::remove_dir_all(&folder);
        let [tree, share] = ["initramfs", "share"].map(|name| folder.join(name));
        fs::create_dir_all(&tree).unwrap();
        fs::create_dir_all(&share).unwrap();
        fs::write(tree.join("serve.sh"), shell::SERVER).unwrap();
        let initramfs =
            image::initramfs(kernel, &tree, include_str!("init.sh"), &image::SHARE_MODULES);

        let mut devices = [
            emulator::share("usr", &root.join("usr"), false),
            emulator::share("etc", &root.join("etc"), false),
            emulator::share("kernel", kernel, false),
            emulator::share("opt", &system.own_programs(), false),
            emulator::share("share", &share, true),
        ]
        .concat();
        devices.extend(hardware.iter().map(ToString::to_string));

        let kernel_args = format!("loglevel=5 cryptomgr.notests {kernel_args}");
        let start =
            || Emulator::start(*processor, &folder, kernel, &initramfs, &kernel_args, &devices);
        Self::start(start, share)
    }

    /// Switches an emulator on, and waits until its guest runs [`shell::SERVER`].
    pub fn start(start: impl Fn() -> Emulator, share: PathBuf) -> Self {
        let emulator = start();
        match Shell::connect(&emulator.serial) {
            Some(shell) => Self { emulator, shell, share },
            // Now and then QEMU lets one processor run code that the kernel is patching on another.
            None if emulator.console().contains("int3") => {
                drop(emulator);
                Self::attach(start(), share)
            }
            None => panic!("the machine does not boot:\n{}", emulator.console()),
        }
    }

    /// Waits until the guest runs [`shell::SERVER`].
    pub fn attach(emulator: Emulator, share: PathBuf) -> Self {
        let shell = Shell::connect(&emulator.serial)
            .unwrap_or_else(|| panic!("the machine does not boot:\n{}", emulator.console()));
        Self { emulator, shell, share }
    }

    #[track_caller]
    pub fn try_run(&self, command: &str) -> Outcome {
        self.shell.run(command)
    }

    /// Runs a shell command that must succeed, and returns its output.
    #[track_caller]
    pub fn run(&self, command: &str) -> String {
        self.try_run(command).succeeds().stdout
    }

    /// Loads kernel modules.
    #[track_caller]
    pub fn load(&self, modules: &str) {
        self.run(&format!("/sbin/modprobe -d /kernel -a {modules}"));
    }

    /// Puts a file into the guest's working directory.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.share.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn dump(&self, screen: impl Camera) -> Picture {
        screen.shoot(self)
    }

    /// The first dump that satisfies `condition`, or the last one before giving up.
    pub fn watch<C: Camera>(
        &self,
        screen: C,
        condition: impl Fn(&Picture) -> bool,
    ) -> Result<Picture, Picture> {
        let start = Instant::now();
        loop {
            let picture = self.dump(screen);
            if condition(&picture) {
                return Ok(picture);
            } else if start.elapsed() > PATIENCE {
                return Err(picture);
            }
            thread::sleep(C::REST);
        }
    }

    /// Each different picture that the screen shows from before `action` until after it,
    /// with the time when it was first seen.
    pub fn film(&self, screen: Screen, action: impl FnOnce()) -> Vec<(Instant, Picture)> {
        let mut film = vec![(Instant::now(), self.dump(screen))];
        let shoot = || {
            let (time, picture) = (Instant::now(), self.dump(screen));
            if film.last().is_some_and(|(_, last)| *last != picture) {
                film.push((time, picture));
            }
        };
        repeat_during(shoot, action);
        film
    }
}

const BETWEEN_DUMPS: Duration = Duration::from_millis(4);

/// Takes `sample` again and again while `action` runs, and once after it.
pub fn repeat_during(mut sample: impl FnMut() + Send, action: impl FnOnce()) {
    /// Ends the sampling even if the action panics.
    struct Finish<'a>(&'a AtomicBool);
    impl Drop for Finish<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }

    let finished = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            while !finished.load(Ordering::Relaxed) {
                sample();
                thread::sleep(BETWEEN_DUMPS);
            }
            sample();
        });
        let _finish = Finish(&finished);
        action();
    });
}
