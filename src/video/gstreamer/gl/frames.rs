//! Frames whose memory is a pipeline's texture.

use std::num::NonZeroU32;
use std::sync::Arc;

use gst_gl::prelude::*;
use gst_gl::{GLMemory, GLSyncMeta, GLTextureTarget, GLVideoFrame};
use gst_video::VideoInfo;

use super::aside::Disposer;
use super::context::PipelineContext;
use crate::base::frame::{Encoding, Layout, PixelPlane, SharedTexture, VideoFrame};
use crate::base::{Error, Result, Size};
use crate::video::channel::FrameSender;
use crate::video::gstreamer::loans::{Loan, Loans};

/// Takes the pictures of a GL pipeline, on their streaming thread.
pub struct Textures {
    context: PipelineContext,
    /// It has nothing but a sync point, as the stream's own buffers need not carry one.
    fence: gst::Buffer,
    disposer: Disposer,
    sender: FrameSender,
}

struct TextureFrame {
    texture: SharedTexture,
    encoding: Encoding,
    /// It keeps the texture and its context alive once the pipeline is gone.
    _memory: gst::Memory,
    _loan: Loan,
}

impl Textures {
    pub fn new(context: PipelineContext, sender: FrameSender) -> Result<Self> {
        let mut fence = gst::Buffer::new();
        GLSyncMeta::add(fence.make_mut(), &context.gl);
        Ok(Self { context, fence, disposer: Disposer::start()?, sender })
    }

    /// Returns once the GPU has drawn the texture. `None` for a picture that has to be mapped.
    pub fn share(
        &mut self,
        buffer: &gst::Buffer,
        info: &VideoInfo,
        encoding: Encoding,
        loans: &Loans,
    ) -> Option<Arc<dyn VideoFrame>> {
        let shared_with = self.context.renderer.filter(|_| encoding.layout == Layout::Rgbx)?;
        let memory = buffer.iter_memories_owned().next()?;
        let texture = memory.downcast_memory_ref::<GLMemory>()?;
        let size = Size::new(texture.texture_width() as u32, texture.texture_height() as u32);
        if *texture.context() != self.context.gl
            || texture.texture_target() != GLTextureTarget::_2d
            || size != encoding.size
        {
            self.context.renderer = None;
            let cause = "every picture is downloaded, as the gl renderer cannot draw its texture";
            self.sender.warn(Error::new(cause).remedy("end the pipeline in gleffects_identity"));
            return None;
        }
        // `glupload` puts its work off until the first time that a texture is mapped.
        let mapped = GLVideoFrame::from_buffer_readable(buffer.clone(), info).ok()?;
        let name = NonZeroU32::new(mapped.texture_id(0).ok()?)?;
        self.wait_for_gpu()?;
        let (texture, _loan) = (SharedTexture { name, shared_with }, loans.lend(buffer));
        Some(Arc::new(TextureFrame { texture, encoding, _memory: memory, _loan }))
    }

    /// Waiting here, and not as the texture is drawn, keeps a slow shader from holding up the event
    /// loop. It also works on GPUs that have no fences.
    fn wait_for_gpu(&self) -> Option<()> {
        let sync_point = self.fence.meta::<GLSyncMeta>()?;
        sync_point.set_sync_point(&self.context.gl);
        sync_point.wait_cpu(&self.context.gl);
        Some(())
    }

    /// Every frame needs this: even behind `gldownload`, its memory is a texture's.
    pub fn guard(&self, frame: Arc<dyn VideoFrame>) -> Arc<dyn VideoFrame> {
        self.disposer.adopt(frame)
    }
}

impl VideoFrame for TextureFrame {
    fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// A renderer that cannot draw the texture has the video decoded again, and downloaded.
    fn planes(&self) -> Vec<PixelPlane<'_>> {
        Vec::new()
    }

    fn texture(&self) -> Option<SharedTexture> {
        Some(self.texture)
    }

    fn is_uncopied(&self) -> bool {
        true
    }
}
