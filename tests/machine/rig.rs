//! One boot serves many tests: each takes its turn at the machine and finds it as new.

use std::cell::{Cell, RefCell};
use std::fs;
use std::ops::Deref;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::scenes::{self, Scene};
use crate::support::machine::{Cable, Machine, Screen};
use crate::support::{Outcome, Picture, Sound, Trace, poll};

/// The virtio GPU's first output, 640x360.
pub const MAIN: Screen = Screen { device: "gpu", head: 0 };
/// Its second output, with nothing plugged in.
pub const SECOND: Screen = Screen { device: "gpu", head: 1 };
/// Another display device, 800x600, whose `bochs` driver is not loaded.
pub const OTHER: Screen = Screen { device: "other", head: 0 };

static SHARED: Mutex<Option<Machine>> = Mutex::new(None);

/// A test's turn at a machine. Tests take turns even when they bring their own, to spare the CPUs.
pub struct Rig {
    turn: MutexGuard<'static, Option<Machine>>,
    own: Option<Machine>,
    /// The test's folder in the share: the guest's working directory and the player's `--root`.
    folder: String,
    players: Cell<u32>,
    heard_from: Cell<u64>,
    cable: RefCell<Option<Cable>>,
}

impl Rig {
    /// The shared machine, with display and sound drivers loaded and the console on [`MAIN`].
    pub fn take() -> Self {
        let mut turn = SHARED.lock().unwrap_or_else(PoisonError::into_inner);
        turn.get_or_insert_with(|| {
            let gpu = "virtio-gpu-pci,id=gpu,xres=640,yres=360,max_outputs=2,edid=off";
            let other = "bochs-display,id=other,xres=800,yres=600";
            let [vnc, socket] = Cable::arguments(SECOND);
            Machine::boot("machine", &["-device", gpu, "-device", other, &vnc, &socket], "")
        });
        let rig = Self::enter(turn, None);
        rig.run("restore; paint 5");
        rig.wait_for(MAIN, Scene::Console);
        rig.forget_sound();
        rig
    }

    /// A machine of the test's own, with no driver loaded.
    pub fn boot(name: &str, hardware: &[&str], kernel_args: &str) -> Self {
        let turn = SHARED.lock().unwrap_or_else(PoisonError::into_inner);
        Self::enter(turn, Some(Machine::boot(name, hardware, kernel_args)))
    }

    fn enter(turn: MutexGuard<'static, Option<Machine>>, own: Option<Machine>) -> Self {
        let folder = std::thread::current().name().unwrap().replace("::", "-");
        let (players, heard_from, cable) = Default::default();
        let rig = Self { turn, own, folder, players, heard_from, cable };
        rig.write("reset.sh", include_str!("reset.sh"));
        rig.run(&format!("cd /share/{} && . ./reset.sh", rig.folder));
        rig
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
        let name = format!("player-{}", self.players.replace(self.players.get() + 1));
        let options = format!("--root \"$PWD\" --trace {name}.trace");
        let start = format!("{prefix} bootplay play {args} {options} >{name}.log 2>&1 & echo $!");
        let id = self.run(&start).trim().to_owned();
        Player { rig: self, id, files: self.share.join(&self.folder).join(name) }
    }

    /// Raises the exit flag as any shell can.
    pub fn raise_flag(&self) {
        self.run("echo 1 >/run/bootplay/properties/service.bootanim.exit");
    }

    #[track_caller]
    pub fn wait_for(&self, screen: Screen, scene: Scene) -> Picture {
        self.wait_until(screen, &format!("{scene:?}"), |picture| Scene::of(picture) == scene)
    }

    #[track_caller]
    pub fn wait_until(&self, screen: Screen, what: &str, is: impl Fn(&Picture) -> bool) -> Picture {
        self.watch(screen, is).unwrap_or_else(|last| {
            panic!("{screen:?} never showed {what}; see {}", last.keep("last").display())
        })
    }

    /// Waits until the screen has shown several different frames of a scene.
    #[track_caller]
    pub fn wait_for_motion(&self, screen: Screen, scene: Scene) -> Picture {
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

impl Deref for Rig {
    type Target = Machine;

    fn deref(&self) -> &Machine {
        self.own.as_ref().or(self.turn.as_ref()).unwrap()
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            return self.unplug_second_screen();
        }
        let files = crate::support::files_in(&self.share.join(&self.folder));
        for log in files.iter().filter(|file| file.extension().is_some_and(|it| it == "log")) {
            eprintln!("{}:\n{}", log.display(), fs::read_to_string(log).unwrap_or_default());
        }
        eprintln!("the guest's console:\n{}", self.emulator.console());
        // The guest may be in any state, so the next test gets a new one.
        *self.turn = None;
    }
}

/// A `bootplay play` in the guest.
pub struct Player<'a> {
    rig: &'a Rig,
    pub id: String,
    files: PathBuf,
}

impl Player<'_> {
    pub fn trace(&self) -> Trace {
        Trace::read(&self.files.with_extension("trace"))
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.files.with_extension("log")).unwrap_or_default()
    }

    #[track_caller]
    pub fn wait_until(&self, what: &str, condition: impl Fn(&Trace) -> bool) -> Trace {
        poll(|| Some(self.trace()).filter(&condition))
            .unwrap_or_else(|| panic!("never saw {what}\n{}", self.trace()))
    }

    #[track_caller]
    pub fn wait_for(&self, event: &str) -> Trace {
        self.wait_until(event, |trace| trace.count(event) > 0)
    }

    #[track_caller]
    pub fn wait_for_log(&self, text: &str) {
        assert!(poll(|| self.log().contains(text).then_some(())).is_some(), "never said {text:?}");
    }

    /// Waits until the player is asleep in its event loop.
    pub fn wait_until_idle(&self) {
        let asleep = format!("grep -qE 'poll|select' /proc/{}/wchan", self.id);
        self.rig.run(&format!("until {asleep}; do sleep 0.1; done"));
    }

    pub fn signal(&self, name: &str) {
        self.rig.run(&format!("kill -{name} {}", self.id));
    }

    #[track_caller]
    pub fn wait(&self) -> Outcome {
        let outcome = self.rig.try_run(&format!("wait {}", self.id));
        Outcome { stderr: self.log(), ..outcome }
    }

    /// Ends it with `quit --now`, and asserts that all went well.
    #[track_caller]
    pub fn stop(&self) -> Outcome {
        self.rig.run("bootplay quit --now");
        self.wait().succeeds()
    }
}
