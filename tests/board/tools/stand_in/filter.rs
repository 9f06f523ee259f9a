//! The seccomp filter that spares the command a stop at every other system call.

use std::io;
use std::mem::offset_of;

use libc::{BPF_ABS, BPF_ALU, BPF_AND, BPF_JEQ, BPF_JGT, BPF_JMP, BPF_LD, BPF_RET, BPF_W};
use libc::{
    SECCOMP_RET_ALLOW, SECCOMP_RET_ERRNO, SECCOMP_RET_TRACE, seccomp_data, sock_filter, sock_fprog,
};

/// Hands DRM's ioctls to the tracer, and `openat` too if asked. Calls with a number past `newest`
/// do not exist.
pub fn install(watch_opens: bool, newest: u32) -> io::Result<()> {
    let step = |code: u32, k| sock_filter { code: code as u16, jt: 0, jf: 0, k };
    let load = |offset: usize| step(BPF_LD | BPF_W | BPF_ABS, offset as u32);
    let skip_unless = |value, jf| sock_filter { jf, ..step(BPF_JMP | BPF_JEQ, value) };
    let mut program = [
        load(offset_of!(seccomp_data, nr)),
        sock_filter { jf: 1, ..step(BPF_JMP | BPF_JGT, newest) },
        step(BPF_RET, SECCOMP_RET_ERRNO | libc::ENOSYS as u32),
        skip_unless(libc::SYS_openat as u32, 1),
        step(BPF_RET, if watch_opens { SECCOMP_RET_TRACE } else { SECCOMP_RET_ALLOW }),
        skip_unless(libc::SYS_ioctl as u32, 4),
        load(offset_of!(seccomp_data, args) + size_of::<u64>()),
        step(BPF_ALU | BPF_AND, 0xff00),
        skip_unless(u32::from(drm_ffi::DRM_IOCTL_BASE) << 8, 1),
        step(BPF_RET, SECCOMP_RET_TRACE),
        step(BPF_RET, SECCOMP_RET_ALLOW),
    ];
    let program = sock_fprog { len: program.len() as u16, filter: program.as_mut_ptr() };
    // SAFETY: the kernel copies the program, which outlives the call.
    match unsafe { libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
