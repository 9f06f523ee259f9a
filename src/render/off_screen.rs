//! Draws scenes into a bitmap with either renderer, for pictures that go to a file.

use super::cpu::Cpu;
use super::gl::Gl;
use super::scene::Scene;
use crate::base::frame::{GpuCaps, GpuState, OutputCaps};
use crate::base::{Bitmap, Error, Result};
use crate::config::RendererChoice;

#[derive(Default)]
pub struct OffScreen {
    cpu: Cpu,
    gl: Option<Gl>,
    bitmap: Bitmap,
    drawn: Option<Scene>,
}

impl OffScreen {
    /// Only `gl` is not `cpu`: reading a picture back costs more than the GPU saves.
    pub fn new(choice: RendererChoice) -> Result<Self> {
        let gl = (choice == RendererChoice::Gl).then(|| Gl::open(None)).transpose();
        Ok(Self { gl: gl.map_err(|it| it.remedy("use --renderer cpu"))?, ..Self::default() })
    }

    /// It takes a pipeline's textures, but no DMA-BUFs, so that a machine's decoder changes nothing.
    pub fn output_caps(&self) -> OutputCaps {
        let Some(gl) = &self.gl else { return OutputCaps::default() };
        let gpu = GpuCaps::default();
        gpu.publish(GpuState::Ready(Vec::new(), gl.shared_context()));
        OutputCaps::of_screen(Vec::new(), Some(gpu))
    }

    pub fn draw(&mut self, scene: Scene) -> Result<&Bitmap> {
        let old = self.drawn.take();
        if self.bitmap.size != scene.size {
            self.bitmap = Bitmap::transparent(scene.size)?;
        }
        if let Some(gl) = &mut self.gl
            && gl.can_draw(&scene)
        {
            gl.draw_into(&mut self.bitmap, &scene)?;
            return Ok(&self.bitmap);
        }
        if !scene.main.picture.is_readable() {
            return Err(Error::new("GL cannot draw the picture").remedy("use --renderer cpu"));
        }
        if self.gl.take().is_some() {
            let error =
                Error::new("the cpu renderer draws the rest, as GL does not take a picture");
            log::warn!("{}", error.remedy("make the media smaller, or use --renderer cpu"));
        }
        self.cpu.update(&mut self.bitmap, &scene, old.as_ref());
        self.drawn = Some(scene);
        Ok(&self.bitmap)
    }
}
