//! What the elements and pads of one pipeline share.

use std::sync::{Arc, OnceLock};

use gst::prelude::*;

use super::allocator::Shortage;
use super::caps::field;
use super::dma_buf::DmaBufPool;
use super::gl::PipelineGl;
use super::loans::Loans;
use super::matroska::MatroskaTimes;
use super::negotiate::Preferences;
use super::relay::Relay;
use super::stream_colours::StreamColours;
use crate::video::channel::FrameSender;
use crate::video::fault::Culprit;
use crate::video::options::Attempt;

pub struct Pass {
    pub attempt: Attempt,
    pub sender: FrameSender,
    pub colours: Arc<StreamColours>,
    pub dma_bufs: Arc<DmaBufPool>,
    pub loans: Arc<Loans>,
    pub gl: PipelineGl,
    pub matroska: Arc<MatroskaTimes>,
    pub relay: Arc<Relay>,
    pub shortage: Shortage,
    /// Set if the container says that they are square, which libav takes for no statement at all.
    pub pixel_shape: OnceLock<gst::Fraction>,
    /// In memory, and uncopied.
    preferences: [OnceLock<Preferences>; 2],
}

impl Pass {
    pub fn new(attempt: &Attempt, sender: &FrameSender) -> Self {
        Self {
            attempt: attempt.clone(),
            sender: sender.clone(),
            colours: Arc::default(),
            dma_bufs: Arc::default(),
            loans: Arc::default(),
            gl: PipelineGl::default(),
            matroska: Arc::default(),
            relay: Arc::default(),
            shortage: Shortage::default(),
            pixel_shape: OnceLock::new(),
            preferences: Default::default(),
        }
    }

    /// For a demuxer's pad whose shape of pixels is the container's own. Matroska's default is square.
    pub fn heed_square_pixels(&self, pad: &gst::Pad) {
        let square = gst::Fraction::from_integer(1);
        let shape = pad.current_caps().and_then(|caps| field(&caps, "pixel-aspect-ratio"));
        if shape.is_none_or(|shape: gst::Fraction| shape == square) {
            self.pixel_shape.get_or_init(|| square);
        }
    }

    pub fn blame_sound(&self) {
        let is_built_in = self.sender.stream_info().sound_is_built_in;
        self.sender.blame(Culprit::of_sound(is_built_in, &self.attempt.options));
    }

    /// `is_direct` is for an element that has nothing between itself and our sink.
    pub fn preferences(&self, is_direct: bool) -> &Preferences {
        let options = &self.attempt.options;
        self.preferences[usize::from(is_direct)].get_or_init(|| {
            // A GPU that does not start is given up in time for this not to count as a stall.
            self.sender.made_progress();
            let shown = options.output.formats(options.stall_timeout.mul_f32(0.8));
            self.sender.made_progress();
            Preferences::new(if is_direct && options.may_use_dma_bufs { &shown } else { &[] })
        })
    }
}
