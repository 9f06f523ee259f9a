//! Frames as textures that the `gl` renderer's context can see.

use std::sync::Mutex;

use gst::prelude::*;
use gst_gl::prelude::*;
use gst_gl::{GLAPI, GLContext, GLFormat, GLPlatform, GLSyncMeta, GLVideoFrame};
use gst_video::VideoFormat;

use super::elements::make;
use crate::dylib;
use crate::error::{Context, Error, Result};
use crate::frame::Texture;
use crate::geometry::Size;
use crate::render::EglHandles;
use crate::render::gl::uploads::PRODUCER;
use crate::sync::lock;

/// `glupload` imports a hardware decoder's DMA-BUFs without copying. `glcolorconvert` lets the
/// formats of [`texture_caps`] through untouched.
pub fn uploaders(handles: EglHandles) -> Result<Vec<gst::Element>> {
    dylib::load(c"libgstgl-1.0.so.0").map_err(|error| error.remedy("install gstreamer1.0-gl"))?;
    let contexts = contexts(handles)?;
    let with_contexts = |name| {
        make(name, &["opengl"])
            .inspect(|element| contexts.iter().for_each(|it| element.set_context(it)))
    };
    ["glupload", "glcolorconvert"].into_iter().map(with_contexts).collect()
}

pub fn texture_caps() -> gst::Caps {
    use VideoFormat::{I420, Nv12, Rgba, Y42b, Y444};
    gst_video::VideoCapsBuilder::new()
        .features(["memory:GLMemory"])
        .format_list([Rgba, I420, Nv12, Y42b, Y444])
        .field("texture-target", "2D")
        .build()
}

/// Our display and context in GStreamer's wrapping, which it shares a context of its own with.
/// They are kept, so that every pass of a loop uses the same one.
fn contexts(handles: EglHandles) -> Result<[gst::Context; 2]> {
    static WRAPPED: Mutex<Option<(EglHandles, [gst::Context; 2])>> = Mutex::new(None);
    let mut wrapped = lock(&WRAPPED);
    if let Some((_, contexts)) = wrapped.as_ref().filter(|(known, _)| *known == handles) {
        return Ok(contexts.clone());
    }
    let attempt = "cannot share the GL context with GStreamer";
    // SAFETY: the handle is a live EGL display that is never terminated.
    let display =
        unsafe { gst_gl_egl::GLDisplayEGL::with_egl_display(handles.display) }.context(attempt)?;
    // GStreamer 1.22 would try desktop GL first, whatever it shares with.
    display.filter_gl_api(GLAPI::GLES2);
    // SAFETY: the handle is a GLES2 context of that display that is never destroyed.
    let ours =
        unsafe { GLContext::new_wrapped(&display, handles.context, GLPlatform::EGL, GLAPI::GLES2) };
    let ours = ours.ok_or_else(|| Error::new(attempt))?;

    let of_display = gst::Context::new("gst.gl.GLDisplay", true);
    of_display.set_gl_display(&display);
    let mut of_context = gst::Context::new("gst.gl.app_context", true);
    of_context.make_mut().structure_mut().set("context", ours);
    Ok(wrapped.insert((handles, [of_display, of_context])).1.clone())
}

/// Waits, here on the streaming thread, until the GPU has the frame. So the event loop needs no
/// fences, and never calls into GStreamer's GL thread.
pub fn finished_textures(
    buffer: &gst::Buffer,
    info: &gst_video::VideoInfo,
) -> Result<Vec<Texture>> {
    let attempt = "cannot put a picture on the GPU";
    let frame = GLVideoFrame::from_buffer_readable(buffer.clone(), info)
        .map_err(|_| Error::new(attempt))?;
    let producer = frame.memory(0).context(attempt)?.context().clone();
    *lock(&PRODUCER) = Some(producer.downgrade());
    let mut carrier = gst::Buffer::new();
    let fence = GLSyncMeta::add(carrier.make_mut(), &producer);
    fence.set_sync_point(&producer);
    fence.wait_cpu(&producer);

    let texture = |plane| -> Result<_, gst::glib::BoolError> {
        Ok(Texture {
            id: frame.texture_id(plane)?,
            size: Size::new(
                frame.texture_width(plane)? as u32,
                frame.texture_height(plane)? as u32,
            ),
            second_channel_is_alpha: frame.texture_format(plane)? == GLFormat::LuminanceAlpha,
        })
    };
    (0..info.n_planes()).map(texture).collect::<Result<_, _>>().context(attempt)
}
