//! Reads what is about to be used in one pass: a part of a file, or those of the binary.
//!
//! The kernel reads 128 KiB around each page of a program that it misses, so a start that ran all
//! over the binary would read half of it. `link/startup.ld` gathers what a start uses in three
//! sections. Without that script each holds just its item here, which does no harm.

use std::fs::File;
use std::num::NonZero;
use std::ops::Range;

use rustix::fs;
use rustix::mm::{self, Advice};

/// The kernel takes no more advice at a time than a device reads ahead, and this much on any.
const STEP: usize = 128 << 10;

#[used]
#[unsafe(link_section = "bootplay_constants")]
static KEEPS_ITS_SECTION: u8 = 0;

unsafe extern "C" {
    static __start_bootplay_constants: u8;
    static __stop_bootplay_constants: u8;
    static __start_bootplay_picture: u8;
    static __stop_bootplay_picture: u8;
    static __start_bootplay_video: u8;
    static __stop_bootplay_video: u8;
}

/// What shows a zip's first picture, or a poster.
#[inline(never)]
#[unsafe(link_section = "bootplay_picture")]
pub fn code_of_first_picture() {
    ask_for(&raw const __start_bootplay_constants..&raw const __stop_bootplay_constants);
    ask_for(&raw const __start_bootplay_picture..&raw const __stop_bootplay_picture);
}

/// What a video and its sound need beyond that.
#[inline(never)]
#[unsafe(link_section = "bootplay_video")]
pub fn code_of_video() {
    ask_for(&raw const __start_bootplay_video..&raw const __stop_bootplay_video);
}

/// It returns once the reads are queued.
pub fn part_of(file: &File, bytes: Range<u64>) {
    for at in bytes.clone().step_by(STEP) {
        let length = NonZero::new((bytes.end - at).min(STEP as u64));
        let _ = fs::fadvise(file, at, length, fs::Advice::WillNeed);
    }
}

fn ask_for(code: Range<*const u8>) {
    // SAFETY: it takes no pointers.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) }.max(1) as usize;
    for at in (code.start.addr() / page * page..code.end.addr()).step_by(STEP) {
        let (start, length) = (code.start.with_addr(at).cast_mut(), STEP.min(code.end.addr() - at));
        // SAFETY: this advice changes no memory.
        let _ = unsafe { mm::madvise(start.cast(), length, Advice::WillNeed) };
    }
}
