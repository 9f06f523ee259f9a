//! Memory for pictures. A legal one can be larger than a small board has room for, and that is to
//! cost the picture, not the player or the boot.

pub mod contiguous;

use std::fmt::Display;
use std::fs;

use rustix::mm::{self, MapFlags, ProtFlags};
use rustix::process::{Resource, getrlimit};

use super::error::{Error, ErrorKind, Result};
use super::geometry::Size;

/// For less than this the kernel's accounts are not read. A 1080p picture is less.
pub const LARGE: usize = 8 << 20;
/// Less than this is simply taken.
const SMALL: usize = 1 << 20;
/// The most that is kept spare for the small allocations, which abort if they fail.
const SPARE: usize = 16 << 20;

/// Whether this much can be taken and written to.
pub fn has_room_for(bytes: usize) -> bool {
    let wanted = bytes.saturating_add(bytes.min(SPARE));
    let is_unused = || unused().is_none_or(|unused| wanted as u64 <= unused);
    bytes < SMALL || can_map(wanted) && (bytes < LARGE || is_unused())
}

/// Whether `ulimit` may deny even a small picture.
pub fn is_capped() -> bool {
    [Resource::As, Resource::Data].into_iter().any(|it| getrlimit(it).current.is_some())
}

/// Fails unless there is room for pictures of this size that take `bytes` together.
pub fn require_room(bytes: usize, picture: Size) -> Result<()> {
    has_room_for(bytes).then_some(()).ok_or_else(|| exhausted(picture))
}

/// `count` zeros, for a picture of this size. They cost nothing until they are written.
pub fn zeroed<T: bytemuck::Zeroable>(count: usize, picture: Size) -> Result<Vec<T>> {
    require_room(count.saturating_mul(size_of::<T>()), picture)?;
    bytemuck::try_zeroed_vec(count).map_err(|()| exhausted(picture))
}

/// An empty vector that holds `count` without growing.
pub fn reserved<T>(count: usize, picture: Size) -> Result<Vec<T>> {
    require_room(count.saturating_mul(size_of::<T>()), picture)?;
    let mut empty = Vec::new();
    empty.try_reserve_exact(count).map(|()| empty).map_err(|_| exhausted(picture))
}

pub fn exhausted(picture: Size) -> Error {
    lacking_for(format_args!("a picture of {picture}"))
}

pub fn lacking_for(what: impl Display) -> Error {
    Error::new(format_args!("there is not enough memory for {what}"))
        .remedy("make it smaller, or allow more memory")
        .of_kind(ErrorKind::OutOfMemory)
}

/// Each pass of a video has new threads, and glibc would keep what they have freed in ever more arenas.
pub fn give_back() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it has no preconditions, and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// From now on a large picture goes back to the kernel as it is freed. glibc would soon take such
/// sizes from a thread's arena, where the next decoder's threads do not look.
pub fn map_pictures_apart() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it has no preconditions, and affects only later allocations.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, SMALL as libc::c_int);
    }
}

/// Meets the limits of `ulimit`, and of a kernel that does not overcommit.
fn can_map(bytes: usize) -> bool {
    let access = ProtFlags::READ | ProtFlags::WRITE;
    // SAFETY: the kernel chooses the address, and the mapping is removed without being used.
    unsafe {
        let start = mm::mmap_anonymous(std::ptr::null_mut(), bytes, access, MapFlags::PRIVATE);
        start.and_then(|start| mm::munmap(start, bytes)).is_ok()
    }
}

/// Mostly the kernel grants what it does not have, and kills some process once that is used.
fn unused() -> Option<u64> {
    let read = |path: &str| fs::read_to_string(path).ok();
    let of_machine = read("/proc/meminfo").and_then(|text| {
        Some((field(&text, "MemAvailable:")? + field(&text, "SwapFree:").unwrap_or(0)) << 10)
    });
    let of_service = read("/proc/self/cgroup").and_then(|groups| {
        let group = groups.lines().find_map(|line| line.strip_prefix("0::"))?;
        let read = |name| read(&format!("/sys/fs/cgroup{group}/memory.{name}"));
        let limit: u64 = read("max")?.trim().parse().ok()?;
        Some(limit.saturating_sub(field(&read("stat")?, "anon")?))
    });
    of_machine.into_iter().chain(of_service).min()
}

fn field(text: &str, name: &str) -> Option<u64> {
    text.split_whitespace().skip_while(|word| *word != name).nth(1)?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_than_the_machine_has_unused_is_refused_by_name() {
        let picture = Size::new(8192, 8192);
        assert_eq!(zeroed::<u8>(2 * LARGE, picture).unwrap().len(), 2 * LARGE);
        let too_much = usize::try_from(2 * unused().unwrap()).unwrap_or(usize::MAX);
        assert!(zeroed::<u8>(too_much, picture).unwrap_err().cause.contains("8192x8192"));
    }
}
