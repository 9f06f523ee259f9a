//! A system call of the command, and the memory that its arguments point into.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::{mem, slice};

use libc::{pid_t, user_regs_struct};
use rustix::process::Pid;
use rustix::thread::CapabilitySet;

use crate::card::Card;
use crate::ioctl::Ioctl;

pub enum Call {
    Drm(Ioctl),
    OpenVideo { thread: pid_t, path: String },
}

impl Call {
    /// `None` if no quirk has a use for it.
    pub fn read(thread: pid_t, registers: &user_regs_struct) -> Option<Self> {
        let &user_regs_struct { orig_rax: number, rdi, rsi, rdx, rip, .. } = registers;
        let memory = File::options().read(true).write(true).open(format!("/proc/{thread}/mem"));
        let memory = Memory(memory.ok()?);
        if number == libc::SYS_openat as u64 {
            let start = memory.read::<u8>(rsi, 16);
            let path = str::from_utf8(start.split(|byte| *byte == 0).next()?).ok()?.to_owned();
            return path.starts_with("/dev/video").then_some(Self::OpenVideo { thread, path });
        }
        let status = fs::read_to_string(format!("/proc/{thread}/status")).ok()?;
        let process = status.lines().find_map(|line| line.strip_prefix("Tgid:\t"))?;
        let process = Pid::from_raw(process.parse().ok()?)?;
        let card = Card::borrow(process, rdi as i32).ok()?;
        Some(Self::Drm(Ioctl::new(card, memory, rsi as u32, rdx, Caller { thread, address: rip })))
    }

    pub fn drm(&self) -> Option<&Ioctl> {
        if let Self::Drm(ioctl) = self { Some(ioctl) } else { None }
    }
}

/// The instruction that made a call.
pub struct Caller {
    thread: pid_t,
    address: u64,
}

impl Caller {
    pub fn has_sys_admin(&self) -> bool {
        let sets = rustix::thread::capabilities(Pid::from_raw(self.thread));
        sets.is_ok_and(|it| it.effective.contains(CapabilitySet::SYS_ADMIN))
    }

    pub fn is_in_a_library(&self) -> bool {
        let maps = fs::read_to_string(format!("/proc/{}/maps", self.thread)).unwrap_or_default();
        maps.lines().filter(|line| line.contains(".so")).any(|line| {
            let mut ends = line.split(['-', ' ']).map(|it| u64::from_str_radix(it, 16).unwrap());
            (ends.next().unwrap()..ends.next().unwrap()).contains(&self.address)
        })
    }
}

/// A type that the kernel and a program exchange.
///
/// # Safety
///
/// Any bytes are a value of it.
pub unsafe trait Plain: Copy + Default {}

// SAFETY: an integer.
unsafe impl Plain for u8 {}
// SAFETY: an integer.
unsafe impl Plain for u32 {}
// SAFETY: an integer.
unsafe impl Plain for u64 {}

pub struct Memory(File);

impl Memory {
    /// Zeros stand for what cannot be read, about which the kernel will complain to the command.
    pub fn read<T: Plain>(&self, address: u64, count: usize) -> Vec<T> {
        let mut values = vec![T::default(); count];
        let size = mem::size_of_val(&values[..]);
        // SAFETY: these are the vector's own bytes, and a `Plain` may be given any.
        let bytes = unsafe { slice::from_raw_parts_mut(values.as_mut_ptr().cast(), size) };
        let _ = self.0.read_at(bytes, address);
        values
    }

    pub fn write<T: bytemuck::Pod>(&self, address: u64, values: &[T]) {
        let _ = self.0.write_all_at(bytemuck::cast_slice(values), address);
    }
}
