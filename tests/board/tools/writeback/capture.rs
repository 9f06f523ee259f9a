//! One frame through a writeback connector.

use std::os::fd::{FromRawFd, OwnedFd, RawFd};

use drm::buffer::{Buffer, DrmFourcc};
use drm::control::atomic::AtomicModeReq;
use drm::control::{AtomicCommitFlags, Device as _, connector, crtc, framebuffer};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::Result;
use crate::card::Card;

pub struct Frame {
    pub width: u32,
    pub height: u32,
    pub rgba: Vec<u8>,
}

pub fn capture(card: &Card, output: usize) -> Result<Frame> {
    let resources = card.resource_handles()?;
    let crtc = *resources.crtcs().get(output).ok_or("no such output")?;
    // vkms makes one for each CRTC, in their order.
    let connectors = resources.connectors().iter().copied();
    let mut writebacks = connectors.filter(|it| card.property(*it, "WRITEBACK_FB_ID").is_some());
    let connector = writebacks.nth(output).ok_or("no writeback connector")?;
    let (width, height) = card.get_crtc(crtc)?.mode().ok_or("the output is off")?.size();
    let (width, height) = (width.into(), height.into());

    let mut buffer = card.create_dumb_buffer((width, height), DrmFourcc::Xrgb8888, 32)?;
    let framebuffer = card.add_framebuffer(&buffer, 24, 32)?;
    let written = write_back(card, connector, crtc, framebuffer);
    let pitch = buffer.pitch() as usize;
    let pixels = card.map_dumb_buffer(&mut buffer)?.to_vec();
    card.destroy_framebuffer(framebuffer)?;
    card.destroy_dumb_buffer(buffer)?;
    written?;

    let mut rgba = Vec::with_capacity(pixels.len());
    for row in pixels.chunks(pitch).take(height as usize) {
        for &[b, g, r, _] in &row.as_chunks().0[..width as usize] {
            rgba.extend_from_slice(&[r, g, b, 255]);
        }
    }
    Ok(Frame { width, height, rgba })
}

/// Attaching and detaching count as modesets, though they leave the planes as they are.
fn write_back(
    card: &Card,
    connector: connector::Handle,
    crtc: crtc::Handle,
    framebuffer: framebuffer::Handle,
) -> Result<()> {
    let commit = |properties: &[(&str, u64)]| -> Result<()> {
        let mut request = AtomicModeReq::new();
        for &(name, value) in properties {
            let (property, _) = card.property(connector, name).ok_or(name)?;
            request.add_raw_property(connector.into(), property, value);
        }
        Ok(card.atomic_commit(AtomicCommitFlags::ALLOW_MODESET, request)?)
    };

    let mut fence: RawFd = -1;
    commit(&[
        ("CRTC_ID", u32::from(crtc).into()),
        ("WRITEBACK_FB_ID", u32::from(framebuffer).into()),
        ("WRITEBACK_OUT_FENCE_PTR", (&raw mut fence).expose_provenance() as u64),
    ])?;
    // SAFETY: the commit has succeeded, so the kernel has put a new descriptor there.
    let fence = unsafe { OwnedFd::from_raw_fd(fence) };
    let patience = Timespec { tv_sec: 60, tv_nsec: 0 };
    let ready = poll(&mut [PollFd::new(&fence, PollFlags::IN)], Some(&patience));
    commit(&[("CRTC_ID", 0)])?;
    if ready? == 0 { Err("vkms composes nothing".into()) } else { Ok(()) }
}
