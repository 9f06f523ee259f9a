//! A DRM ioctl, known by the type of its argument.

use std::mem::offset_of;
use std::ptr;

use drm::control::{PlaneType, from_u32, plane, property};
use drm_ffi::*;

use crate::call::{Caller, Memory, Plain};
use crate::card::Card;

pub trait Argument: Plain {
    const NUMBER: u8;
}

macro_rules! arguments {
    ($($number:literal $type:ty,)*) => {$(
        // SAFETY: the kernel's structures hold only integers.
        unsafe impl Plain for $type {}
        impl Argument for $type {
            const NUMBER: u8 = $number;
        }
    )*};
}

arguments! {
    0x0d drm_set_client_cap,
    // PRIME_FD_TO_HANDLE, not its opposite.
    0x2e drm_prime_handle,
    // SETCRTC, not GETCRTC.
    0xa2 drm_mode_crtc,
    0xa7 drm_mode_get_connector,
    0xac drm_mode_get_blob,
    0xae drm_mode_fb_cmd,
    0xb0 drm_mode_crtc_page_flip,
    0xb2 drm_mode_create_dumb,
    0xb6 drm_mode_get_plane,
    0xb7 drm_mode_set_plane,
    0xb8 drm_mode_fb_cmd2,
    0xb9 drm_mode_obj_get_properties,
    0xbc drm_mode_atomic,
}

/// These two have no argument.
pub const SET_MASTER: u8 = 0x1e;
pub const DROP_MASTER: u8 = 0x1f;

/// More than any of the arguments takes.
const LARGEST: usize = 128;

pub struct Ioctl {
    /// The command's own open file, through which a quirk can ask what it likes.
    pub card: Card,
    pub memory: Memory,
    pub caller: Caller,
    pub number: u8,
    address: u64,
    asked: Vec<u8>,
}

/// A framebuffer that the command adds. It has its `id` after the call.
pub struct NewFramebuffer {
    pub id: u32,
    pub format: u32,
    pub handle: u32,
}

impl Ioctl {
    pub fn new(card: Card, memory: Memory, request: u32, address: u64, caller: Caller) -> Self {
        let asked = memory.read(address, LARGEST);
        Self { card, memory, caller, number: request as u8, address, asked }
    }

    /// The argument as the command passed it, if this is that ioctl.
    pub fn asked<T: Argument>(&self) -> Option<T> {
        const { assert!(size_of::<T>() <= LARGEST) };
        // SAFETY: there are enough bytes, and any are a `Plain`.
        (self.number == T::NUMBER)
            .then(|| unsafe { ptr::read_unaligned(self.asked.as_ptr().cast()) })
    }

    /// The argument as it is now.
    pub fn answered<T: Argument>(&self) -> Option<T> {
        (self.number == T::NUMBER).then(|| self.memory.read(self.address, 1)[0])
    }

    /// Answers with another list: its length goes to that offset in the argument, and the items to
    /// `address` if the command has left `room` for them all.
    pub fn answer<T: bytemuck::Pod>(&self, length_at: usize, address: u64, room: u32, list: &[T]) {
        self.memory.write(self.address + length_at as u64, &[list.len() as u32]);
        if list.len() <= room as usize {
            self.memory.write(address, list);
        }
    }

    /// Edits the answer to a request for an object's properties and their values.
    pub fn edit_properties(&self, edit: impl FnOnce(&mut Vec<(property::Handle, u64)>)) {
        let of_any = self.asked().map(|it: drm_mode_obj_get_properties| {
            let length_at = offset_of!(drm_mode_obj_get_properties, count_props);
            (it.obj_id, length_at, it.count_props, it.props_ptr, it.prop_values_ptr)
        });
        let of_connector = self.asked().map(|it: drm_mode_get_connector| {
            let length_at = offset_of!(drm_mode_get_connector, count_props);
            (it.connector_id, length_at, it.count_props, it.props_ptr, it.prop_values_ptr)
        });
        let Some((object, length_at, room, ids_at, values_at)) = of_any.or(of_connector) else {
            return;
        };
        let (mut ids, mut values) = (Vec::new(), Vec::new());
        let (card, any) = (std::os::fd::AsFd::as_fd(&self.card), DRM_MODE_OBJECT_ANY);
        if mode::get_properties(card, object, any, Some(&mut ids), Some(&mut values)).is_ok() {
            let mut properties = ids.into_iter().filter_map(from_u32).zip(values).collect();
            edit(&mut properties);
            let (ids, values): (Vec<u32>, Vec<u64>) =
                properties.into_iter().map(|(id, value)| (u32::from(id), value)).unzip();
            self.answer(length_at, ids_at, room, &ids);
            self.answer(length_at, values_at, room, &values);
        }
    }

    pub fn new_framebuffer(&self) -> Option<NewFramebuffer> {
        let legacy = self.answered().map(|it: drm_mode_fb_cmd| {
            let format = match (it.bpp, it.depth) {
                (16, 16) => b"RG16",
                (24, 24) => b"RG24",
                (32, 24) => b"XR24",
                (32, 32) => b"AR24",
                _ => b"????",
            };
            NewFramebuffer { id: it.fb_id, format: u32::from_le_bytes(*format), handle: it.handle }
        });
        legacy.or(self.answered().map(|it: drm_mode_fb_cmd2| NewFramebuffer {
            id: it.fb_id,
            format: it.pixel_format,
            handle: it.handles[0],
        }))
    }

    pub fn plane_is(&self, plane: u32, kind: PlaneType) -> bool {
        let property =
            from_u32::<plane::Handle>(plane).and_then(|it| self.card.property(it, "type"));
        property.is_some_and(|(_, value)| value == kind as u64)
    }
}

pub fn fourcc(format: u32) -> String {
    String::from_utf8_lossy(&format.to_le_bytes()).into_owned()
}
