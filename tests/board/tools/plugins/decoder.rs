//! What all the stand-in elements share: they reorder pictures, paint them and drain.

use std::sync::{Mutex, OnceLock};

use gst::glib;
use gst::prelude::*;
use gst::subclass::ElementMetadata;
use gst_video::prelude::*;
use gst_video::subclass::prelude::*;
use gst_video::video_codec_state::Readable;
use gst_video::{VideoCodecFrame, VideoCodecState, VideoFormat, VideoFrameFlags, VideoMeta};

use crate::crash;
use crate::test_card::TestCard;

/// More than the tests' encoders reorder.
const HELD: usize = 4;
/// Rows are padded, so only a reader that heeds the buffer's own layout gets the picture right.
const ALIGNMENT: usize = 256;

/// What sets one decoder apart.
pub struct Habits {
    pub name: &'static str,
    pub class: &'static str,
    pub input: &'static str,
    pub output: &'static str,
    /// From its source pad and its input's caps: those of its pictures, without their size.
    pub negotiate: fn(&gst::Pad, &gst::CapsRef) -> Option<gst::Caps>,
    /// Memory of a length, for pictures that have these caps.
    pub allocate: fn(&gst::CapsRef, usize) -> gst::Memory,
}

/// A board has one of these decoders at a time.
static HABITS: OnceLock<Habits> = OnceLock::new();

#[derive(Default)]
struct Painter {
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    input: Option<VideoCodecState<'static, Readable>>,
    /// The next picture, once the output is settled.
    card: Option<TestCard>,
}

glib::wrapper! {
    struct Decoder(ObjectSubclass<Painter>)
        @extends gst_video::VideoDecoder, gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin, habits: Habits) -> Result<(), glib::BoolError> {
    let name = adopt(habits).name;
    gst::Element::register(Some(plugin), name, gst::Rank::PRIMARY + 1, Decoder::static_type())
}

pub fn adopt(habits: Habits) -> &'static Habits {
    HABITS.get_or_init(|| habits)
}

pub fn new() -> gst::Element {
    glib::Object::new::<Decoder>().upcast()
}

#[glib::object_subclass]
impl ObjectSubclass for Painter {
    const NAME: &str = "StandInDecoder";
    type Type = Decoder;
    type ParentType = gst_video::VideoDecoder;
}

impl ObjectImpl for Painter {}

impl GstObjectImpl for Painter {}

impl ElementImpl for Painter {
    fn metadata() -> Option<&'static ElementMetadata> {
        Some(metadata(HABITS.wait().name))
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        pad_templates()
    }
}

/// GStreamer asks for this, and for the templates, only once for each class.
pub fn metadata(name: &str) -> &'static ElementMetadata {
    Box::leak(Box::new(ElementMetadata::new(name, HABITS.wait().class, "A stand-in", "bootplay")))
}

pub fn pad_templates() -> &'static [gst::PadTemplate] {
    let template = |name, direction, caps: &str| {
        let caps = caps.parse().unwrap();
        gst::PadTemplate::new(name, direction, gst::PadPresence::Always, &caps).unwrap()
    };
    let input = template("sink", gst::PadDirection::Sink, HABITS.wait().input);
    vec![input, template("src", gst::PadDirection::Src, HABITS.wait().output)].leak()
}

impl VideoDecoderImpl for Painter {
    fn start(&self) -> Result<(), gst::ErrorMessage> {
        crash::if_told_to("start");
        self.parent_start()
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        crash::if_told_to("stop");
        self.parent_stop()
    }

    fn set_format(
        &self,
        input: &VideoCodecState<'static, Readable>,
    ) -> Result<(), gst::LoggableError> {
        self.state.lock().unwrap().input = Some(input.clone());
        Ok(())
    }

    fn handle_frame(&self, frame: VideoCodecFrame) -> Result<gst::FlowSuccess, gst::FlowError> {
        crash::if_told_to("stream");
        drop(frame);
        self.give_all_but(HELD)
    }

    fn finish(&self) -> Result<gst::FlowSuccess, gst::FlowError> {
        self.give_all_but(0)
    }

    fn drain(&self) -> Result<gst::FlowSuccess, gst::FlowError> {
        self.give_all_but(0)
    }

    /// It has its own memory, and like the real ones needs a peer that takes any layout.
    fn decide_allocation(
        &self,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        if query.find_allocation_meta::<VideoMeta>().is_none() {
            return Err(gst::loggable_error!(gst::CAT_RUST, "its peer takes no VideoMeta"));
        }
        // The base class insists on a pool in the first place, where a peer may have left a blank.
        for _ in 0..query.allocation_pools().count() {
            query.remove_nth_allocation_pool(0);
        }
        query.add_allocation_pool(Some(&gst::BufferPool::new()), 0, 0, 0);
        Ok(())
    }
}

impl Painter {
    fn give_all_but(&self, count: usize) -> Result<gst::FlowSuccess, gst::FlowError> {
        let element = self.obj();
        while element.frames().len() > count {
            let card = self.next_card().ok_or(gst::FlowError::NotNegotiated)?;
            let mut frame = element.frames().into_iter().min_by_key(VideoCodecFrame::pts).unwrap();
            frame.set_output_buffer(self.paint(card));
            element.finish_frame(frame)?;
        }
        Ok(gst::FlowSuccess::Ok)
    }

    fn next_card(&self) -> Option<TestCard> {
        let mut state = self.state.lock().unwrap();
        let card = state.card.or_else(|| self.settle_output(state.input.as_ref()?))?;
        state.card = Some(TestCard { number: card.number.wrapping_add(1), ..card });
        Some(card)
    }

    fn settle_output(&self, input: &VideoCodecState<Readable>) -> Option<TestCard> {
        let (element, info) = (self.obj(), input.info());
        let (width, height) = (info.width(), info.height());
        let mut caps = (HABITS.wait().negotiate)(element.src_pad(), input.caps()?)?;
        let mut output =
            element.set_output_state(VideoFormat::Nv12, width, height, Some(input)).ok()?;
        // With no colours at its input, GStreamer has guessed them from the size.
        let general = output.info().to_caps().unwrap();
        for (field, value) in general.structure(0)?.iter().filter(|(field, _)| *field != "format") {
            caps.make_mut().set_value(field, value.clone());
        }
        output.set_caps(&caps);
        element.negotiate(output).ok()?;
        Some(TestCard { width, height, number: 0 })
    }

    fn paint(&self, card: TestCard) -> gst::Buffer {
        let (stride, height) = ((card.width as usize).next_multiple_of(ALIGNMENT), card.height);
        let chroma_start = stride * (height as usize).next_multiple_of(16);
        let caps = self.obj().src_pad().current_caps().unwrap();
        let mut memory = (HABITS.wait().allocate)(&caps, chroma_start * 3 / 2);
        let mut bytes = memory.get_mut().unwrap().map_writable().unwrap();
        for (x, y) in (0..height).flat_map(|y| (0..card.width).map(move |x| (x, y))) {
            let sample = card.at(x, y);
            let (x, y) = (x as usize, y as usize);
            bytes[y * stride + x] = sample[0];
            bytes[chroma_start + y / 2 * stride + x] = sample[1 + x % 2];
        }
        drop(bytes);
        let mut buffer = gst::Buffer::new();
        let writable = buffer.get_mut().unwrap();
        writable.append_memory(memory);
        let (flags, format) = (VideoFrameFlags::empty(), VideoFormat::Nv12);
        let (offsets, strides) = ([0, chroma_start], [stride as i32; 2]);
        VideoMeta::add_full(writable, flags, format, card.width, height, &offsets, &strides)
            .unwrap();
        buffer
    }
}
