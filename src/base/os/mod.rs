//! Files, devices and services of the system.

pub mod devices;
pub mod file;
pub mod gpu;
pub mod held_folder;
pub mod notify;
pub mod peer;
pub mod root;
pub mod runtime;
pub mod vt;
