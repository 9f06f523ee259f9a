//! Primary planes that are wired for only some formats.

use std::collections::HashMap;
use std::mem::offset_of;

use drm::control::{Device as _, PlaneType};
use drm_ffi::{drm_mode_get_blob, drm_mode_get_plane, drm_mode_obj_get_properties};

use super::{Call, Quirk, Refusal};
use crate::commit::Commit;
use crate::ioctl::{Ioctl, fourcc};

pub fn parse(fourcc: &str) -> Result<u32, &'static str> {
    fourcc.as_bytes().try_into().map(u32::from_le_bytes).map_err(|_| "not four characters")
}

pub struct PrimaryFormats {
    formats: Vec<u32>,
    /// The format of each framebuffer that the command has added. The console's is let pass.
    framebuffers: HashMap<u32, u32>,
    /// The primary planes' `IN_FORMATS` blobs.
    blobs: Vec<u64>,
}

impl PrimaryFormats {
    pub fn new(formats: Vec<u32>) -> Self {
        Self { formats, framebuffers: HashMap::new(), blobs: Vec::new() }
    }

    fn check(&self, format: u32, what: &str) -> Result<(), Refusal> {
        if self.formats.contains(&format) {
            return Ok(());
        }
        Err(Refusal(libc::EINVAL, format!("{what} of {}", fourcc(format))))
    }

    /// A `drm_format_modifier_blob` in which every format is linear.
    fn in_formats(&self) -> Vec<u8> {
        const HEADER: u32 = 24;
        let count = self.formats.len() as u32;
        let modifiers_at = (HEADER + 4 * count).next_multiple_of(8);
        let mut words = vec![1, 0, count, HEADER, 1, modifiers_at];
        words.extend(&self.formats);
        words.resize(modifiers_at as usize / 4, 0);
        words.extend([(1 << count) - 1, 0, 0, 0, 0, 0]);
        bytemuck::cast_slice(&words).to_vec()
    }
}

impl Quirk for PrimaryFormats {
    fn before(&mut self, call: &Call) -> Result<(), Refusal> {
        let Some(ioctl) = call.drm() else { return Ok(()) };
        // The kernel adds a framebuffer if any plane at all takes its format.
        if let Some(new) = ioctl.new_framebuffer().filter(|_| !has_overlays(ioctl)) {
            return self.check(new.format, "a framebuffer");
        }
        let primaries = Commit::read(ioctl).into_iter().flat_map(|commit| commit.primaries);
        let mut formats = primaries.filter_map(|(_, new)| self.framebuffers.get(&new));
        formats.try_for_each(|format| self.check(*format, "a primary plane"))
    }

    fn after(&mut self, call: &Call) {
        let Some(ioctl) = call.drm() else { return };
        let is_primary = |plane| ioctl.plane_is(plane, PlaneType::Primary);
        if let Some(new) = ioctl.new_framebuffer() {
            self.framebuffers.insert(new.id, new.format);
        } else if let Some(get) = ioctl.asked::<drm_mode_get_plane>()
            && is_primary(get.plane_id)
        {
            let length_at = offset_of!(drm_mode_get_plane, count_format_types);
            ioctl.answer(length_at, get.format_type_ptr, get.count_format_types, &self.formats);
        } else if let Some(get) = ioctl.asked::<drm_mode_obj_get_properties>()
            && is_primary(get.obj_id)
        {
            let plane: drm::control::plane::Handle = drm::control::from_u32(get.obj_id).unwrap();
            self.blobs.extend(ioctl.card.property(plane, "IN_FORMATS").map(|(_, blob)| blob));
        } else if let Some(get) = ioctl.asked::<drm_mode_get_blob>()
            && self.blobs.contains(&get.blob_id.into())
        {
            let length_at = offset_of!(drm_mode_get_blob, length);
            ioctl.answer(length_at, get.data, get.length, &self.in_formats());
        }
    }
}

fn has_overlays(ioctl: &Ioctl) -> bool {
    let planes = ioctl.card.plane_handles().unwrap_or_default();
    planes.into_iter().any(|plane| ioctl.plane_is(plane.into(), PlaneType::Overlay))
}
