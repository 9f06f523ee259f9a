//! Makes the GL context that a pipeline's elements run in.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use gst::glib;
use gst::prelude::*;
use gst_gl::prelude::*;
use gst_gl::{GLAPI, GLContext, GLDisplay, GLPlatform};
use gst_gl_egl::GLDisplayEGL;

use super::software;
use crate::base::frame::{GpuState, SharedContext};
use crate::base::os::egl;
use crate::base::startup::dylib;
use crate::base::{Context, Error, Load, Result, stall};
use crate::video::channel::FrameSender;
use crate::video::options::Options;

const LIBRARY: &std::ffi::CStr = c"libgstgl-1.0.so.0";
/// A small board takes longer than this to load GL in software, and then cannot keep up in it.
const WAIT_FOR_DRIVER: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct PipelineContext {
    pub gl: GLContext,
    /// The `gl` renderer that draws its textures. With `None` they are downloaded.
    pub renderer: Option<SharedContext>,
    pub is_software: bool,
}

impl PipelineContext {
    pub fn open(options: &Options, sender: &FrameSender) -> Result<Self> {
        let opened = stall::while_loading(Load::Hardware, || {
            dylib::load(LIBRARY)?;
            let renderer = wait_for_renderer(options, sender)?;
            let gl = create(renderer)?;
            Ok(Self { is_software: software::is_software(&gl), gl, renderer })
        });
        sender.made_progress();
        opened.map_err(|error: Error| {
            Error::new(format_args!("the pipeline's GL elements cannot start: {}", error.cause))
                .remedy("install libegl1, libgles2 and the GPU's driver, or libgl1-mesa-dri")
        })
    }
}

/// A renderer that hangs as it starts is left to the stall timer, as a second display would hang too.
fn wait_for_renderer(options: &Options, sender: &FrameSender) -> Result<Option<SharedContext>> {
    const STEP: Duration = Duration::from_millis(50);
    /// All pipelines share it, so a driver that never comes holds up only the first.
    static DRIVER_DEADLINE: OnceLock<Instant> = OnceLock::new();
    let Some(gpu) = options.output.only_gpu().filter(|_| options.may_use_dma_bufs) else {
        return Ok(None);
    };
    let may_wait_for_driver =
        || Instant::now() < *DRIVER_DEADLINE.get_or_init(|| Instant::now() + WAIT_FOR_DRIVER);
    while !sender.is_closed() {
        match gpu.wait(STEP) {
            GpuState::Ready(_, renderer) => return Ok(Some(renderer)),
            GpuState::Starting => {}
            GpuState::AwaitsDriver if may_wait_for_driver() => {
                std::thread::sleep(STEP);
                sender.made_progress();
            }
            GpuState::AwaitsDriver | GpuState::Off => return Ok(None),
        }
    }
    Err(Error::new("the video is no longer wanted"))
}

/// Makes it on the renderer's display, or else off screen. Elements find it through its display.
fn create(renderer: Option<SharedContext>) -> Result<GLContext> {
    let address = match renderer {
        Some(renderer) => renderer.egl_display(),
        // SAFETY: no GBM device is given.
        None => unsafe { egl::open_display(None) }?.1.as_ptr().expose_provenance(),
    };
    // SAFETY: it is an EGL display that is never terminated.
    let display = unsafe { GLDisplayEGL::with_egl_display(address) };
    let display: GLDisplay = display.context("GStreamer refuses the display")?.upcast();
    // GStreamer would try desktop GL first, which shares nothing with GLES2. A shader also means the
    // same on a developer's machine as on a board this way.
    display.filter_gl_api(GLAPI::GLES2);
    // SAFETY: it is a GLES2 context on this display, and is never destroyed. The wrapper only names
    // it for sharing, and never makes it current.
    let ours = renderer.and_then(|renderer| unsafe {
        GLContext::new_wrapped(&display, renderer.egl_context(), GLPlatform::EGL, GLAPI::GLES2)
    });
    if ours.is_none() && renderer.is_some() {
        return Err(Error::new("this GStreamer was built without EGL"));
    }
    let (locked, attempt) = (display.object_lock(), "cannot create a GL context");
    let context = GLDisplay::create_context(&locked, ours.as_ref()).context(attempt)?;
    GLDisplay::add_context(&locked, &context).context(attempt)?;
    Ok(context)
}

/// A display on which no context can be made. An element that has it fails, and opens nothing.
pub fn dead_end() -> Option<GLDisplay> {
    dylib::load(LIBRARY).ok()?;
    let display = glib::Object::new::<GLDisplay>();
    display.filter_gl_api(GLAPI::empty());
    Some(display)
}
