//! The player's process: it starts afresh, is listened to, and does not outlive us.

use std::ffi::{OsString, c_int};
use std::io::{self, PipeReader, Read};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{self, Pid, Signal};
use serde_json::Value;
use signal_hook::consts::{SIGCHLD, SIGINT, SIGTERM};
use signal_hook::iterator::backend::SignalDelivery;
use signal_hook::iterator::exfiltrator::SignalOnly;

use crate::base::trace::LINE_START;
use crate::base::{Error, sync};
use crate::player::trial::VARIABLE;

/// How long it gets to leave, and then to die.
const GRACE: Duration = Duration::from_secs(5);
const SIGNALS: [c_int; 3] = [SIGCHLD, SIGINT, SIGTERM];
const LONGEST_LINE: usize = 1 << 20;

pub struct Child {
    pub id: Pid,
    /// Until its end.
    output: Option<PipeReader>,
    unfinished_line: Vec<u8>,
    signals: SignalDelivery<UnixStream, SignalOnly>,
    /// The signal by which we have been asked to end.
    pub interruption: Option<c_int>,
    pub exit: Option<Exit>,
}

/// The kernel's account of the whole process, as `time` gives it.
#[derive(Clone, Copy)]
pub struct Exit {
    status: ExitStatus,
    pub cpu: Duration,
    pub peak_kib: u64,
}

impl Child {
    pub fn spawn(options: &[OsString]) -> io::Result<Self> {
        let (ours, theirs) = UnixStream::pair()?;
        let signals = SignalDelivery::with_pipe(ours, theirs, SignalOnly, SIGNALS)?;
        let (output, writer) = io::pipe()?;
        rustix::io::ioctl_fionbio(&output, true)?;
        let mut command = Command::new(std::env::current_exe()?);
        command.arg0("bootplay").arg("play").args(options);
        command.env(VARIABLE, "1").env_remove("NOTIFY_SOCKET").stdin(Stdio::null()).stdout(writer);
        let parent = process::getpid();
        let die_with_parent = move || {
            process::set_parent_process_death_signal(Some(Signal::KILL))?;
            let is_alive = process::getppid() == Some(parent);
            if is_alive { Ok(()) } else { Err(io::ErrorKind::BrokenPipe.into()) }
        };
        // SAFETY: it makes nothing but system calls.
        let id = Pid::from_child(&unsafe { command.pre_exec(die_with_parent) }.spawn()?);
        let (output, unfinished_line) = (Some(output), Vec::new());
        Ok(Self { id, output, unfinished_line, signals, interruption: None, exit: None })
    }

    pub fn is_running(&self) -> bool {
        self.exit.is_none()
    }

    /// Sleeps until there is news or the deadline passes, and hands over the events.
    pub fn listen(&mut self, deadline: Instant, mut take: impl FnMut(&Value)) {
        let fds = self.output.iter().map(AsFd::as_fd).chain([self.signals.get_read().as_fd()]);
        sync::sleep(&Vec::from_iter(fds), Some(deadline));
        let interruption = self.signals.pending().filter(|signal| *signal != SIGCHLD).last();
        self.interruption = self.interruption.or(interruption);
        // Before the reading, so that all is read that a player wrote before it ended.
        self.exit = self.exit.or_else(|| reap(self.id));

        let Some(output) = &self.output else { return };
        let read = output.take(LONGEST_LINE as u64).read_to_end(&mut self.unfinished_line);
        self.output.take_if(|_| matches!(read, Ok(0)));
        let end = self.unfinished_line.iter().rposition(|byte| *byte == b'\n');
        let whole: Vec<_> = self.unfinished_line.drain(..end.map_or(0, |end| end + 1)).collect();
        String::from_utf8_lossy(&whole).lines().filter_map(event_in).for_each(|it| take(&it));
        if self.unfinished_line.len() > LONGEST_LINE {
            self.unfinished_line.clear();
        }
    }

    /// Returns false if it had to be killed.
    pub fn stop(&mut self, mut take: impl FnMut(&Value)) -> bool {
        let mut ends_on = |signal| {
            if self.is_running() {
                // It fails only for a process that has ended, which is then found below.
                let _ = process::kill_process(self.id, signal);
            }
            let deadline = Instant::now() + GRACE;
            while self.is_running() && Instant::now() < deadline {
                self.listen(deadline, &mut take);
            }
            !self.is_running()
        };
        let has_left = ends_on(Signal::TERM);
        ends_on(Signal::KILL);
        has_left
    }
}

impl Drop for Child {
    /// signal-hook leaves its handlers in place, and Ctrl-C has to work on what follows.
    fn drop(&mut self) {
        for signal in SIGNALS {
            // SAFETY: the default action runs no code of ours.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
    }
}

impl Exit {
    pub fn fault(self) -> Option<Error> {
        let remedy = "look in the kernel's log, and run it again with BOOTPLAY_LOG=debug";
        let error = || Error::new(format_args!("the player ended with {}", self.status));
        (!self.status.success()).then(|| error().remedy(remedy))
    }
}

/// Vendors' plugins print to standard output as well, and not always whole lines.
fn event_in(line: &str) -> Option<Value> {
    serde_json::from_str(&line[line.find(LINE_START)?..]).ok()
}

fn reap(id: Pid) -> Option<Exit> {
    let (id, mut status) = (id.as_raw_pid(), 0);
    // SAFETY: the structure is plain numbers, and the call writes only to it and to the status.
    let (reaped, usage) = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::wait4(id, &mut status, libc::WNOHANG, &mut usage), usage)
    };
    let duration = |time: libc::timeval| {
        Duration::from_secs(time.tv_sec as u64) + Duration::from_micros(time.tv_usec as u64)
    };
    (reaped == id).then(|| Exit {
        status: ExitStatus::from_raw(status),
        cpu: duration(usage.ru_utime) + duration(usage.ru_stime),
        peak_kib: usage.ru_maxrss as u64,
    })
}
