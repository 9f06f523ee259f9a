//! A DRM card, opened or borrowed from another process.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd, RawFd};

use drm::control::{Device as _, ResourceHandle, property};
use rustix::process::{Pid, PidfdFlags, PidfdGetfdFlags, pidfd_getfd, pidfd_open};

pub struct Card(pub OwnedFd);

impl Card {
    /// The same open file as `process` has, with its objects, its capabilities and its mastership.
    pub fn borrow(process: Pid, descriptor: RawFd) -> io::Result<Self> {
        let process = pidfd_open(process, PidfdFlags::empty())?;
        Ok(Self(pidfd_getfd(process, descriptor, PidfdGetfdFlags::empty())?))
    }

    pub fn is_named(&self, property: property::Handle, name: &str) -> bool {
        self.get_property(property).is_ok_and(|it| it.name().to_bytes() == name.as_bytes())
    }

    /// An object's property and its value, if this client may see it.
    pub fn property(
        &self,
        object: impl ResourceHandle,
        name: &str,
    ) -> Option<(property::Handle, u64)> {
        self.get_properties(object).ok()?.into_iter().find(|(it, _)| self.is_named(*it, name))
    }
}

impl AsFd for Card {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Card {}
impl drm::control::Device for Card {}
