//! Scan-out memory for the `cpu` renderer.

use std::io;
use std::rc::Rc;

use drm::buffer::{Buffer, DrmFourcc};
use drm::control::Device;
use drm::control::dumbbuffer::DumbMapping;

use super::card::{Card, Framebuffer};
use crate::display::buffers::Memory;
use crate::geometry::Size;
use crate::render::cpu::{Format, Target};

pub struct Dumb {
    pub framebuffer: Framebuffer,
    /// Kept for good, since mapping it anew would fault every page in for every picture.
    mapping: DumbMapping<'static>,
    stride: usize,
}

impl Dumb {
    pub fn new(card: &Rc<Card>, size: Size) -> io::Result<Self> {
        let mut buffer =
            card.create_dumb_buffer((size.width, size.height), DrmFourcc::Xrgb8888, 32)?;
        let (framebuffer, stride) = (Framebuffer::new(card, &buffer), buffer.pitch() as usize);
        // SAFETY: the lifetime only ties the mapping to the buffer's handle, and the kernel keeps
        // the memory for as long as it is mapped.
        let mapping = card.map_dumb_buffer(&mut buffer).map(|mapping| unsafe {
            std::mem::transmute::<DumbMapping<'_>, DumbMapping<'static>>(mapping)
        });
        // The framebuffer and the mapping each hold the memory now.
        card.destroy_dumb_buffer(buffer)?;
        Ok(Self { framebuffer: framebuffer?, mapping: mapping?, stride })
    }
}

impl Memory for Dumb {
    fn target(&mut self, _: Size) -> Target<'_> {
        Target { bytes: &mut self.mapping, stride: self.stride, format: Format::Xrgb8888 }
    }
}
