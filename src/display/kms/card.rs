//! An open DRM card, and the framebuffers that are made on it.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::rc::Rc;

use drm::Device as _;
use drm::buffer::Buffer;
use drm::control::{Device, ResourceHandle, framebuffer, property};

use crate::error::{Context, Result};
use crate::frame::DmaBuf;

pub struct Card(pub File);

impl AsFd for Card {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Card {}
impl Device for Card {}

/// The properties of one kernel object, by name.
pub struct PropertyList(Vec<(property::Info, property::RawValue)>);

/// XRGB8888. Dropping one that is on screen turns that screen off.
pub struct Framebuffer {
    card: Rc<Card>,
    pub handle: framebuffer::Handle,
}

impl Card {
    pub fn properties(&self, object: impl ResourceHandle) -> PropertyList {
        let all = self.get_properties(object);
        let described = all
            .iter()
            .flatten()
            .filter_map(|(&id, &value)| Some((self.get_property(id).ok()?, value)));
        PropertyList(described.collect())
    }

    /// Lets a second opening of this card render. GL gets one, because buffer handles belong to an
    /// opening and are not counted: closing ours for a frame would close Mesa's too.
    pub fn admit(&self, opening: File) -> Result<OwnedFd> {
        let guest = Self(opening);
        #[expect(deprecated, reason = "a render node cannot make scan-out buffers")]
        let admitted = guest.generate_auth_token().and_then(|it| self.authenticate_auth_token(it));
        admitted.map(|()| guest.0.into()).context("cannot share the card with GL")
    }

    /// Gives a framebuffer up without taking it off the screen. Kernels before 6.8 refuse.
    pub fn close_framebuffer(&self, handle: framebuffer::Handle) -> io::Result<()> {
        const CLOSEFB: rustix::ioctl::Opcode =
            rustix::ioctl::opcode::read_write::<[u32; 2]>(b'd', 0xd0);
        let mut request = [u32::from(handle), 0];
        // SAFETY: the call takes a framebuffer's number and four bytes of padding.
        match unsafe { libc::ioctl(self.0.as_raw_fd(), CLOSEFB as _, request.as_mut_ptr()) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

impl PropertyList {
    fn find(&self, name: &str) -> Option<&(property::Info, property::RawValue)> {
        self.0.iter().find(|(info, _)| info.name().to_bytes() == name.as_bytes())
    }

    pub fn handle(&self, name: &str) -> Option<property::Handle> {
        self.find(name).map(|(info, _)| info.handle())
    }

    pub fn value(&self, name: &str) -> Option<property::RawValue> {
        self.find(name).map(|(_, value)| *value)
    }

    /// The name of an enumeration's current value.
    pub fn choice(&self, name: &str) -> Option<&str> {
        let (info, value) = self.find(name)?;
        let property::ValueType::Enum(choices) = info.value_type() else { return None };
        choices.values().1.iter().find(|choice| choice.value() == *value)?.name().to_str().ok()
    }
}

impl Framebuffer {
    pub fn new(card: &Rc<Card>, buffer: &impl Buffer) -> io::Result<Self> {
        Ok(Self { handle: card.add_framebuffer(buffer, 24, 32)?, card: card.clone() })
    }
}

impl Framebuffer {
    pub fn import(card: &Rc<Card>, buffer: &DmaBuf) -> io::Result<Self> {
        let (plane, size) = (&buffer.planes[0], buffer.size);
        let gem = card.prime_fd_to_buffer(plane.fd.as_fd())?;
        let added = drm_ffi::mode::add_fb2(
            card.as_fd(),
            size.width,
            size.height,
            buffer.format.fourcc,
            &[gem.into(), 0, 0, 0],
            &[plane.stride, 0, 0, 0],
            &[0; 4],
            &[0; 4],
            0,
        );
        card.close_buffer(gem)?;
        let handle = drm::control::from_u32(added?.fb_id).ok_or(io::ErrorKind::InvalidData)?;
        Ok(Self { handle, card: card.clone() })
    }
}

impl Drop for Framebuffer {
    fn drop(&mut self) {
        // It fails if the card is gone or the framebuffer was closed, and then nothing is left.
        let _ = self.card.destroy_framebuffer(self.handle);
    }
}
