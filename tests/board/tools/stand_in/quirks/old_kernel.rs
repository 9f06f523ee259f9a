//! The table of calls in Linux 4.19's `drm_ioctl.c`, where it differs from today's.

use std::ops::RangeInclusive;
use std::os::fd::AsFd;

use super::{Call, Quirk, Refusal};
use crate::ioctl::{DROP_MASTER, SET_MASTER};

/// To and from a DMA-BUF.
const PRIME: RangeInclusive<u8> = 0x2d..=0x2e;
const REVOKE_LEASE: u8 = 0xc9;

pub struct Linux4_19;

impl Quirk for Linux4_19 {
    fn before(&mut self, call: &Call) -> Result<(), Refusal> {
        let Some(ioctl) = call.drm() else { return Ok(()) };
        let is_stranger =
            || drm_ffi::get_client(ioctl.card.as_fd(), 0).is_ok_and(|it| it.auth == 0);
        match ioctl.number {
            SET_MASTER | DROP_MASTER if !ioctl.caller.has_sys_admin() => {
                Err(Refusal(libc::EACCES, "a change of master without CAP_SYS_ADMIN".into()))
            }
            number if PRIME.contains(&number) && is_stranger() => {
                Err(Refusal(libc::EACCES, "a DMA-BUF to an opening with no authentication".into()))
            }
            number if number > REVOKE_LEASE => {
                Err(Refusal(libc::EINVAL, format!("the newer call {number:#x}")))
            }
            _ => Ok(()),
        }
    }
}
