//! Follows the command's threads and children with ptrace, and shows their calls to the quirks.

use std::io::{self, Read, Write};
use std::{process, ptr};

use libc::{c_int, c_uint, pid_t, user_regs_struct};

use crate::call::Call;
use crate::quirks::{Quirk, Refusal};

const OPTIONS: c_int = libc::PTRACE_O_TRACESECCOMP
    | libc::PTRACE_O_TRACESYSGOOD
    | libc::PTRACE_O_TRACECLONE
    | libc::PTRACE_O_TRACEFORK
    | libc::PTRACE_O_TRACEVFORK
    // A main thread's death is not reported while others live, but its stop on the way there is.
    | libc::PTRACE_O_TRACEEXIT
    | libc::PTRACE_O_EXITKILL;

/// Returns once a child is tracing this process. The child ends with the last thread it traces.
pub fn start(mut quirks: Vec<Box<dyn Quirk>>) -> io::Result<()> {
    let (command, (mut attached, mut announce)) = (process::id() as pid_t, io::pipe()?);
    // SAFETY: this process has only one thread.
    match unsafe { libc::fork() } {
        -1 => Err(io::Error::last_os_error()),
        0 => {
            Thread(command).request(libc::PTRACE_SEIZE, OPTIONS)?;
            announce.write_all(&[0])?;
            while let Some((thread, status)) = wait(-1) {
                // A thread can be killed at any moment, and then every request fails.
                let _ = thread.serve(status, &mut quirks);
            }
            process::exit(0)
        }
        _ => {
            drop(announce);
            attached.read_exact(&mut [0])
        }
    }
}

fn wait(thread: pid_t) -> Option<(Thread, c_int)> {
    let mut status = 0;
    // SAFETY: the pointer is to a live integer.
    let thread = unsafe { libc::waitpid(thread, &mut status, libc::__WALL) };
    (thread > 0).then_some((Thread(thread), status))
}

#[derive(Clone, Copy)]
struct Thread(pid_t);

impl Thread {
    fn serve(self, status: c_int, quirks: &mut [Box<dyn Quirk>]) -> io::Result<()> {
        match (status >> 16, libc::WSTOPSIG(status)) {
            _ if !libc::WIFSTOPPED(status) => Ok(()),
            (libc::PTRACE_EVENT_SECCOMP, _) => self.intercept(quirks),
            (libc::PTRACE_EVENT_STOP, signal) if signal != libc::SIGTRAP => {
                self.request(libc::PTRACE_LISTEN, 0)
            }
            (0, signal) => self.request(libc::PTRACE_CONT, signal),
            _ => self.request(libc::PTRACE_CONT, 0),
        }
    }

    /// Sees one call through before the next, so that quirks need not tell threads apart.
    fn intercept(self, quirks: &mut [Box<dyn Quirk>]) -> io::Result<()> {
        let mut registers = self.registers()?;
        let Some(call) = Call::read(self.0, &registers) else {
            return self.request(libc::PTRACE_CONT, 0);
        };
        if let Err(Refusal(errno, what)) = quirks.iter_mut().try_for_each(|it| it.before(&call)) {
            crate::tell(&format!("refused {what}"));
            // The kernel skips a call whose number is -1, and leaves the result as it finds it.
            (registers.orig_rax, registers.rax) = (u64::MAX, -i64::from(errno) as u64);
            self.transfer(libc::PTRACE_SETREGS, &mut registers)?;
            return self.request(libc::PTRACE_CONT, 0);
        }

        self.request(libc::PTRACE_SYSCALL, 0)?;
        let (_, status) = wait(self.0).ok_or_else(io::Error::last_os_error)?;
        if !libc::WIFSTOPPED(status) || libc::WSTOPSIG(status) != libc::SIGTRAP | 0x80 {
            return self.serve(status, quirks);
        }
        if self.registers()?.rax as i64 >= 0 {
            for quirk in quirks {
                quirk.after(&call);
            }
        }
        // The command's last close of the card is to be the last of all.
        drop(call);
        self.request(libc::PTRACE_CONT, 0)
    }

    fn request(self, request: c_uint, data: c_int) -> io::Result<()> {
        // SAFETY: these requests take a number, and touch none of our memory.
        check(unsafe { libc::ptrace(request, self.0, ptr::null::<u8>(), data as usize) })
    }

    fn registers(self) -> io::Result<user_regs_struct> {
        // SAFETY: it holds only integers.
        let mut registers = unsafe { std::mem::zeroed() };
        self.transfer(libc::PTRACE_GETREGS, &mut registers).map(|()| registers)
    }

    fn transfer(self, request: c_uint, registers: &mut user_regs_struct) -> io::Result<()> {
        // SAFETY: these requests read or write one such structure.
        check(unsafe { libc::ptrace(request, self.0, ptr::null::<u8>(), ptr::from_mut(registers)) })
    }
}

fn check(result: libc::c_long) -> io::Result<()> {
    if result == -1 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
