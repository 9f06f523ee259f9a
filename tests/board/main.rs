//! Tests on an emulated board, with the kernel's own V4L2 decoder and YUV planes.
//! `scripts/test-boards` runs them.

#[path = "../support/mod.rs"]
mod support;

mod clips;
mod crc;
mod decoding;
mod displays;
mod doctor;
mod everyday;
mod handover;
mod old_kernel;
mod planes;
mod rig;
mod scanout;
mod smoke;
mod status;

use support::scenes;
