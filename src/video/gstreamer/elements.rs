//! Makes the elements that we add to a pipeline.

use gst::prelude::*;

use super::loader::plugins;
use crate::error::{Context, Error, Result};

/// An element of one of the packages that every installation should have.
pub fn make(factory: &str, plugins: &[&str]) -> Result<gst::Element> {
    plugins::load_for_element(factory, plugins);
    gst::ElementFactory::make(factory).build().map_err(|_| {
        Error::new(format_args!("GStreamer has no element {factory}"))
            .remedy("install gstreamer1.0-plugins-base")
    })
}

pub fn make_app<T: IsA<gst::Element>>(factory: &str) -> Result<T> {
    let element = make(factory, &["app"])?.dynamic_cast();
    element.map_err(|_| Error::new(format_args!("{factory} is not GStreamer's own")))
}

/// For elements that were chosen for the stream, where checking caps would only take time.
pub fn link(from: &gst::Element, output: &str, to: &gst::Element, input: &str) -> Result<()> {
    let linked = from.link_pads_full(Some(output), to, Some(input), gst::PadLinkCheck::empty());
    linked.context("cannot link the pipeline")
}
