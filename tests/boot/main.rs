//! The installed product: whole boots under systemd, and the binaries away from the checkout.

#[path = "../support/mod.rs"]
mod support;

mod device;
mod initramfs;
mod installed;
mod systemd;
