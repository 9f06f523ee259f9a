//! Tells of each modeset, which would blank a real panel and which no checksum shows.

use std::os::fd::AsFd;

use drm::control::{Device as _, Mode};

use super::{Call, Quirk, Refusal};
use crate::card::Card;
use crate::commit::Commit;
use crate::ioctl::fourcc;

pub struct Modesets {
    format_needs_modeset: bool,
    /// Of the commit under way: the outputs before it, and the change of format that it makes.
    pending: Option<(Vec<Output>, Option<String>)>,
}

/// A CRTC's mode, and whether it is active as far as the command can see.
type Output = (Option<Mode>, Option<u64>);

impl Modesets {
    pub fn new(format_needs_modeset: bool) -> Self {
        Self { format_needs_modeset, pending: None }
    }
}

impl Quirk for Modesets {
    fn before(&mut self, call: &Call) -> Result<(), Refusal> {
        self.pending = None;
        let Some(ioctl) = call.drm() else { return Ok(()) };
        let Some(commit) = Commit::read(ioctl) else { return Ok(()) };
        let change = self.format_needs_modeset.then(|| format_change(&ioctl.card, &commit));
        match change.flatten() {
            Some(change) if !commit.allows_modeset => {
                return Err(Refusal(libc::EINVAL, format!("{change} in a mere flip")));
            }
            change if commit.allows_modeset && !commit.test_only => {
                self.pending = Some((outputs(&ioctl.card), change));
            }
            _ => {}
        }
        Ok(())
    }

    fn after(&mut self, call: &Call) {
        let Some(((before, change), ioctl)) = self.pending.take().zip(call.drm()) else { return };
        if before != outputs(&ioctl.card) {
            crate::tell("modeset: another mode");
        } else if let Some(change) = change {
            crate::tell(&format!("modeset: {change}"));
        }
    }
}

fn outputs(card: &Card) -> Vec<Output> {
    let crtcs = card.resource_handles().map(|it| it.crtcs).unwrap_or_default();
    let mode = |crtc| card.get_crtc(crtc).ok()?.mode();
    let active = |crtc| card.property(crtc, "ACTIVE").map(|(_, value)| value);
    crtcs.into_iter().map(|crtc| (mode(crtc), active(crtc))).collect()
}

fn format_change(card: &Card, commit: &Commit) -> Option<String> {
    commit.primaries.iter().find_map(|&(old, new)| {
        let (old, new) = (format_of(card, old)?, format_of(card, new)?);
        (old != new).then(|| format!("a change from {} to {}", fourcc(old), fourcc(new)))
    })
}

fn format_of(card: &Card, framebuffer: u32) -> Option<u32> {
    let info = drm_ffi::mode::get_framebuffer2(card.as_fd(), framebuffer).ok()?;
    // The answer comes with new handles, which would stay in the command's file.
    for handle in info.handles.into_iter().filter(|handle| *handle != 0) {
        let _ = drm_ffi::gem::close(card.as_fd(), handle);
    }
    Some(info.pixel_format)
}
