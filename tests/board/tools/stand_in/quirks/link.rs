//! A link that turns bad, and stays so until a modeset retrains it.

use std::fs;
use std::path::PathBuf;

use super::{Call, Quirk};
use crate::commit::Commit;

/// The file that exists while the link is bad.
pub struct BadLink(pub PathBuf);

impl Quirk for BadLink {
    fn after(&mut self, call: &Call) {
        let Some(ioctl) = call.drm().filter(|_| self.0.exists()) else { return };
        ioctl.edit_properties(|properties| {
            for (property, value) in properties {
                if ioctl.card.is_named(*property, "link-status") {
                    *value = drm_ffi::DRM_MODE_LINK_STATUS_BAD.into();
                }
            }
        });
        let retrains = |it: Commit| it.retrains_link && it.allows_modeset && !it.test_only;
        if Commit::read(ioctl).is_some_and(retrains) {
            fs::remove_file(&self.0).unwrap();
            crate::tell("modeset: the link is retrained");
        }
    }
}
