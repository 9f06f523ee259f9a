//! Tests on an emulated board, with the kernel's own V4L2 decoder and YUV planes.
//! `scripts/test-boards` runs them.

#[path = "../support/mod.rs"]
mod support;

mod crc;
mod planes;
mod rig;
mod smoke;

use support::scenes;
