//! A display in memory, which does all the work that a real one would get.

use super::buffers::{Buffers, Memory};
use super::{Display, Kind};
use crate::base::frame::OutputCaps;
use crate::base::{Pixel, Result, Rotation, Size};
use crate::config::RendererChoice;
use crate::render::cpu::Target;
use crate::render::scene::View;
use crate::render::{LazyGl, Renderer};

const DEFAULT_SIZE: Size = Size::new(1920, 1080);

pub struct Headless {
    size: Size,
    buffers: Buffers<Vec<Pixel>>,
    gl: LazyGl,
}

impl Memory for Vec<Pixel> {
    fn target(&mut self, size: Size) -> Target<'_> {
        Target::of_pixels(self, size)
    }
}

impl Headless {
    pub fn new(size: Option<Size>, renderer: RendererChoice) -> Self {
        let size = size.unwrap_or(DEFAULT_SIZE);
        Self { size, buffers: Buffers::new(), gl: LazyGl::new(renderer, Box::new(|| Ok(None))) }
    }
}

impl Display for Headless {
    fn kind(&self) -> Kind {
        Kind::Headless
    }

    fn show(&mut self, view: &View<'_>) -> Result<Option<Renderer>> {
        let scene = view.scene(self.size, Rotation::None);
        if self.gl.try_draw(&scene, |gl| gl.draw_off_screen(&scene)) {
            self.buffers.free();
            return Ok(Some(Renderer::Gl));
        }
        if !scene.main.picture.is_readable() {
            return Ok(None);
        }
        std::hint::black_box(self.buffers.draw(scene, || Ok(vec![0; self.size.area()]))?);
        Ok(Some(Renderer::Cpu))
    }

    fn output_caps(&mut self, _: bool) -> OutputCaps {
        OutputCaps::of_screen(Vec::new(), Some(self.gl.start()))
    }
}
