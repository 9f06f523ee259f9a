//! Frees a GL pipeline's frames on a side thread, whichever thread lets go of them.

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};

use crate::base::frame::{DmaBuf, Encoding, PixelPlane, SharedTexture, VideoFrame};
use crate::base::{Result, sync};

type Frame = Arc<dyn VideoFrame>;

/// The thread of one pipeline. It ends with that pipeline's last frame, and one that hangs is left
/// behind. Its queue is short, as a pipeline whose GL hangs makes no more frames.
pub struct Disposer(Sender<Frame>);

struct DroppedAside {
    encoding: Encoding,
    /// It is taken only as this is dropped.
    frame: Option<Frame>,
    disposer: Sender<Frame>,
}

impl Disposer {
    pub fn start() -> Result<Self> {
        let (sender, frames) = mpsc::channel::<Frame>();
        sync::spawn("textures", move || while frames.recv().is_ok() {})?;
        Ok(Self(sender))
    }

    pub fn adopt(&self, frame: Frame) -> Frame {
        let encoding = frame.encoding();
        Arc::new(DroppedAside { encoding, frame: Some(frame), disposer: self.0.clone() })
    }
}

impl VideoFrame for DroppedAside {
    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn planes(&self) -> Vec<PixelPlane<'_>> {
        self.frame.as_ref().map(|frame| frame.planes()).unwrap_or_default()
    }

    fn dma_buf(&self) -> Option<&Arc<DmaBuf>> {
        self.frame.as_ref()?.dma_buf()
    }

    fn texture(&self) -> Option<SharedTexture> {
        self.frame.as_ref()?.texture()
    }

    fn is_uncopied(&self) -> bool {
        self.frame.as_ref().is_some_and(|frame| frame.is_uncopied())
    }
}

impl Drop for DroppedAside {
    fn drop(&mut self) {
        if let Some(frame) = self.frame.take() {
            // The thread listens for as long as there is a sender.
            let _ = self.disposer.send(frame);
        }
    }
}
