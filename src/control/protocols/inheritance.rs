//! What a player has been left by the one before it, so that no client notices the change.

use std::os::fd::{BorrowedFd, OwnedFd};
use std::path::Path;

use super::plymouth::PidFile;
use crate::control::takeover::Heirloom;
use crate::held_folder::HeldFolder;

/// An initramfs may be older than the real root, so a number keeps its meaning.
#[derive(Clone, Copy)]
pub enum Kind {
    PlymouthSocket = 1,
    PlymouthClient = 2,
    PsplashPipe = 3,
}

/// Dropping what is not wanted tells the clients that the splash has ended.
#[derive(Default)]
pub struct Inheritance {
    pub(super) plymouth: Option<PlymouthInheritance>,
    pub(super) psplash: Option<OwnedFd>,
}

pub struct PlymouthInheritance {
    /// The first to go: a pid file that outlasts its socket stands for a player that has died.
    pub pid_file: Option<PidFile>,
    pub socket: OwnedFd,
    pub clients: Vec<Heirloom>,
}

impl Kind {
    pub fn heirloom(self, fd: BorrowedFd<'_>, unanswered: Vec<u8>) -> Option<Heirloom> {
        Some(Heirloom { kind: self as u8, fd: fd.try_clone_to_owned().ok()?, unanswered })
    }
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
