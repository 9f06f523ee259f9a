//! The pads at which a description's chains end, and what can be told of one before it flows.

use std::collections::HashSet;

use gst::prelude::*;

use super::caps::media_type;
use super::elements::{elements_of, is_nested, playbin_parts};
use crate::video::description::{Description, PLAYBIN_SINKS};

/// Those that stand for sinks come first, in the order in which they are written.
pub fn find(pipeline: &gst::Pipeline, description: &Description) -> Vec<gst::Pad> {
    let named = description.outlets.iter().filter_map(|name| pipeline.by_name(name));
    let in_playbins = elements_of(pipeline).flat_map(|it| playbin_parts(&it, PLAYBIN_SINKS));
    let for_sinks = named.chain(in_playbins).filter_map(|element| element.static_pad("src"));
    let mut seen = HashSet::new();
    for_sinks.chain(loose_ends(pipeline)).filter(|pad| seen.insert(pad.clone())).collect()
}

/// The ends of chains that have no sink. A pad inside a bin such as `decodebin` is that bin's to link.
fn loose_ends(pipeline: &gst::Pipeline) -> impl Iterator<Item = gst::Pad> + use<> {
    let named = elements_of(pipeline).filter(|element| !is_nested(element));
    named.flat_map(|element| element.src_pads()).filter(|pad| !pad.is_linked())
}

/// Whether a stream of this media type is on its way.
pub fn will_carry(outlet: &gst::Pad, kind: &str) -> bool {
    is_fed(outlet) && media_type(&outlet.query_caps(None)) == kind
}

/// Whether its chain is meant for pictures, and has not been linked to any.
pub fn lacks_pictures(outlet: &gst::Pad, description: &Description) -> bool {
    if is_fed(outlet) {
        return false;
    }
    let caps = outlet.query_caps(None);
    // A caps filter behind a decodebin is made only when that link succeeds.
    media_type(&caps) == "video/x-raw"
        || (caps.is_any() && description.text.contains("video/x-raw"))
}

/// A chain that waits for a demuxer's or a decodebin's pad may never get one.
fn is_fed(outlet: &gst::Pad) -> bool {
    // A description can link its elements in a ring.
    let (mut outputs, mut seen) = (vec![outlet.clone()], HashSet::new());
    while let Some(output) = outputs.pop() {
        let Some(element) = output.parent_element().filter(|it| seen.insert(it.clone())) else {
            continue;
        };
        let inputs = element.sink_pads();
        if output.has_current_caps() || inputs.is_empty() {
            return true;
        }
        outputs.extend(inputs.iter().filter_map(gst::Pad::peer));
    }
    false
}
