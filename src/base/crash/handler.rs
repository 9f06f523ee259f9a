//! The signal handler. It allocates nothing, and every wait in it has a deadline.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::fs::File;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::os::unix::ffi::OsStringExt;
use std::path::Path;
use std::ptr::{null, null_mut};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use libc::{SIGABRT, SIGALRM, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGTRAP};
use rustix::fs::{Access, MemfdFlags, memfd_create};
use rustix::io::{FdFlags, fcntl_setfd};
use rustix::process::{Pid, getpid};

use super::{evidence, notes};
use crate::base::os::signal_stack;
use crate::base::outbox;

/// GLib ends a program with SIGTRAP.
const CRASHES: [c_int; 6] = [SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP];
/// Has the process id and the descriptor of the notes. It means nothing to any other process.
const VARIABLE: &str = "BOOTPLAY_CRASH_NOTES";
/// Seconds for writing the notes, and for finding out where the crash has happened.
const PATIENCE: u32 = 3;

static RESTART: OnceLock<Restart> = OnceLock::new();
/// The thread that is dealing with a crash, or 0.
static IN_CHARGE: AtomicU64 = AtomicU64::new(0);

/// All that the handler needs, made beforehand.
struct Restart {
    process: Pid,
    nice: i32,
    notes: OwnedFd,
    arguments: Strings,
    environment: Strings,
}

/// As `execve` takes them. They are never freed.
struct Strings(Vec<*const c_char>);

// SAFETY: the strings are never changed.
unsafe impl Send for Strings {}
// SAFETY: as above.
unsafe impl Sync for Strings {}

impl Strings {
    fn of(all: impl Iterator<Item = Vec<u8>>) -> Self {
        let pointers =
            all.filter_map(|bytes| Some(CString::new(bytes).ok()?.into_raw().cast_const()));
        Self(pointers.chain([null()]).collect())
    }
}

/// The file with the notes of the program before this one.
///
/// # Safety
///
/// No other thread may be running, and nothing may own an inherited descriptor.
pub(super) unsafe fn find_notes() -> Option<File> {
    let value = std::env::var(VARIABLE).ok()?;
    // SAFETY: the caller has promised that this is the only thread.
    unsafe { std::env::remove_var(VARIABLE) };
    let fd: c_int = value.strip_prefix(&format!("{}:", getpid()))?.parse().ok()?;
    // The kernel names a process after its file, which has been `exe` this time.
    let program = std::env::args_os().next().unwrap_or_default();
    let name = Path::new(&program).file_name().unwrap_or_default().as_encoded_bytes();
    let _ = rustix::thread::set_name(&CString::new(name).unwrap_or_default());
    // SAFETY: asking for its flags is harmless, and the caller has promised that it has no owner.
    unsafe { (libc::fcntl(fd, libc::F_GETFD) != -1).then(|| File::from_raw_fd(fd)) }
}

pub(super) fn install() {
    let notes = match memfd_create(c"crash-notes", MemfdFlags::CLOEXEC) {
        Ok(notes) => notes,
        Err(error) => return log::debug!("a crash would be fatal, as memfd_create fails: {error}"),
    };
    let process = getpid();
    let ours = format!("{VARIABLE}={process}:{}", notes.as_raw_fd()).into_bytes();
    let variables = std::env::vars_os()
        .map(|(name, value)| [name.into_vec(), value.into_vec()].join(&b'='))
        .chain([ours]);
    RESTART.get_or_init(|| Restart {
        process,
        nice: rustix::process::getpriority_process(None).unwrap_or(0),
        notes,
        arguments: Strings::of(std::env::args_os().map(OsStringExt::into_vec)),
        environment: Strings::of(variables),
    });
    signal_stack::provide();
    for signal in CRASHES {
        catch(signal);
    }
}

fn catch(signal: c_int) {
    // SAFETY: all zeros is a valid `sigaction`, and the handler has the type that `SA_SIGINFO` asks for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_signal as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_NODEFER;
        libc::sigaction(signal, &action, null_mut());
    }
}

extern "C" fn on_signal(signal: c_int, details: &libc::siginfo_t, _: *mut c_void) {
    let Some(restart) = RESTART.get().filter(|restart| restart.process == getpid()) else {
        die(signal)
    };
    // SAFETY: a signal that a process has sent has that process's id.
    let is_from_outside =
        details.si_code <= 0 && unsafe { details.si_pid() } != getpid().as_raw_pid();
    // That is how systemd's watchdog, or a person, asks for a core dump.
    if signal == SIGABRT && is_from_outside {
        die(signal);
    }
    let Some(program) = program() else { do_without_thread(signal) };
    let thread = evidence::thread_id();
    match IN_CHARGE.compare_exchange(0, thread, Ordering::SeqCst, Ordering::SeqCst) {
        Ok(_) => {
            evidence::note_facts(signal);
            catch(SIGALRM);
            // SAFETY: it has no preconditions.
            unsafe { libc::alarm(PATIENCE) };
            notes::write_all(restart.notes.as_fd());
            evidence::trace_back(restart.notes.as_fd());
        }
        // The unwinder has crashed or is stuck.
        Err(in_charge) if in_charge == thread || signal == SIGALRM => {}
        // Another thread has crashed first, and is about to end this one.
        Err(_) => sleep_for_ever(),
    }
    restart.execute(program);
    die(signal)
}

/// `None` once `switch_root` has taken the initramfs away.
fn program() -> Option<&'static CStr> {
    // SAFETY: the kernel gives every process this string, and it lasts.
    let started_as = unsafe { (libc::getauxval(libc::AT_EXECFN) as *const c_char).as_ref() };
    // SAFETY: as above.
    let started_as = started_as.map(|start| unsafe { CStr::from_ptr(start) });
    let mut paths = [c"/proc/self/exe"].into_iter().chain(started_as);
    paths.find(|path| rustix::fs::access(*path, Access::EXEC_OK).is_ok())
}

impl Restart {
    /// Returns only if it fails.
    fn execute(&self, program: &CStr) {
        evidence::write(self.notes.as_fd());
        let _ = fcntl_setfd(&self.notes, FdFlags::empty());
        // The next program would have this thread's priority, which may be the sound's.
        let _ = rustix::process::setpriority_process(None, self.nice);
        // A crash that is blocked would be fatal.
        mask_signals(|set| {
            // SAFETY: the set is ours to fill.
            unsafe { libc::sigfillset(set) };
            for signal in CRASHES {
                // SAFETY: as above.
                unsafe { libc::sigdelset(set, signal) };
            }
        });
        // SAFETY: both lists are of C strings, and end in a null pointer.
        unsafe {
            libc::alarm(0);
            libc::execve(program.as_ptr(), self.arguments.0.as_ptr(), self.environment.0.as_ptr());
        }
    }
}

pub(super) fn unblock_all_signals() {
    mask_signals(|_| ());
}

/// `fill` adds the signals to block to an empty set.
fn mask_signals(fill: impl FnOnce(&mut libc::sigset_t)) {
    // SAFETY: all zeros is the empty set, and the mask is this thread's own.
    unsafe {
        let mut set = std::mem::zeroed();
        fill(&mut set);
        libc::pthread_sigmask(libc::SIG_SETMASK, &set, null_mut());
    }
}

/// To the player a side thread that never returns is one that hangs, which it gets over.
fn do_without_thread(signal: c_int) -> ! {
    const NOTICE: &[u8] =
        b"bootplay: warning: a thread has crashed and is left behind, as the program's file is gone\n";
    if rustix::thread::gettid() == getpid() {
        die(signal);
    }
    let console = rustix::stdio::stderr();
    if outbox::has_room(console) {
        let _ = rustix::io::write(console, NOTICE);
    }
    sleep_for_ever()
}

fn sleep_for_ever() -> ! {
    loop {
        // SAFETY: it has no preconditions.
        unsafe { libc::pause() };
    }
}

/// As if there were no handler.
fn die(signal: c_int) -> ! {
    unblock_all_signals();
    // SAFETY: the default action runs no code of ours.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
        libc::_exit(128 + signal)
    }
}
