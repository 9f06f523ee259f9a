//! Frames that stay in a hardware decoder's DMA-BUFs.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock};

use super::dma_memory::{self, PlaneId};
use super::loans::{Loan, Loans};
use crate::base::frame::{
    DmaBuf, DmaPlane, Encoding, Layout, Mapping, PixelFormat, PixelPlane, VideoFrame,
};
use crate::base::{Size, lock};

/// More than V4L2 lets a queue have.
const MOST_BUFFERS: usize = 40;

/// The buffers of one pipeline, each described once.
#[derive(Default)]
pub struct DmaBufPool {
    known: Mutex<VecDeque<(Vec<PlaneId>, Arc<Shared>)>>,
    /// The last copy's memory, which saves faulting new pages in for every frame.
    spare: Arc<Mutex<Vec<u8>>>,
}

/// With descriptors of its own, so that it outlives the pipeline.
struct Shared {
    buffer: Arc<DmaBuf>,
    mappings: OnceLock<Option<Vec<Mapping>>>,
}

struct Frame {
    shared: Arc<Shared>,
    encoding: Encoding,
    _loan: Loan,
    copy: OnceLock<Option<Vec<u8>>>,
    spare: Arc<Mutex<Vec<u8>>>,
}

impl DmaBufPool {
    /// `None` if the buffer is in some other memory.
    pub fn frame(
        &self,
        buffer: &gst::Buffer,
        format: PixelFormat,
        encoding: Encoding,
        loans: &Loans,
    ) -> Option<Arc<dyn VideoFrame>> {
        let shared = self.share(buffer, encoding.size, format)?;
        let (_loan, spare) = (loans.lend(buffer), self.spare.clone());
        Some(Arc::new(Frame { shared, encoding, _loan, copy: OnceLock::new(), spare }))
    }

    /// Lets go of each buffer as soon as no picture is in it.
    pub fn forget_buffers(&self) {
        lock(&self.known).clear();
    }

    fn share(&self, buffer: &gst::Buffer, size: Size, format: PixelFormat) -> Option<Arc<Shared>> {
        let (ids, descriptors): (Vec<_>, Vec<_>) =
            dma_memory::planes_of(buffer)?.into_iter().unzip();
        let mut known = lock(&self.known);
        if let Some((_, shared)) = known.iter().find(|(known, _)| *known == ids) {
            return Some(shared.clone());
        }
        let mut planes = Vec::<DmaPlane>::new();
        for (&PlaneId { memory, offset, stride }, descriptor) in ids.iter().zip(descriptors) {
            let fd = match planes.iter().zip(&ids).find(|(_, earlier)| earlier.memory == memory) {
                Some((earlier, _)) => earlier.fd.clone(),
                None => Arc::new(descriptor.try_clone_to_owned().ok()?),
            };
            planes.push(DmaPlane { fd, offset, stride });
        }
        let buffer = Arc::new(DmaBuf { size, format, planes });
        let shared = Arc::new(Shared { buffer, mappings: OnceLock::new() });
        known.truncate(MOST_BUFFERS - 1);
        known.push_front((ids, shared.clone()));
        Some(shared)
    }
}

impl Frame {
    fn plane_lengths(&self) -> impl Iterator<Item = (&DmaPlane, usize)> {
        let Encoding { size, layout, .. } = self.encoding;
        self.shared.buffer.planes.iter().enumerate().map(move |(index, plane)| {
            (plane, layout.plane_size(index, size).height as usize * plane.stride as usize)
        })
    }

    /// A decoder's memory is often uncached. One `memcpy` reads that many times faster than
    /// converting and scaling would, which go over it in small pieces and more than once.
    fn copy_out(&self) -> Option<Vec<u8>> {
        let planes = &self.shared.buffer.planes;
        let map = || planes.iter().map(|plane| Mapping::of(&plane.fd).ok()).collect();
        let mappings = self.shared.mappings.get_or_init(map).as_ref()?;
        let mut copy = std::mem::take(&mut *lock(&self.spare));
        copy.clear();
        for ((plane, length), mapping) in self.plane_lengths().zip(mappings) {
            // SAFETY: it is a DMA-BUF. Our loan keeps the decoder from writing to it, and is ended
            // only after the decoder has stopped.
            unsafe { mapping.append_to(&mut copy, plane.offset as usize, length) }?;
        }
        Some(copy)
    }
}

impl VideoFrame for Frame {
    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn planes(&self) -> Vec<PixelPlane<'_>> {
        let copy = || if self.encoding.layout == Layout::Opaque { None } else { self.copy_out() };
        let Some(mut rest) = self.copy.get_or_init(copy).as_deref() else { return Vec::new() };
        let next = |(plane, length): (&DmaPlane, usize)| {
            Some(PixelPlane { bytes: rest.split_off(..length)?, stride: plane.stride as usize })
        };
        self.plane_lengths().map_while(next).collect()
    }

    fn dma_buf(&self) -> Option<&Arc<DmaBuf>> {
        Some(&self.shared.buffer)
    }

    fn is_uncopied(&self) -> bool {
        !matches!(self.copy.get(), Some(Some(_)))
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        if let Some(Some(copy)) = self.copy.take() {
            *lock(&self.spare) = copy;
        }
    }
}
