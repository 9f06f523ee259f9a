//! Tests on an emulated board, with the kernel's own V4L2 decoder and YUV planes.
//! `scripts/test-boards` runs them.

#[path = "../support/mod.rs"]
mod support;

mod boards;
mod clips;
mod crashes;
mod crc;
mod decoding;
mod displays;
mod doctor;
mod everyday;
mod gl_elements;
mod handover;
mod memory;
mod old_kernel;
mod planes;
mod rig;
mod scanout;
mod smoke;
mod sound;
mod stateful;
mod status;
mod stock;
mod test_card;

use support::scenes;
