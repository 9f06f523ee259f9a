//! GStreamer's GL elements, which run on an EGL display of ours and hand us their textures.
//!
//! Each pipeline gets one GL context, with a thread that GStreamer runs for it. Mapping or freeing a
//! texture waits for that thread, which runs the user's shaders. So the event loop does neither.

mod aside;
mod context;
mod frames;
mod software;

use std::sync::{Arc, OnceLock};

use gst::message::NeedContext;
use gst::prelude::*;
use gst_gl::prelude::*;

use self::context::PipelineContext;
pub use self::frames::Textures;
use crate::base::{Error, Result};
use crate::video::channel::FrameSender;
use crate::video::options::Options;

const TEXTURES: &str = "video/x-raw(memory:GLMemory)";
const DRAWABLE: &str = "video/x-raw(memory:GLMemory),format=RGBA,texture-target=2D";

/// The GL of one pipeline. A pipeline that has no GL elements loads nothing for it.
#[derive(Clone, Default)]
pub struct PipelineGl(Arc<OnceLock<Result<PipelineContext>>>);

impl PipelineGl {
    /// For a description that names GL elements. A source among them would ask only after it has
    /// settled its caps with us.
    pub fn start(&self, options: &Options, sender: &FrameSender) -> Result<()> {
        self.open(options, sender).map(drop)
    }

    /// Answers an element that asks for a GL display. Left unanswered, it would look for a desktop,
    /// and then open a card.
    pub fn offer_display(&self, request: &NeedContext, options: &Options, sender: &FrameSender) {
        let asker = request.src().and_then(|source| source.downcast_ref::<gst::Element>());
        let Some(asker) = asker.filter(|_| request.context_type() == "gst.gl.GLDisplay") else {
            return;
        };
        // Some hardware decoders ask in case there is one, and a plain video must not load it.
        let is_hardware = asker.metadata("klass").is_some_and(|class| class.contains("Hardware"));
        if is_hardware && self.context().is_none() {
            return;
        }
        let display = match self.open(options, sender) {
            Ok(context) => Some(context.gl.display()),
            Err(error) => {
                sender.finish(Err(error));
                context::dead_end()
            }
        };
        if let Some(display) = display {
            let mut answer = gst::Context::new(request.context_type(), true);
            answer.make_mut().set_gl_display(&display);
            asker.set_context(&answer);
        }
    }

    fn open(&self, options: &Options, sender: &FrameSender) -> Result<&PipelineContext> {
        self.0.get_or_init(|| PipelineContext::open(options, sender)).as_ref().map_err(Error::clone)
    }

    fn context(&self) -> Option<&PipelineContext> {
        self.0.get()?.as_ref().ok()
    }

    /// For the input of a `glupload`, which is set up before anyone knows what will run it.
    pub fn protect_uploader(&self, input: &gst::Pad) {
        let this = self.clone();
        let answers = gst::PadProbeType::QUERY_DOWNSTREAM | gst::PadProbeType::PULL;
        input.add_probe(answers, move |_, info| {
            if let Some(gst::QueryViewMut::Caps(query)) =
                info.query_mut().map(|query| query.view_mut())
                && this.is_software()
            {
                software::offer_no_dma_bufs(query);
            }
            gst::PadProbeReturn::Ok
        });
        let this = self.clone();
        input.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
            let buffer = info.buffer_mut().filter(|_| this.is_software());
            if let Some(Err(error)) = buffer.map(software::copy_to_memory) {
                info.flow_res = Err(error);
                return gst::PadProbeReturn::Handled;
            }
            gst::PadProbeReturn::Ok
        });
    }

    fn is_software(&self) -> bool {
        self.context().is_some_and(|context| context.is_software)
    }

    /// Asks for textures, where an element could also download them. Returns false if it has none.
    pub fn answer(&self, query: &mut gst::query::Caps) -> bool {
        let Some(offered) = query.filter().filter(|_| self.context().is_some()) else {
            return false;
        };
        // What is not RGBA yet gets a converter of ours.
        let best_first = gst::Caps::from_iter([DRAWABLE, TEXTURES].map(parsed));
        let common = best_first.intersect_with_mode(offered, gst::CapsIntersectMode::First);
        if !common.is_empty() {
            query.set_result(&common);
        }
        !common.is_empty()
    }

    /// What our pad takes behind a `glcolorconvert`, for a stream of textures.
    pub fn drawable_caps(&self, stream: &gst::Caps) -> Option<gst::Caps> {
        self.context()?;
        stream.features(0)?.contains("memory:GLMemory").then(|| parsed(DRAWABLE))
    }

    /// `None` for a pipeline without GL.
    pub fn textures(&self, sender: &FrameSender) -> Result<Option<Textures>> {
        self.context().map(|context| Textures::new(context.clone(), sender.clone())).transpose()
    }
}

/// What to say of an error from a GL element. Such an element reports a missing file or a faulty
/// shader, and the media is not to blame.
pub fn explain(error: &gst::message::Error) -> Option<Error> {
    let factory = error.src()?.downcast_ref::<gst::Element>()?.factory()?;
    factory.plugin_name().filter(|plugin| plugin == "opengl")?;
    let (message, details) = (error.error().to_string(), error.debug().unwrap_or_default());
    // The first line of the details is a place in GStreamer's source.
    let file = details.lines().find_map(|line| line.strip_prefix("File: "));
    let words = Vec::from_iter(message.split_whitespace()).join(" ");
    let fault = Error::new(format_args!("{} fails: {words}", factory.name()));
    Some(match file {
        Some(file) => fault.in_file(file).remedy("give it the whole path of an RGB or RGBA PNG"),
        None if factory.name() == "glshader" => fault.remedy("write the shader in GLSL ES 1.00"),
        None => fault.remedy("look at its properties with gst-inspect-1.0"),
    })
}

fn parsed(caps: &str) -> gst::Caps {
    caps.parse().unwrap_or_else(|_| gst::Caps::new_empty())
}
