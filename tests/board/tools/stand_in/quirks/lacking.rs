//! Features that vkms has, and other drivers have not.

use drm_ffi::{DRM_CLIENT_CAP_ATOMIC, drm_mode_create_dumb, drm_prime_handle, drm_set_client_cap};

use super::{Call, Quirk, Refusal};
use crate::ioctl::SET_MASTER;

pub enum Lacking {
    Atomic,
    Import,
    ColourProperties,
    Master,
    Memory,
}

impl Quirk for Lacking {
    fn before(&mut self, call: &Call) -> Result<(), Refusal> {
        let Some(ioctl) = call.drm() else { return Ok(()) };
        let is_atomic = |it: drm_set_client_cap| it.capability == DRM_CLIENT_CAP_ATOMIC.into();
        match self {
            Self::Atomic if ioctl.asked().is_some_and(is_atomic) => {
                Err(Refusal(libc::EOPNOTSUPP, "the atomic capability".into()))
            }
            Self::Import if ioctl.asked::<drm_prime_handle>().is_some() => {
                Err(Refusal(libc::EINVAL, "an import".into()))
            }
            Self::Master if ioctl.number == SET_MASTER => {
                Err(Refusal(libc::ENOMEM, "the mastership".into()))
            }
            Self::Memory if ioctl.asked::<drm_mode_create_dumb>().is_some() => {
                Err(Refusal(libc::ENOMEM, "a buffer".into()))
            }
            _ => Ok(()),
        }
    }

    fn after(&mut self, call: &Call) {
        let (Self::ColourProperties, Some(ioctl)) = (self, call.drm()) else { return };
        let is_colour =
            |it| ["COLOR_ENCODING", "COLOR_RANGE"].iter().any(|name| ioctl.card.is_named(it, name));
        ioctl.edit_properties(|properties| properties.retain(|(it, _)| !is_colour(*it)));
    }
}
