//! Makes the elements that we add to a pipeline.

use gst::prelude::*;
use gst_app::AppSrc;

use super::loader::{element_filter, plugins};
use crate::base::crash::{self, Culprit};
use crate::base::startup::dylib;
use crate::base::{Error, Result, memory};

/// An element of one of the packages that every installation should have.
pub fn make(factory: &str, plugins: &[&str]) -> Result<gst::Element> {
    crash::require_not_barred(&Culprit::Element(factory.to_owned()))?;
    plugins::load(plugins);
    element_filter::release(|name| name == factory);
    gst::ElementFactory::make(factory).build().map_err(|_| {
        Error::new(format_args!("GStreamer has no element {factory}"))
            .remedy(remedy_for_a_basic_element())
    })
}

/// A plugin that finds no room to load looks like one that is missing.
pub fn remedy_for_a_basic_element() -> &'static str {
    match memory::is_capped() {
        true => "allow it more memory, or install gstreamer1.0-plugins-base",
        false => "install gstreamer1.0-plugins-base",
    }
}

pub fn make_app_source() -> Result<AppSrc> {
    let element = make("appsrc", &["app"])?;
    dylib::load(c"libgstapp-1.0.so.0")?;
    element.downcast().map_err(|_| Error::new("appsrc is not GStreamer's own"))
}

/// With the pipeline itself, which may be a `playbin`.
pub fn elements_of(pipeline: &gst::Pipeline) -> impl Iterator<Item = gst::Element> + use<> {
    [pipeline.clone().upcast()].into_iter().chain(pipeline.iterate_recurse().into_iter().flatten())
}

/// What a playbin has in these properties, which is not yet among its elements.
pub fn playbin_parts(element: &gst::Element, keys: [&str; 2]) -> Vec<gst::Element> {
    let is_playbin = element.factory().is_some_and(|factory| factory.name().starts_with("playbin"));
    let keys = keys.into_iter().filter(|_| is_playbin);
    keys.filter_map(|key| element.property::<Option<gst::Element>>(key)).collect()
}

/// Whether it is part of another element, and not one that a description names.
pub fn is_nested(element: &gst::Element) -> bool {
    let parent = element.parent().and_downcast::<gst::Element>().and_then(|bin| bin.factory());
    parent.is_some_and(|factory| !["pipeline", "bin"].contains(&factory.name().as_str()))
}
