//! A display that cannot scan out what a GPU has drawn, because of its padded pitch.

use std::collections::HashSet;

use drm_ffi::{drm_mode_create_dumb, drm_prime_handle};

use super::{Call, Quirk, Refusal};
use crate::ioctl::fourcc;

const RGB: [&str; 6] = ["XR24", "AR24", "XB24", "AB24", "RG16", "BG16"];

#[derive(Default)]
pub struct NoForeignRgb {
    /// Handles that are, or were last, those of imported buffers or of GBM's.
    foreign: HashSet<u32>,
}

impl Quirk for NoForeignRgb {
    fn before(&mut self, call: &Call) -> Result<(), Refusal> {
        let Some(new) = call.drm().and_then(|it| it.new_framebuffer()) else { return Ok(()) };
        let format = fourcc(new.format);
        if self.foreign.contains(&new.handle) && RGB.contains(&&*format) {
            return Err(Refusal(libc::EINVAL, format!("a foreign framebuffer of {format}")));
        }
        Ok(())
    }

    fn after(&mut self, call: &Call) {
        let Some(ioctl) = call.drm() else { return };
        if let Some(imported) = ioctl.answered::<drm_prime_handle>() {
            self.foreign.insert(imported.handle);
        } else if let Some(dumb) = ioctl.answered::<drm_mode_create_dumb>() {
            // With no GPU, GBM's buffers are dumb ones too. But Mesa asks for them through the C
            // library, and the player makes its own system calls.
            if ioctl.caller.is_in_a_library() {
                self.foreign.insert(dumb.handle);
            } else {
                self.foreign.remove(&dumb.handle);
            }
        }
    }
}
