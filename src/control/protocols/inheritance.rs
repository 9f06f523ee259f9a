//! What a player has been left by the one before it, so that no client notices the change.

use std::os::fd::OwnedFd;
use std::path::Path;

use super::plymouth::{PidFile, PlymouthInheritance};
use crate::base::os::held_folder::HeldFolder;
use crate::control::takeover::{FdKind, InheritedFd};

/// Dropping what is not wanted tells the clients that the splash has ended.
#[derive(Default)]
pub struct Inheritance {
    pub(super) plymouth: Option<PlymouthInheritance>,
    pub(super) psplash: Option<OwnedFd>,
}

impl Inheritance {
    pub fn of(mut inherited: Vec<InheritedFd>) -> Self {
        let mut take = |kind| Vec::from_iter(inherited.extract_if(.., |it| it.kind == kind as u8));
        let plymouth = take(FdKind::PlymouthSocket).pop().map(|socket| PlymouthInheritance {
            pid_file: PidFile::create(&HeldFolder::new(Path::new("/run"))).ok(),
            socket: socket.fd,
            clients: take(FdKind::PlymouthClient),
        });
        Self { plymouth, psplash: take(FdKind::PsplashPipe).pop().map(|pipe| pipe.fd) }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.plymouth.is_none() && self.psplash.is_none()
    }
}
