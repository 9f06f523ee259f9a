//! Draws scenes into a bitmap with either renderer, for pictures that go to a file.

use super::cpu::Cpu;
use super::gl::Gl;
use super::scene::Scene;
use crate::base::{Bitmap, Result};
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
        self.cpu.update(&mut self.bitmap, &scene, old.as_ref());
        self.drawn = Some(scene);
        Ok(&self.bitmap)
    }
}
