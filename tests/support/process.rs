//! Child processes that cannot hang a test or outlive it.

use std::fmt;
use std::fs;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Resource, Rlimit, Signal, kill_process, setrlimit};
use tempfile::NamedTempFile;

/// Has the program run under a limit, as `prlimit` would.
pub fn limit(command: &mut Command, resource: Resource, most: u64) {
    let limit = Rlimit { current: Some(most), maximum: Some(most) };
    // SAFETY: it is one system call, and allocates nothing.
    unsafe { command.pre_exec(move || Ok(setrlimit(resource, limit)?)) };
}

/// Puts other words before a command's own, such as a shell that redirects it.
pub fn wrap(command: &mut Command, before: &[&str]) {
    let mut outer = Command::new(before[0]);
    outer.args(&before[1..]).arg(command.get_program()).args(command.get_args());
    outer.current_dir(command.get_current_dir().unwrap());
    for (name, value) in command.get_envs() {
        match value {
            Some(value) => outer.env(name, value),
            None => outer.env_remove(name),
        };
    }
    *command = outer;
}

/// Runs a command with mounts of its own, which this shell code makes.
pub fn after_mounting(command: &mut Command, mounts: &str) {
    let script = format!("{mounts} && exec \"$@\"");
    wrap(command, &["--mount", "--propagation=slave", "sh", "-c", &script, "sh"]);
    // A chroot may not make a user namespace, and root needs none.
    let is_root = rustix::process::geteuid().is_root();
    wrap(command, if is_root { &["unshare"] } else { &["unshare", "--map-root-user"] });
}

/// A running program. It is killed when dropped.
pub struct Process {
    child: Child,
    description: String,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

impl Process {
    #[track_caller]
    pub fn spawn(command: &mut Command) -> Self {
        let (stdout, stderr) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        let args: Vec<_> = command.get_args().collect();
        let description = format!("{:?} {args:?}", command.get_program());
        let child = command
            .stdin(Stdio::null())
            .stdout(stdout.reopen().unwrap())
            .stderr(stderr.reopen().unwrap())
            .spawn()
            .unwrap_or_else(|error| panic!("{description}: {error}; run scripts/setup"));
        Self { child, description, stdout, stderr }
    }

    /// Runs a program to its end.
    #[track_caller]
    pub fn run(command: &mut Command) -> Outcome {
        Self::spawn(command).wait()
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Whether it has something open in this folder, even with no name.
    pub fn is_writing_in(&self, folder: &Path) -> bool {
        let open = super::files_in(format!("/proc/{}/fd", self.id()).as_ref());
        let files = open.iter().filter_map(|fd| fs::read_link(fd).ok());
        files.into_iter().any(|file| file.parent() == Some(folder))
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    #[track_caller]
    pub fn signal(&mut self, signal: Signal) {
        assert!(self.is_running(), "{} has already ended:\n{}", self.description, self.stderr());
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// What it has written to standard error so far.
    pub fn stderr(&self) -> String {
        text_of(&self.stderr)
    }

    #[track_caller]
    pub fn wait_for_stderr(&self, text: &str) {
        let found = super::poll(|| self.stderr().contains(text).then_some(()));
        assert!(found.is_some(), "{} never said {text:?}:\n{}", self.description, self.stderr());
    }

    #[track_caller]
    pub fn wait(&mut self) -> Outcome {
        let Some(status) = super::poll(|| self.child.try_wait().unwrap()) else {
            panic!("{} does not end:\n{}", self.description, self.stderr());
        };
        Outcome {
            description: self.description.clone(),
            code: status.code().unwrap_or_else(|| 128 + status.signal().unwrap()),
            stdout: text_of(&self.stdout),
            stderr: self.stderr(),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn text_of(file: &NamedTempFile) -> String {
    String::from_utf8_lossy(&fs::read(file).unwrap()).into_owned()
}

/// How a program ended. The assertions can be chained, and print all of it when they fail.
pub struct Outcome {
    pub description: String,
    /// The exit status, or 128 plus the fatal signal.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits_with(0)
    }

    #[track_caller]
    pub fn exits_with(self, code: i32) -> Self {
        assert!(self.code == code, "expected status {code} from {self}");
        assert!(!self.stderr.contains("panicked"), "a panic in {self}");
        self
    }

    /// Asserts that standard error holds this text.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "expected {text:?} on stderr of {self}");
        self
    }

    /// Asserts that standard output holds this text.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "expected {text:?} on stdout of {self}");
        self
    }

    /// Standard output, parsed.
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in {self}"))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { description, code, stdout, stderr } = self;
        write!(f, "{description}\nstatus: {code}\nstdout:\n{stdout}\nstderr:\n{stderr}")
    }
}
