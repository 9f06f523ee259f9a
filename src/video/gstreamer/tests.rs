//! Hardware decoders are stood in for by an element that fails, and by openh264, which like the
//! Raspberry Pi 4's takes only byte-stream.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use gst::glib;
use gst::prelude::*;
use gst::subclass::ElementMetadata;
use gst::subclass::prelude::*;

use crate::formats::animation::{Content, Part};
use crate::formats::blob::Blob;

static BUFFERS_OFFERED: AtomicUsize = AtomicUsize::new(0);

#[derive(Default)]
struct Broken;

glib::wrapper! {
    struct BrokenDecoder(ObjectSubclass<Broken>) @extends gst::Element, gst::Object;
}

#[glib::object_subclass]
impl ObjectSubclass for Broken {
    const NAME: &str = "BrokenDecoder";
    type Type = BrokenDecoder;
    type ParentType = gst::Element;
}

impl ObjectImpl for Broken {
    fn constructed(&self) {
        self.parent_constructed();
        let pad = |index: usize| gst::Pad::builder_from_template(&Self::pad_templates()[index]);
        let fault =
            gst::message::Error::builder(gst::StreamError::Decode, "the hardware has failed");
        let fault = fault.src(&*self.obj()).build();
        let sink = pad(0).event_function(|_, _, _| true).chain_function(move |pad, _, _| {
            let _ = pad.parent_element().unwrap().post_message(fault.clone());
            BUFFERS_OFFERED.fetch_add(1, Ordering::Relaxed);
            Err(gst::FlowError::Error)
        });
        self.obj().add_pad(&sink.build()).unwrap();
        self.obj().add_pad(&pad(1).build()).unwrap();
    }
}

impl GstObjectImpl for Broken {}

impl ElementImpl for Broken {
    fn metadata() -> Option<&'static ElementMetadata> {
        static METADATA: LazyLock<ElementMetadata> = LazyLock::new(|| {
            ElementMetadata::new("Broken", "Codec/Decoder/Video/Hardware", "Fails", "bootplay")
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: LazyLock<[gst::PadTemplate; 2]> = LazyLock::new(|| {
            let template = |name, direction, media_type| {
                let caps = gst::Caps::new_empty_simple(media_type);
                gst::PadTemplate::new(name, direction, gst::PadPresence::Always, &caps).unwrap()
            };
            [
                template("sink", gst::PadDirection::Sink, "video/x-h264"),
                template("src", gst::PadDirection::Src, "video/x-raw"),
            ]
        });
        &*TEMPLATES
    }
}

#[test]
fn a_hardware_decoder_comes_first_whatever_its_rank_and_software_takes_over_when_it_fails() {
    let demo = Blob::file(concat!(env!("CARGO_MANIFEST_DIR"), "/media/demo.mp4").as_ref());
    let demo = Part::plain("demo", Content::Video(demo), 30.0);
    let without = crate::video::survey(&demo).unwrap();
    gst::Element::register(None, "brokendec", gst::Rank::NONE, BrokenDecoder::static_type())
        .unwrap();
    let with = crate::video::survey(&demo).unwrap();
    assert!(BUFFERS_OFFERED.load(Ordering::Relaxed) > 0);
    assert_eq!((with.frames, with.hardware), (without.frames, false));
    assert!(with.fallback.unwrap().cause.contains("brokendec failed"));
    a_parser_goes_before_hardware_that_takes_only_byte_stream(&demo, without.frames);
}

/// In the same test, as the registry is the process's. It outranks the broken one.
fn a_parser_goes_before_hardware_that_takes_only_byte_stream(video: &Part, frames: usize) {
    let openh264 = gst::ElementFactory::find("openh264dec").unwrap().load().unwrap();
    let class = openh264.element_type();
    gst::Element::register(None, "v4l2h264dec", gst::Rank::MARGINAL, class).unwrap();
    let assert_decodes = || {
        let it = crate::video::survey(video).unwrap();
        assert_eq!((&*it.decoder, it.hardware, it.frames), ("v4l2h264dec", true, frames));
    };
    // With two to choose from decodebin plugs it, and with one we do.
    assert_decodes();
    gst::Registry::get().remove_feature(&gst::ElementFactory::find("brokendec").unwrap());
    assert_decodes();
}
