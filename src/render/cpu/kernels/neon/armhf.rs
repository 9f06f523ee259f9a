//! The loops for 32-bit ARM, where NEON is optional and stable Rust has no intrinsics for it.
//!
//! They are whole functions, not inline assembly: a compiler that builds for VFPv3-D16 cannot be
//! told of d16 to d31, and the calling convention says all that it needs to know.

use super::jobs::{Across, Conversion, Down};

std::arch::global_asm!(include_str!("armhf.s"), options(raw));

// SAFETY: `armhf.s` defines them so. Each needs NEON, and what `jobs` asks for.
unsafe extern "C" {
    #[link_name = "bootplay_convert_full"]
    pub fn convert_full(job: &Conversion<'_>);
    #[link_name = "bootplay_convert_halved"]
    pub fn convert_halved(job: &Conversion<'_>);
    #[link_name = "bootplay_convert_interleaved"]
    pub fn convert_interleaved(job: &Conversion<'_>);
    #[link_name = "bootplay_scale_down"]
    pub fn scale_down(job: &Down);
    #[link_name = "bootplay_scale_across"]
    pub fn scale_across(job: &Across);
}

pub fn are_supported() -> bool {
    const HWCAP_NEON: libc::c_ulong = 1 << 12;
    // SAFETY: it only reads what the kernel gave the process at its start.
    unsafe { libc::getauxval(libc::AT_HWCAP) & HWCAP_NEON != 0 }
}
