//! Is built as `gstvaapidecodebin.c` is: a bin that asks GStreamer for a `queue` to put behind its
//! decoder, here the stand-in for `va`'s. Unlike the real plugin this offers no other decoder, so the
//! player has no choice to leave to `decodebin`.

use gst::glib;
use gst::prelude::*;
use gst::subclass::ElementMetadata;
use gst::subclass::prelude::*;

use crate::{decoder, va};

#[derive(Default)]
struct Assembler;

glib::wrapper! {
    struct DecodeBin(ObjectSubclass<Assembler>) @extends gst::Bin, gst::Element, gst::Object;
}

#[glib::object_subclass]
impl ObjectSubclass for Assembler {
    const NAME: &str = "StandInDecodeBin";
    type Type = DecodeBin;
    type ParentType = gst::Bin;
}

impl ObjectImpl for Assembler {
    /// The real one also aborts the process if there is no `queue`.
    fn constructed(&self) {
        self.parent_constructed();
        let (decoder, queue) =
            (decoder::new(), gst::ElementFactory::make("queue").build().unwrap());
        queue.set_property("max-size-buffers", 1u32);
        self.obj().add_many([&decoder, &queue]).unwrap();
        decoder.link(&queue).unwrap();
        for (element, name) in [(decoder, "sink"), (queue, "src")] {
            let pad = gst::GhostPad::with_target(&element.static_pad(name).unwrap()).unwrap();
            self.obj().add_pad(&pad).unwrap();
        }
    }
}

impl GstObjectImpl for Assembler {}

impl BinImpl for Assembler {}

impl ElementImpl for Assembler {
    fn metadata() -> Option<&'static ElementMetadata> {
        Some(decoder::metadata("vaapidecodebin"))
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        decoder::pad_templates()
    }
}

fn start(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    decoder::adopt(va::HABITS);
    let rank = gst::Rank::PRIMARY + 2;
    gst::Element::register(Some(plugin), "vaapidecodebin", rank, DecodeBin::static_type())
}

gst::plugin_define!(vaapi, "A stand-in", start, "1", "MIT/X11", "bootplay", "bootplay", "bootplay");
