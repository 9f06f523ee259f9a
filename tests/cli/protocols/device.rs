//! A sandbox with a `/run`, abstract sockets and a serial console of its own.

use std::cell::RefCell;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::ops::Deref;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixStream};
use std::path::PathBuf;
use std::process::Command;
use std::ptr::{null, null_mut};

use rustix::fs::{OFlags, fcntl_setfl};
use rustix::io::{FdFlags, fcntl_setfd};
use rustix::termios::{Action, LocalModes, tcflow, tcgetattr};
use serde_json::Value;

use crate::support::plymouth::stock_plymouth;
use crate::support::*;

pub const PID_FILE: &str = "/run/plymouth/pid";

pub struct Device {
    sandbox: Sandbox,
    /// Debian's `plymouth` command, and ours.
    pub clients: [PathBuf; 2],
    /// The two ends of the console.
    keyboard: File,
    terminal: File,
    transcript: RefCell<Vec<u8>>,
}

impl Device {
    /// Cuts this thread, and all that it starts, off from the machine's own. That takes root.
    pub fn new() -> Self {
        assert!(rustix::process::geteuid().is_root(), "Plymouth's socket is for root");
        let sandbox = Sandbox::new();
        let clients = [stock_plymouth().join("client/plymouth"), sandbox.path("bin/plymouth")];
        std::os::unix::fs::symlink(BINARY, &clients[1]).unwrap();
        let (mut keyboard, mut terminal) = (0, 0);
        // SAFETY: the calls fill in two numbers, which are then descriptors that nobody else owns.
        let (keyboard, terminal) = unsafe {
            assert_eq!(libc::unshare(libc::CLONE_NEWNET | libc::CLONE_NEWNS), 0);
            assert_eq!(libc::openpty(&mut keyboard, &mut terminal, null_mut(), null(), null()), 0);
            (File::from_raw_fd(keyboard), File::from_raw_fd(terminal))
        };
        [&keyboard, &terminal].iter().for_each(|end| fcntl_setfd(end, FdFlags::CLOEXEC).unwrap());
        fcntl_setfl(&keyboard, OFlags::NONBLOCK).unwrap();
        let mount = "mount --make-rprivate / && mount -t tmpfs -o mode=755 run /run";
        Process::run(Command::new("sh").args(["-c", mount])).succeeds();
        Self { sandbox, clients, keyboard, terminal, transcript: RefCell::default() }
    }

    pub fn console(&self) -> String {
        let path = fs::read_link(format!("/proc/self/fd/{}", self.terminal.as_raw_fd())).unwrap();
        arg(&path).to_owned()
    }

    /// Starts a player with both protocols, and waits for its picture.
    #[track_caller]
    pub fn boot(&self, args: &[&str]) -> Player {
        let mut player = self.start(args);
        player.wait_for("frame");
        player
    }

    pub fn start(&self, args: &[&str]) -> Player {
        self.start_with(args, |_| {})
    }

    pub fn start_with(&self, args: &[&str], adjust: impl FnOnce(&mut Command)) -> Player {
        let console = self.console();
        let own = ["--protocols", "plymouth,psplash", "--console", &console];
        self.play_with(&[&own, args].concat(), |command| {
            adjust(command.env("BOOTPLAY_LOG", "debug"))
        })
    }

    /// Starts Debian's client.
    pub fn spawn(&self, args: &[&str]) -> Process {
        Process::spawn(self.program(&self.clients[0]).args(args))
    }

    #[track_caller]
    pub fn plymouth(&self, args: &[&str]) -> Outcome {
        self.spawn(args).wait()
    }

    pub fn type_in(&self, keys: &str) {
        (&self.keyboard).write_all(keys.as_bytes()).unwrap();
    }

    /// All that has been written or echoed on the console.
    pub fn transcript(&self) -> String {
        let mut transcript = self.transcript.borrow_mut();
        let _ = (&self.keyboard).read_to_end(&mut transcript);
        String::from_utf8_lossy(&transcript).into_owned()
    }

    #[track_caller]
    pub fn wait_for_console(&self, ending: &str) {
        let seen = poll(|| self.transcript().ends_with(ending).then_some(()));
        assert!(seen.is_some(), "the console has {:?}, not {ending:?}", self.transcript());
    }

    pub fn set_flow(&self, action: Action) {
        tcflow(&self.terminal, action).unwrap();
    }

    pub fn console_is_ordinary(&self) -> bool {
        let ordinary = LocalModes::ECHO | LocalModes::ICANON | LocalModes::ISIG;
        tcgetattr(&self.terminal).unwrap().local_modes.contains(ordinary)
    }
}

impl Deref for Device {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

pub fn address() -> SocketAddr {
    SocketAddr::from_abstract_name("/org/freedesktop/plymouthd").unwrap()
}

/// A connection that has sent these bytes.
pub fn connect(sent: &[u8]) -> UnixStream {
    let mut stream = UnixStream::connect_addr(&address()).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(sent).unwrap();
    stream
}

#[track_caller]
pub fn assert_receives(mut stream: &UnixStream, expected: &[u8]) {
    let mut received = vec![0; expected.len()];
    stream.read_exact(&mut received).unwrap();
    assert_eq!(received, expected);
}

/// Waits until a field of what is drawn over the picture has this value.
#[track_caller]
pub fn wait_for_status(player: &mut Player, field: &str, value: impl Into<Value>) {
    let value = value.into();
    player.wait_until(&format!("the {field} {value}"), |trace| {
        trace.all("status").last().is_some_and(|status| status.0[field] == value)
    });
}
