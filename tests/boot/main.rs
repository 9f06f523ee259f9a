//! The installed product: whole boots under systemd, and the binaries away from the checkout.

#[path = "../support/mod.rs"]
mod support;

mod debian;
mod desktop;
mod device;
mod gl_elements;
mod initramfs;
mod installed;
mod keyboard;
mod plymouth;
mod systemd;
mod watching;
