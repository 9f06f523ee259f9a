//! Loads C libraries when they are first needed, instead of before `main`.
//!
//! Linking GStreamer, GBM and ALSA in the ordinary way loads some 45 libraries at every start, and
//! one that is missing would take the zip and the logo down with it. So `build.rs` defines each of
//! their functions as a jump through a slot, and [`load`] fills the slots. The binding crates are
//! used unchanged, but **nothing in them may be called before its library is loaded**: that aborts
//! with the function's name.

use std::ffi::{CStr, c_void};
use std::io::IoSlice;
use std::sync::atomic::{AtomicPtr, Ordering};

use crate::base::error::{Error, Result};
use crate::base::stall::{self, Load};

std::arch::global_asm!(
    include_str!(concat!(env!("OUT_DIR"), "/imports.s")),
    too_soon = sym called_too_soon,
);

/// A record as `build.rs` lays it out. Names are distances, which need no relocating at start-up.
#[repr(C, align(8))]
struct Import {
    slot: AtomicPtr<c_void>,
    #[cfg(target_pointer_width = "32")]
    _padding: u32,
    name: i32,
    library: i32,
}

unsafe extern "C" {
    static __start_bootplay_imports: Import;
    static __stop_bootplay_imports: Import;
}

fn imports() -> &'static [Import] {
    let (start, stop) = (&raw const __start_bootplay_imports, &raw const __stop_bootplay_imports);
    // SAFETY: the linker puts these two symbols around a section that holds nothing but records.
    unsafe { std::slice::from_raw_parts(start, (stop.addr() - start.addr()) / size_of::<Import>()) }
}

fn name_at(distance: &'static i32) -> &'static CStr {
    let address = std::ptr::from_ref(distance).addr().wrapping_add_signed(*distance as isize);
    // SAFETY: the field holds the way from itself to a string in this binary's read-only data. In
    // the one blank record it is 0, and so reads as an empty string.
    unsafe { CStr::from_ptr(std::ptr::with_exposed_provenance(address)) }
}

/// Where a stub goes while its slot is empty. Only a bug leads here, and there is no way to return.
extern "C" fn called_too_soon(import: &'static Import) -> ! {
    let [function, library] = [&import.name, &import.library].map(|name| name_at(name).to_bytes());
    let words = [b"bootplay: ", function, b" was called before ", library, b" was loaded\n"];
    // This takes no lock and no memory, whatever state the caller is in.
    let _ = rustix::io::writev(std::io::stderr(), &words.map(IoSlice::new));
    std::process::abort()
}

/// Makes the functions of a library callable. Calling it again does no harm.
pub fn load(soname: &CStr) -> Result<()> {
    crate::base::crash::prepare_unwinder();
    let is_wanted = |import: &&'static Import| {
        import.slot.load(Ordering::Acquire).is_null() && name_at(&import.library) == soname
    };
    let mut wanted = imports().iter().filter(is_wanted).peekable();
    if wanted.peek().is_none() {
        return Ok(());
    }
    // SAFETY: the name is a C string, and is one of the libraries that we would otherwise link.
    let open = || unsafe { libc::dlopen(soname.as_ptr(), libc::RTLD_LAZY) };
    let library = stall::while_loading(Load::Software, open);
    if library.is_null() {
        return Err(last_error());
    }
    for import in wanted {
        let name = name_at(&import.name);
        let is_constant = name.to_bytes().starts_with(b"*");
        // SAFETY: the handle is open, and is never closed.
        let address = unsafe { libc::dlsym(library, name[usize::from(is_constant)..].as_ptr()) };
        if address.is_null() {
            return Err(last_error());
        }
        // SAFETY: what `build.rs` marks with a star is one word that never changes.
        let value = if is_constant { unsafe { *address.cast() } } else { address };
        import.slot.store(value, Ordering::Release);
    }
    Ok(())
}

/// Has a function of ours called in place of a library's, which [`load`] then does not need it for.
///
/// # Safety
///
/// The C function `name` must take no arguments and return one word, and its callers must be able
/// to use what `function` returns.
pub unsafe fn substitute(name: &CStr, function: extern "C" fn() -> usize) {
    for import in imports().iter().filter(|import| name_at(&import.name) == name) {
        import.slot.store(function as *mut c_void, Ordering::Release);
    }
}

fn last_error() -> Error {
    // SAFETY: dlerror gives null, or a string that lasts until this thread's next call.
    let message = unsafe { libc::dlerror().as_ref().map(|start| CStr::from_ptr(start)) };
    Error::new(message.unwrap_or(c"a library cannot be loaded").to_string_lossy())
}

#[cfg(all(test, feature = "audio", not(feature = "plain-loader")))]
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "arm"))]
mod tests {
    use std::os::fd::AsRawFd;

    use super::*;

    #[test]
    fn a_stub_that_is_called_before_its_library_is_loaded_aborts_with_its_name() {
        let (reader, writer) = std::io::pipe().unwrap();
        // SAFETY: the child takes no lock and no memory, and leaves without unwinding.
        let status = unsafe {
            let child = libc::fork();
            if child == 0 {
                libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
                libc::dup2(writer.as_raw_fd(), libc::STDERR_FILENO);
                // Another test may have loaded it.
                imports().iter().for_each(|it| it.slot.store(Default::default(), Ordering::SeqCst));
                libc::_exit(alsa_sys::snd_asoundlib_version().is_null().into());
            }
            let mut status = 0;
            libc::waitpid(child, &mut status, 0);
            status
        };
        assert_eq!(libc::WTERMSIG(status), libc::SIGABRT);
        let line = std::io::BufRead::lines(std::io::BufReader::new(reader)).next().unwrap();
        let expected =
            "bootplay: snd_asoundlib_version was called before libasound.so.2 was loaded";
        assert_eq!(line.unwrap(), expected);
    }

    /// A hardened build has all its code guarded like this one page.
    #[cfg(target_arch = "aarch64")]
    #[test]
    fn a_stub_can_be_called_through_a_pointer_where_branch_targets_are_enforced() {
        const PROT_BTI: libc::c_int = 0x10;
        load(c"libasound.so.2").unwrap();
        let stub: unsafe extern "C" fn() -> *const libc::c_char =
            std::hint::black_box(alsa_sys::snd_asoundlib_version);
        // SAFETY: the child has no other thread that could run unprepared code in that page. It
        // calls only a function that returns a constant, and leaves without unwinding.
        let status = unsafe {
            let size = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let page = (stub as *mut c_void).map_addr(|address| address / size * size);
            let child = libc::fork();
            if child == 0 {
                // A processor that has no such guard refuses it.
                libc::mprotect(page, size, libc::PROT_READ | libc::PROT_EXEC | PROT_BTI);
                libc::_exit(stub().is_null().into());
            }
            let mut status = -1;
            libc::waitpid(child, &mut status, 0);
            status
        };
        assert_eq!(status, 0);
    }
}
