//! A temporary folder that stands in for a device's file system.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

use rustix::process::Signal;
use tempfile::TempDir;

use super::{BINARY, Event, Outcome, Picture, Process, Trace};

/// The folder is both the working directory and the `--root` of what runs in it, so tests name
/// files by relative paths such as `etc/bootplay/boot.mp4`. The runtime folder is `run`.
pub struct Sandbox {
    folder: TempDir,
    outputs: AtomicUsize,
}

impl Sandbox {
    pub fn new() -> Self {
        let folder = tempfile::Builder::new().prefix("bootplay-").tempdir().unwrap();
        let sandbox = Self { folder, outputs: AtomicUsize::new(0) };
        // An ALSA that knows no device keeps the tests away from the developer's speakers.
        sandbox.write("asound.conf", "");
        sandbox
    }

    pub fn root(&self) -> &Path {
        self.folder.path()
    }

    pub fn runtime_dir(&self) -> PathBuf {
        self.root().join("run")
    }

    /// Where a file goes. The folders above it are made.
    pub fn path(&self, name: &str) -> PathBuf {
        let path = self.root().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::write(&path, content).unwrap();
        path
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.root().join(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Any program, cut off from the desktop, the sound card and the service manager.
    pub fn program(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command
            .current_dir(self.root())
            .env("BOOTPLAY_RUNTIME_DIR", self.runtime_dir())
            .env("ALSA_CONFIG_PATH", self.root().join("asound.conf"))
            .env("XDG_CACHE_HOME", Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"));
        for name in ["DISPLAY", "WAYLAND_DISPLAY", "NOTIFY_SOCKET"] {
            command.env_remove(name);
        }
        command
    }

    /// `bootplay ARGS --root SANDBOX`, to be adjusted and given to [`Process`].
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = self.program(BINARY);
        let (subcommand, rest) = args.split_at(args.len().min(1));
        command.args(subcommand).arg("--root").arg(self.root()).args(rest);
        command
    }

    /// Runs a bootplay command, such as `["check", "a.zip"]`, to its end.
    #[track_caller]
    pub fn run(&self, args: &[&str]) -> Outcome {
        Process::run(&mut self.command(args))
    }

    /// Like [`Self::run`], and also gives its peak memory in MiB.
    #[track_caller]
    pub fn run_measured(&self, args: &[&str]) -> (Outcome, f64) {
        let (report, mut time) = (self.fresh_path("peak"), self.program("time"));
        time.args(["-qf", "%M", "-o"]).arg(&report).arg(BINARY).args(self.command(args).get_args());
        let outcome = Process::run(&mut time);
        (outcome, fs::read_to_string(report).unwrap().trim().parse::<f64>().unwrap() / 1024.0)
    }

    #[track_caller]
    pub fn setprop(&self, name: &str, value: &str) {
        self.run(&["setprop", name, value]).succeeds();
    }

    #[track_caller]
    pub fn getprop(&self, name: &str) -> String {
        self.run(&["getprop", name]).succeeds().stdout.trim_end_matches('\n').to_owned()
    }

    #[track_caller]
    pub fn wait_for_property(&self, name: &str, value: &str) {
        super::wait_until(&format!("{name} is {value}"), || self.getprop(name) == value);
    }

    #[track_caller]
    pub fn raise_flag(&self) {
        self.setprop("service.bootanim.exit", "1");
    }

    /// The pictures of `bootplay render ARGS`, which must succeed.
    #[track_caller]
    pub fn render(&self, args: &[&str]) -> Vec<Picture> {
        let out = self.fresh_path("render");
        Process::run(self.command(&["render"]).args(args).arg("--out").arg(&out)).succeeds();
        super::files_in(&out).iter().map(Picture::open).collect()
    }

    /// Starts `bootplay play ARGS` with a trace; on a small headless display unless ARGS name one.
    #[track_caller]
    pub fn play(&self, args: &[&str]) -> Player {
        self.play_with(args, |_| {})
    }

    #[track_caller]
    pub fn play_with(&self, args: &[&str], adjust: impl FnOnce(&mut Command)) -> Player {
        let trace = self.fresh_path("trace");
        let mut command = self.command(&["play"]);
        command.args(args).arg("--trace").arg(&trace);
        if !args.iter().any(|arg| arg.starts_with("--display=") || *arg == "--display") {
            command.args(["--display", "headless:320x180"]);
        }
        adjust(&mut command);
        Player { process: Process::spawn(&mut command), trace }
    }

    fn fresh_path(&self, stem: &str) -> PathBuf {
        self.root().join(format!("{stem}-{}", self.outputs.fetch_add(1, Ordering::Relaxed)))
    }
}

/// A running `bootplay play`.
pub struct Player {
    pub process: Process,
    trace: PathBuf,
}

impl Player {
    pub fn trace(&self) -> Trace {
        Trace::read(&self.trace)
    }

    /// Waits until the trace so far satisfies `condition`. Fails at once if the player ends first.
    #[track_caller]
    pub fn wait_until(&mut self, what: &str, condition: impl Fn(&Trace) -> bool) -> Trace {
        let settled = super::poll(|| {
            let running = self.process.is_running();
            let trace = self.trace();
            (condition(&trace) || !running).then_some(trace)
        });
        match settled {
            Some(trace) if condition(&trace) => trace,
            _ => panic!("never saw {what}\n{}\n{}", self.trace(), self.process.stderr()),
        }
    }

    /// Waits for the first event of this name.
    #[track_caller]
    pub fn wait_for(&mut self, event: &str) -> Event {
        self.wait_until(event, |trace| trace.count(event) > 0).first(event).clone()
    }

    /// Waits until `count` pictures from `source` have been shown.
    #[track_caller]
    pub fn wait_for_frames(&mut self, source: &str, count: usize) -> Trace {
        let what = format!("{count} pictures from {source}");
        self.wait_until(&what, |trace| trace.shown(source).len() >= count)
    }

    /// The shared libraries and other files that it has mapped.
    pub fn mapped_files(&self) -> String {
        fs::read_to_string(format!("/proc/{}/maps", self.process.id())).unwrap()
    }

    /// Ends it with SIGTERM, and asserts that all went well.
    #[track_caller]
    pub fn stop(&mut self) -> Outcome {
        self.process.signal(Signal::TERM);
        self.wait().succeeds()
    }

    /// Waits for the player to end.
    #[track_caller]
    pub fn wait(&mut self) -> Outcome {
        self.process.wait()
    }
}
