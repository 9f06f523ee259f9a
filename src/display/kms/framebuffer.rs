//! Framebuffers, and those that are made of other devices' buffers.

use std::collections::BTreeSet;
use std::io;
use std::os::fd::AsFd;
use std::rc::Rc;
use std::sync::{Arc, Weak};

use drm::control::{Device, FbCmd2Flags, crtc, framebuffer};
use rustix::ioctl::{Opcode, Updater, ioctl, opcode};

use super::card::Card;
use crate::base::Size;
use crate::base::frame::{DmaBuf, DmaPlane, PixelFormat};

/// Dropping one that is on screen turns its plane off.
pub struct Framebuffer {
    card: Rc<Card>,
    pub handle: framebuffer::Handle,
    pub size: Size,
    pub rows: RowLayout,
}

/// How a framebuffer's first plane is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RowLayout {
    fourcc: u32,
    pub pitch: u32,
}

impl RowLayout {
    /// Of what a CRTC shows now, whoever has put it there.
    pub fn shown_by(card: &Card, crtc: crtc::Handle) -> Option<Self> {
        let shown = card.get_crtc(crtc).ok()?.framebuffer()?;
        let found = drm_ffi::mode::get_framebuffer2(card.as_fd(), shown.into()).ok()?;
        // The answer comes with handles, which would keep that memory for as long as we run.
        for handle in BTreeSet::from(found.handles) {
            let _ = drm_ffi::gem::close(card.as_fd(), handle);
        }
        Some(Self { fourcc: found.pixel_format, pitch: found.pitches[0] })
    }
}

/// Where one plane of a picture lies.
#[derive(Clone, Copy, Default)]
pub struct Storage {
    pub buffer: u32,
    pub offset: u32,
    pub stride: u32,
}

/// Each DMA-BUF is imported once, and let go when its owner has.
#[derive(Default)]
pub struct Imports(Vec<(Weak<DmaBuf>, Rc<Framebuffer>)>);

impl Framebuffer {
    pub fn new(
        card: &Rc<Card>,
        size: Size,
        format: PixelFormat,
        planes: &[Storage],
    ) -> io::Result<Self> {
        // Drivers that know of no modifiers refuse even the linear one.
        let states_modifier =
            ![PixelFormat::LINEAR, PixelFormat::IMPLICIT].contains(&format.modifier);
        let flags = if states_modifier { FbCmd2Flags::MODIFIERS.bits() } else { 0 };
        let modifier =
            |index| if states_modifier && index < planes.len() { format.modifier } else { 0 };
        let planes: [Storage; 4] =
            std::array::from_fn(|it| planes.get(it).copied().unwrap_or_default());
        let added = drm_ffi::mode::add_fb2(
            card.buffers().as_fd(),
            size.width,
            size.height,
            format.fourcc,
            &planes.map(|plane| plane.buffer),
            &planes.map(|plane| plane.stride),
            &planes.map(|plane| plane.offset),
            &std::array::from_fn(modifier),
            flags,
        )?;
        let handle = drm::control::from_u32(added.fb_id).ok_or(io::ErrorKind::InvalidData)?;
        let rows = RowLayout { fourcc: format.fourcc, pitch: planes[0].stride };
        Ok(Self { card: card.clone(), handle, size, rows })
    }

    fn import(card: &Rc<Card>, buffer: &DmaBuf) -> io::Result<Self> {
        let (mut handles, mut planes) = (Vec::new(), Vec::new());
        let imported = buffer.planes.iter().try_for_each(|&DmaPlane { ref fd, offset, stride }| {
            let handle = card.buffers().prime_fd_to_buffer(fd.as_fd())?;
            planes.push(Storage { buffer: handle.into(), offset, stride });
            handles.extend((!handles.contains(&handle)).then_some(handle));
            Ok(())
        });
        let format = as_the_kernel_wants(buffer.format, buffer.size, &mut planes);
        let framebuffer = imported.and_then(|()| Self::new(card, buffer.size, format, &planes));
        // The framebuffer holds the memory now.
        for handle in handles {
            card.buffers().close_buffer(handle)?;
        }
        framebuffer
    }

    /// Gives it up without taking it off the screen. Kernels before 6.8 refuse.
    pub fn close(&self) -> io::Result<()> {
        const CLOSEFB: Opcode = opcode::read_write::<[u32; 2]>(b'd', 0xd0);
        let mut request = [u32::from(self.handle), 0];
        // SAFETY: the call takes a framebuffer's number and four bytes of padding.
        Ok(unsafe { ioctl(self.card.buffers(), Updater::<CLOSEFB, _>::new(&mut request)) }?)
    }
}

/// For the columns of a Raspberry Pi's H.265 decoder, GStreamer gives their height as the stride.
/// vc4 wants that in the modifier, and the kernel refuses a pitch that is less than a row.
fn as_the_kernel_wants(format: PixelFormat, size: Size, planes: &mut [Storage]) -> PixelFormat {
    const BROADCOM_SAND128: u64 = 0x0700_0000_0000_0004;
    const COLUMN: u32 = 128;
    let Some(first) = planes.first().filter(|_| format.modifier == BROADCOM_SAND128) else {
        return format;
    };
    let modifier = format.modifier | u64::from(first.stride) << 8;
    for plane in planes {
        plane.stride = size.width.next_multiple_of(COLUMN);
    }
    PixelFormat { modifier, ..format }
}

impl Drop for Framebuffer {
    fn drop(&mut self) {
        // It fails if the card is gone or the framebuffer was closed, and then nothing is left.
        let _ = self.card.buffers().destroy_framebuffer(self.handle);
    }
}

impl Imports {
    pub fn get(&mut self, card: &Rc<Card>, buffer: &Arc<DmaBuf>) -> io::Result<Rc<Framebuffer>> {
        if let Some((_, known)) = self.0.iter().find(|(it, _)| it.as_ptr() == Arc::as_ptr(buffer)) {
            return Ok(known.clone());
        }
        let framebuffer = Rc::new(Framebuffer::import(card, buffer)?);
        self.0.push((Arc::downgrade(buffer), framebuffer.clone()));
        Ok(framebuffer)
    }

    /// Frees the memory of decoders that have ended, which the next one may need.
    pub fn release_unused(&mut self) {
        self.0.retain(|(buffer, _)| buffer.strong_count() > 0);
    }
}
