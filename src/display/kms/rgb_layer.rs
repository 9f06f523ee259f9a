//! What the processor draws for a video on a plane: the background around it, and text.

use std::rc::Rc;

use super::dumb::RgbDumb;
use super::framebuffer::Framebuffer;
use crate::base::{Pixel, Rect};
use crate::display::buffers::Memory;
use crate::render::cpu::Cpu;
use crate::render::scene::{Layer, changed_labels};

/// One plane's contents. It takes a second buffer when its text first changes, and never a third.
pub struct RgbLayer {
    /// On the screen.
    pub area: Rect,
    /// What lies under the text, and a transparent window in that. With `None` it is as new memory
    /// is, black or transparent, which is then spared being touched.
    ground: Option<(Pixel, Rect)>,
    /// Each with the text that it holds.
    buffers: Vec<(RgbDumb, Vec<Layer>)>,
    cpu: Cpu,
}

impl RgbLayer {
    pub fn new(area: Rect, ground: Option<(Pixel, Rect)>) -> Self {
        Self { area, ground, buffers: Vec::new(), cpu: Cpu::default() }
    }

    /// Draws only what differs, and never into the buffer that is on screen.
    pub fn showing(
        &mut self,
        labels: &[Layer],
        allocate: impl FnOnce() -> Option<RgbDumb>,
    ) -> Option<Rc<Framebuffer>> {
        let ready = self.buffers.iter().position(|(_, held)| held == labels);
        let is_off_screen = |(it, _): &(RgbDumb, _)| Rc::strong_count(&it.framebuffer) == 1;
        let known = ready.or_else(|| self.buffers.iter().position(is_off_screen));
        let (buffer, held) = match known {
            Some(index) => &mut self.buffers[index],
            None => {
                self.buffers.push((allocate()?, Vec::new()));
                self.buffers.last_mut()?
            }
        };
        let stale = match known.is_none() && self.ground.is_some() {
            true => self.area,
            false => changed_labels(held, labels).intersection(self.area),
        };
        let (ground, target) = (self.ground.unwrap_or_default(), buffer.target(self.area.size()));
        self.cpu.draw_labels(labels, ground, stale, (self.area, target));
        *held = labels.to_vec();
        Some(buffer.framebuffer.clone())
    }
}
