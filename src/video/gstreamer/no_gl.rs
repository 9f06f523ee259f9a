//! Takes the place of the support for GL elements in builds without it.

use std::sync::Arc;

use gst_video::VideoInfo;

use super::loans::Loans;
use crate::base::frame::{Encoding, VideoFrame};
use crate::base::os::is_on_desktop;
use crate::base::{Error, Result};
use crate::video::channel::FrameSender;
use crate::video::options::Options;

#[derive(Default)]
pub struct PipelineGl {}

pub enum Textures {}

pub fn explain(_: &gst::message::Error) -> Option<Error> {
    None
}

impl PipelineGl {
    /// On a desktop the elements find a display by themselves. Elsewhere they would open a card.
    pub fn start(&self, _: &Options, _: &FrameSender) -> Result<()> {
        if is_on_desktop() {
            return Ok(());
        }
        Err(Error::new("this build of bootplay runs no GL elements")
            .remedy("take them out of the pipeline, or use a build with the gl-elements feature"))
    }

    pub fn offer_display(&self, _: &gst::message::NeedContext, _: &Options, _: &FrameSender) {}

    pub fn protect_uploader(&self, _: &gst::Pad) {}

    pub fn answer(&self, _: &mut gst::query::Caps) -> bool {
        false
    }

    pub fn drawable_caps(&self, _: &gst::Caps) -> Option<gst::Caps> {
        None
    }

    pub fn textures(&self, _: &FrameSender) -> Result<Option<Textures>> {
        Ok(None)
    }
}

impl Textures {
    pub fn share(
        &mut self,
        _: &gst::Buffer,
        _: &VideoInfo,
        _: Encoding,
        _: &Loans,
    ) -> Option<Arc<dyn VideoFrame>> {
        match *self {}
    }

    pub fn guard(&self, _: Arc<dyn VideoFrame>) -> Arc<dyn VideoFrame> {
        match *self {}
    }
}
