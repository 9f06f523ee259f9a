//! What a player has been left by the one before it, so that no client notices the change.

use std::os::fd::OwnedFd;
use std::path::Path;

use super::plymouth::{PidFile, PlymouthInheritance};
use crate::base::os::held_folder::HeldFolder;
use crate::control::takeover::{Heirloom, Kind};

/// Dropping what is not wanted tells the clients that the splash has ended.
#[derive(Default)]
pub struct Inheritance {
    pub(super) plymouth: Option<PlymouthInheritance>,
    pub(super) psplash: Option<OwnedFd>,
}

impl Inheritance {
    pub fn of(mut heirlooms: Vec<Heirloom>) -> Self {
        let mut take = |kind| Vec::from_iter(heirlooms.extract_if(.., |it| it.kind == kind as u8));
        let plymouth = take(Kind::PlymouthSocket).pop().map(|socket| PlymouthInheritance {
            pid_file: PidFile::create(&HeldFolder::new(Path::new("/run"))).ok(),
            socket: socket.fd,
            clients: take(Kind::PlymouthClient),
        });
        Self { plymouth, psplash: take(Kind::PsplashPipe).pop().map(|pipe| pipe.fd) }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.plymouth.is_none() && self.psplash.is_none()
    }
}
