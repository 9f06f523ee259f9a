//! A decoder that ranks as hardware and a demuxer, which need no device. They are there to crash.

use std::sync::LazyLock;

use gst::glib;
use gst::prelude::*;
use gst::subclass::ElementMetadata;
use gst::subclass::prelude::*;

use crate::crash;
use crate::decoder::{self, Habits};

const HABITS: Habits = Habits {
    name: "brittledec",
    class: "Codec/Decoder/Video/Hardware",
    input: "video/x-h264",
    output: "video/x-raw, format=NV12",
    negotiate: |_, _| "video/x-raw, format=NV12".parse().ok(),
    allocate: |_, length| gst::Memory::with_size(length),
};

/// It claims Matroska and AVI, and can do nothing but crash on them.
#[derive(Default)]
struct Pretender;

glib::wrapper! {
    struct Demuxer(ObjectSubclass<Pretender>) @extends gst::Element, gst::Object;
}

#[glib::object_subclass]
impl ObjectSubclass for Pretender {
    const NAME: &str = "StandInDemuxer";
    type Type = Demuxer;
    type ParentType = gst::Element;
}

impl ObjectImpl for Pretender {
    fn constructed(&self) {
        self.parent_constructed();
        let input =
            gst::Pad::builder_from_template(&Self::pad_templates()[0]).chain_function(|_, _, _| {
                crash::if_told_to("demux");
                Err(gst::FlowError::Error)
            });
        self.obj().add_pad(&input.build()).unwrap();
    }
}

impl GstObjectImpl for Pretender {}

impl ElementImpl for Pretender {
    fn metadata() -> Option<&'static ElementMetadata> {
        static METADATA: LazyLock<ElementMetadata> = LazyLock::new(|| {
            ElementMetadata::new("brittledemux", "Codec/Demuxer", "A stand-in", "bootplay")
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        let (taken, any) =
            ("video/x-matroska; video/x-msvideo".parse().unwrap(), gst::Caps::new_any());
        let input = gst::PadTemplate::new(
            "sink",
            gst::PadDirection::Sink,
            gst::PadPresence::Always,
            &taken,
        );
        let output = gst::PadTemplate::new(
            "video_%u",
            gst::PadDirection::Src,
            gst::PadPresence::Sometimes,
            &any,
        );
        vec![input.unwrap(), output.unwrap()].leak()
    }
}

fn start(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    crash::if_told_to("load");
    gst::Element::register(
        Some(plugin),
        "brittledemux",
        gst::Rank::PRIMARY + 1,
        Demuxer::static_type(),
    )?;
    decoder::register(plugin, HABITS)
}

gst::plugin_define!(
    brittle,
    "A stand-in",
    start,
    "1",
    "MIT/X11",
    "bootplay",
    "bootplay",
    "bootplay"
);
