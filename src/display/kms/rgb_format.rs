//! The format in which a screen's drawn pictures are scanned out.

use std::io;

use super::crtc::Crtc;
use super::dumb::RgbDumb;
use crate::render::cpu::Format;

/// Settled with the first buffer.
#[derive(Default)]
pub struct RgbFormat(Option<Format>);

impl RgbFormat {
    pub fn get(&mut self, crtc: &Crtc) -> io::Result<Format> {
        self.0.map_or_else(|| self.allocate(crtc).map(|buffer| buffer.format), Ok)
    }

    /// Takes the best format that the primary plane is wired for. Some controllers blank the panel
    /// to change it, and there a lesser one that needs no mode set is better.
    pub fn allocate(&mut self, crtc: &Crtc) -> io::Result<RgbDumb> {
        let allocate = |format| RgbDumb::new(&crtc.card, crtc.size(), format);
        if let Some(format) = self.0 {
            return allocate(format);
        }
        let listed = crtc.primary().map(|(_, plane)| plane.info.formats()).unwrap_or_default();
        let is_listed = |format: &Format| listed.contains(&format.pixel_format().fourcc);
        let formats: Vec<_> = Format::ALL.into_iter().filter(is_listed).collect();
        let tested = |format: &Format| {
            let buffer = allocate(*format).ok()?;
            crtc.accepts(&crtc.plain(buffer.framebuffer())).then_some(buffer)
        };
        let has_choice = formats.len() > 1 && crtc.is_atomic();
        let accepted = if has_choice { formats.iter().find_map(tested) } else { None };
        let buffer = match accepted {
            Some(buffer) => buffer,
            None => allocate(*formats.first().unwrap_or(&Format::Xrgb8888))?,
        };
        self.0 = Some(buffer.format);
        Ok(buffer)
    }
}
