//! One boot serves many tests: each takes its turn at the machine and finds it as new.

use std::cell::Cell;
use std::fs;
use std::ops::Deref;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::super::scenes::{self, Scene};
use super::super::{Picture, Sound, files_in, poll};
use super::{Camera, FUNCTIONS, Machine, Player, Screen};

/// A machine that is booted at first use.
pub struct Shared {
    machine: Mutex<Option<Machine>>,
    /// Shell functions that tests have beside [`FUNCTIONS`].
    functions: &'static str,
}

impl Shared {
    pub const fn new(functions: &'static str) -> Self {
        Self { machine: Mutex::new(None), functions }
    }

    /// Waits for the shared machine.
    pub fn take(&'static self, boot: impl FnOnce() -> Machine) -> Turn {
        let mut shared = self.wait();
        shared.get_or_insert_with(boot);
        self.enter(shared, None)
    }

    /// Tests take turns even when they bring a machine of their own, to spare the CPUs.
    pub fn bring(&'static self, boot: impl FnOnce() -> Machine) -> Turn {
        let shared = self.wait();
        self.enter(shared, Some(boot()))
    }

    fn wait(&self) -> MutexGuard<'_, Option<Machine>> {
        self.machine.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn enter(&self, shared: MutexGuard<'static, Option<Machine>>, own: Option<Machine>) -> Turn {
        let folder = std::thread::current().name().unwrap().replace("::", "-");
        let (players, heard_from) = Default::default();
        let turn = Turn { shared, own, folder, players, heard_from };
        turn.write("reset.sh", [FUNCTIONS, self.functions].concat());
        turn.run(&format!("cd /share/{} && . ./reset.sh", turn.folder));
        turn
    }
}

/// A test's turn at a machine.
pub struct Turn {
    shared: MutexGuard<'static, Option<Machine>>,
    own: Option<Machine>,
    /// The test's folder in the share: the guest's working directory and the player's `--root`.
    folder: String,
    players: Cell<u32>,
    heard_from: Cell<u64>,
}

impl Turn {
    /// Where the host finds a file of the guest's working directory.
    pub fn path(&self, name: &str) -> PathBuf {
        self.share.join(&self.folder).join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        Machine::write(self, &format!("{}/{name}", self.folder), content);
    }

    /// Starts `bootplay play ARGS` in the background.
    pub fn play(&self, args: &str) -> Player<'_> {
        self.play_under("", args)
    }

    /// The same, after `prefix`: variables, or a program that runs the rest.
    pub fn play_under(&self, prefix: &str, args: &str) -> Player<'_> {
        self.play_untraced(prefix, &format!("{args} --trace player-{}.trace", self.players.get()))
    }

    /// As on a device, where no trace makes the player wake for each flip.
    pub fn play_untraced(&self, prefix: &str, args: &str) -> Player<'_> {
        let name = format!("player-{}", self.players.replace(self.players.get() + 1));
        let start =
            format!("{prefix} bootplay play {args} --root \"$PWD\" >{name}.log 2>&1 & echo $!");
        let id = self.run(&start).trim().to_owned();
        Player { machine: self, id, files: self.path(&name) }
    }

    /// Raises the exit flag as any shell can.
    pub fn raise_flag(&self) {
        self.run("echo 1 >/run/bootplay/properties/service.bootanim.exit");
    }

    #[track_caller]
    pub fn wait_for(&self, screen: impl Camera, scene: Scene) -> Picture {
        self.wait_until(screen, &format!("{scene:?}"), |picture| Scene::of(picture) == scene)
    }

    #[track_caller]
    pub fn wait_until(
        &self,
        screen: impl Camera,
        what: &str,
        is: impl Fn(&Picture) -> bool,
    ) -> Picture {
        self.watch(screen, is).unwrap_or_else(|last| {
            panic!("{screen:?} never showed {what}; see {}", last.keep("last").display())
        })
    }

    /// Waits until the screen has shown several different frames of a scene.
    #[track_caller]
    pub fn wait_for_motion(&self, screen: impl Camera, scene: Scene) -> Picture {
        (0..2).fold(self.wait_for(screen, scene), |last, _| {
            self.wait_until(screen, &format!("{scene:?} in motion"), |picture| {
                Scene::of(picture) == scene && picture.number() != last.number()
            })
        })
    }

    /// Asserts the scenes that the screen goes through during `action`, with nothing between them.
    #[track_caller]
    pub fn assert_story(&self, screen: Screen, expected: &[Scene], action: impl FnOnce()) {
        scenes::assert_story(&self.film(screen, action), expected);
    }

    /// What the speaker has played in this test, or since [`forget_sound`](Self::forget_sound).
    pub fn heard(&self) -> Sound {
        self.emulator.sound_since(self.heard_from.get())
    }

    pub fn forget_sound(&self) {
        self.heard_from.set(self.emulator.recorded());
    }

    /// Waits for this much sound, and returns it from its onset.
    #[track_caller]
    pub fn listen(&self, seconds: f64) -> Sound {
        poll(|| Some(self.heard().trimmed()).filter(|sound| sound.seconds() >= seconds))
            .expect("the speaker stays silent")
    }

    #[track_caller]
    pub fn assert_sound_card_is_free(&self) {
        assert_eq!(self.run("cat /proc/asound/card0/pcm0p/sub0/status").trim(), "closed");
    }
}

impl Deref for Turn {
    type Target = Machine;

    fn deref(&self) -> &Machine {
        self.own.as_ref().or(self.shared.as_ref()).unwrap()
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            return;
        }
        let files = files_in(&self.path(""));
        for log in files.iter().filter(|file| file.extension().is_some_and(|it| it == "log")) {
            eprintln!("{}:\n{}", log.display(), fs::read_to_string(log).unwrap_or_default());
        }
        eprintln!("the guest's console:\n{}", self.emulator.console());
        // The guest may be in any state, so the next test gets a new one.
        *self.shared = None;
    }
}
