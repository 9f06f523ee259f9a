//! Taking a card's mastership and giving it up, with no capability on any kernel.
//!
//! Whoever opens a free card is its master. Before Linux 5.8 only `CAP_SYS_ADMIN`, which would undo
//! a sandbox, may give that up by a call. Anyone may close the card, but that also takes the
//! framebuffers of that opening off the screen. So there a second opening owns the framebuffers.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};

use drm::Device as _;
use rustix::io::Errno;

use super::card::Card;
use crate::base::{Context, Error, Result};

pub enum Refusal {
    /// Another program is the master.
    Held,
    Other(Error),
}

/// As libdrm finds out: only a master gets so far as to hear that the token is invalid.
pub fn is_ours(card: &Card) -> bool {
    let attempt = drm_ffi::auth::auth_magic_token(card.as_fd(), 0);
    attempt.is_err_and(|error| Errno::from_io_error(&error) == Some(Errno::INVAL))
}

/// For a card that has no buffers yet. `reopen` opens its node once more.
pub fn take(card: &mut Card, reopen: impl FnOnce() -> Result<File>) -> Result<(), Refusal> {
    let Err(error) = card.acquire_master_lock() else { return Ok(()) };
    match Errno::from_io_error(&error) {
        Some(Errno::ACCESS) if is_ours(card) => {
            log::debug!(
                "the kernel wants CAP_SYS_ADMIN for a hand-over, so the card is opened twice"
            );
            let keeper = reopen().and_then(|opening| card.admit(opening)).map_err(|error| {
                let cause = "without CAP_SYS_ADMIN, this kernel needs the card opened twice";
                let error = Error::new(format_args!("{cause}: {}", error.cause));
                Refusal::Other(error.remedy("grant that capability, or use Linux 5.8 or later"))
            })?;
            card.keeper = Some(Box::new(Card::new(keeper.into())));
            Ok(())
        }
        // Older kernels say "invalid" for "busy", and none tells the unprivileged more than "denied".
        Some(Errno::BUSY | Errno::INVAL | Errno::ACCESS) => Err(Refusal::Held),
        _ => Err(Refusal::Other(
            Error::new(format_args!("cannot take the display: {error}"))
                .remedy("see the kernel's log, or use --display fbdev"),
        )),
    }
}

/// Leaves the card open, and its picture up. Calling it again does no harm.
pub fn give_up(card: &Card) -> Result<()> {
    let Some(keeper) = &card.keeper else {
        // It fails only if the card is gone, or we are no longer its master anyway.
        let _ = card.release_master_lock();
        return Ok(());
    };
    let (kept, master) = (keeper.as_fd().as_raw_fd(), card.as_fd().as_raw_fd());
    // SAFETY: both descriptors are the card's. The master's opening is closed, and its number stays
    // valid for its owner, now as another name of the keeper's.
    match unsafe { libc::dup3(kept, master, libc::O_CLOEXEC) } {
        -1 => Err(io::Error::last_os_error()).context("cannot give the display up"),
        _ => Ok(()),
    }
}
