//! What a call would change on the screen, be it atomic or legacy.

use std::iter::repeat_n;
use std::os::fd::AsFd;

use drm::control::{PlaneType, from_u32};
use drm_ffi::*;

use crate::ioctl::Ioctl;

pub struct Commit {
    /// The framebuffer that each primary plane has, and the one that it would get; 0 for none.
    /// Only a commit that is read before its call knows the first.
    pub primaries: Vec<(u32, u32)>,
    pub allows_modeset: bool,
    pub test_only: bool,
    /// Whether it sets `link-status` to good, as SETCRTC always does.
    pub retrains_link: bool,
}

impl Commit {
    pub fn read(ioctl: &Ioctl) -> Option<Self> {
        let legacy = |primary: Option<(u32, u32)>, allows_modeset, retrains_link| {
            let primaries = Vec::from_iter(primary);
            Some(Self { primaries, allows_modeset, test_only: false, retrains_link })
        };
        let on_crtc = |crtc| mode::get_crtc(ioctl.card.as_fd(), crtc).ok().map(|it| it.fb_id);
        if let Some(set) = ioctl.asked::<drm_mode_crtc>() {
            legacy(on_crtc(set.crtc_id).zip(Some(set.fb_id)), true, set.mode_valid != 0)
        } else if let Some(flip) = ioctl.asked::<drm_mode_crtc_page_flip>() {
            legacy(on_crtc(flip.crtc_id).zip(Some(flip.fb_id)), false, false)
        } else if let Some(set) = ioctl.asked::<drm_mode_set_plane>() {
            legacy(on_primary(ioctl, set.plane_id).zip(Some(set.fb_id)), true, false)
        } else {
            ioctl.asked().map(|atomic| Self::read_atomic(ioctl, atomic))
        }
    }

    fn read_atomic(ioctl: &Ioctl, atomic: drm_mode_atomic) -> Self {
        let Ioctl { memory, card, .. } = ioctl;
        let objects: Vec<u32> = memory.read(atomic.objs_ptr, atomic.count_objs as usize);
        let counts: Vec<u32> = memory.read(atomic.count_props_ptr, objects.len());
        let objects = objects.into_iter().zip(counts);
        let objects: Vec<_> =
            objects.flat_map(|(id, count)| repeat_n(id, count as usize)).collect();
        let properties: Vec<u32> = memory.read(atomic.props_ptr, objects.len());
        let values: Vec<u64> = memory.read(atomic.prop_values_ptr, objects.len());

        let mut commit = Self {
            primaries: Vec::new(),
            allows_modeset: atomic.flags & DRM_MODE_ATOMIC_ALLOW_MODESET != 0,
            test_only: atomic.flags & DRM_MODE_ATOMIC_TEST_ONLY != 0,
            retrains_link: false,
        };
        for ((object, property), value) in objects.into_iter().zip(properties).zip(values) {
            let is = |name| from_u32(property).is_some_and(|it| card.is_named(it, name));
            if is("FB_ID") {
                commit.primaries.extend(on_primary(ioctl, object).zip(Some(value as u32)));
            } else if value == DRM_MODE_LINK_STATUS_GOOD.into() && is("link-status") {
                commit.retrains_link = true;
            }
        }
        commit
    }
}

/// The framebuffer on a plane, if that is a primary one.
fn on_primary(ioctl: &Ioctl, plane: u32) -> Option<u32> {
    let framebuffer = mode::get_plane(ioctl.card.as_fd(), plane, None).ok()?.fb_id;
    ioctl.plane_is(plane, PlaneType::Primary).then_some(framebuffer)
}
