//! Scan-out memory that the processor writes.

use std::io;
use std::rc::Rc;

use drm::buffer::{Buffer, DrmFourcc};
use drm::control::Device;
use drm::control::dumbbuffer::DumbMapping;

use super::card::Card;
use super::framebuffer::{Framebuffer, Storage};
use crate::base::Size;
use crate::base::frame::{Layout, PixelFormat, PixelPlane};
use crate::display::buffers::Memory;
use crate::render::cpu::{Format, Target};

pub const ARGB8888: PixelFormat = PixelFormat::linear(*b"AR24");

pub struct Dumb<F> {
    pub framebuffer: Rc<Framebuffer>,
    /// How the processor writes it.
    pub format: F,
    /// Kept for good, since mapping it anew would fault every page in for every picture.
    mapping: DumbMapping<'static>,
    planes: Vec<Storage>,
}

pub type RgbDumb = Dumb<Format>;
pub type YuvDumb = Dumb<Layout>;

impl<F> Dumb<F> {
    /// Allocates `room` at `bits` a pixel. `divide` lays planes out, given the first one's storage.
    fn allocate(
        card: &Rc<Card>,
        (size, format, shown): (Size, F, PixelFormat),
        (room, bits): (Size, u32),
        divide: impl FnOnce(Storage) -> Vec<Storage>,
    ) -> io::Result<Self> {
        let owner = card.buffers();
        // The kernel is told only the bits, not this format.
        let mut buffer =
            owner.create_dumb_buffer((room.width, room.height), DrmFourcc::R8, bits)?;
        let planes =
            divide(Storage { buffer: buffer.handle().into(), offset: 0, stride: buffer.pitch() });
        let framebuffer = Framebuffer::new(card, size, shown, &planes);
        // SAFETY: the lifetime only ties the mapping to the buffer's handle, and the kernel keeps
        // the memory for as long as it is mapped.
        let mapping = owner.map_dumb_buffer(&mut buffer).map(|mapping| unsafe {
            std::mem::transmute::<DumbMapping<'_>, DumbMapping<'static>>(mapping)
        });
        // The framebuffer and the mapping each hold the memory now.
        owner.destroy_dumb_buffer(buffer)?;
        Ok(Self { framebuffer: Rc::new(framebuffer?), format, mapping: mapping?, planes })
    }
}

impl RgbDumb {
    pub fn new(card: &Rc<Card>, size: Size, format: Format) -> io::Result<Self> {
        Self::shown_as(card, size, format, format.pixel_format())
    }

    /// It starts out transparent.
    pub fn with_alpha(card: &Rc<Card>, size: Size) -> io::Result<Self> {
        Self::shown_as(card, size, Format::Xrgb8888, ARGB8888)
    }

    fn shown_as(
        card: &Rc<Card>,
        size: Size,
        format: Format,
        shown: PixelFormat,
    ) -> io::Result<Self> {
        let bits = 8 * format.bytes_per_pixel() as u32;
        Self::allocate(card, (size, format, shown), (size, bits), |only| vec![only])
    }
}

impl Memory for RgbDumb {
    fn target(&mut self, _: Size) -> Target<'_> {
        let stride = self.planes[0].stride as usize;
        Target { bytes: &mut self.mapping, stride, format: self.format }
    }
}

impl YuvDumb {
    /// All planes are in one buffer, as some controllers have one address and fixed offsets.
    pub fn new(card: &Rc<Card>, size: Size, layout: Layout) -> io::Result<Self> {
        /// Half of it is still a whole burst of any controller.
        const ALIGNMENT: u32 = 128;
        let shown = layout.format().ok_or(io::ErrorKind::InvalidInput)?;
        let indices = 0..if layout == Layout::Nv12 { 2 } else { 3 };
        let padded =
            |width| indices.clone().map(move |it| layout.plane_size(it, Size { width, ..size }));
        let width = size.width.next_multiple_of(ALIGNMENT);
        let rows = padded(width).map(Size::area).sum::<usize>().div_ceil(width as usize);
        let divide = |first: Storage| {
            let place = |offset: &mut u32, plane: Size| {
                let offset = std::mem::replace(offset, *offset + plane.width * plane.height);
                Some(Storage { offset, stride: plane.width, ..first })
            };
            padded(first.stride).scan(0, place).collect()
        };
        let room = (Size::new(width, rows as u32), 8);
        Self::allocate(card, (size, layout, shown), room, divide)
    }

    /// Takes a frame of its size: in its own layout, or in planar 4:2:0 if that is NV12.
    pub fn copy_from(&mut self, source: &[PixelPlane<'_>]) {
        let Self { framebuffer, format: layout, mapping, planes } = self;
        for (index, storage) in planes.iter().enumerate() {
            let Size { width, height } = layout.plane_size(index, framebuffer.size);
            let memory = mapping.get_mut(storage.offset as usize..).unwrap_or_default();
            let rows = memory.chunks_mut(storage.stride as usize).take(height as usize);
            let rows = rows.filter_map(|row| row.get_mut(..width as usize));
            match (*layout, index, source.get(index..).unwrap_or_default()) {
                (Layout::Nv12, 1, [blue, red]) => {
                    for (row, (blue, red)) in rows.zip(blue.rows().zip(red.rows())) {
                        let pairs = row.as_chunks_mut().0.iter_mut().zip(blue.iter().zip(red));
                        pairs.for_each(|(pair, (blue, red))| *pair = [*blue, *red]);
                    }
                }
                (_, _, [plane, ..]) => {
                    for (row, line) in rows.zip(plane.rows()) {
                        let length = row.len().min(line.len());
                        row[..length].copy_from_slice(&line[..length]);
                    }
                }
                _ => {}
            }
        }
    }
}
