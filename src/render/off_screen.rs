//! Draws scenes into a bitmap with either renderer, for pictures that go to a file.

use super::GlShare;
use super::cpu::Cpu;
use crate::config::RendererChoice;
use crate::error::Result;
use crate::image::Bitmap;
use crate::scene::Scene;

#[derive(Default)]
pub struct OffScreen {
    cpu: Cpu,
    #[cfg(feature = "gl")]
    gl: Option<super::gl::Gl>,
    bitmap: Bitmap,
    drawn: Option<Scene>,
}

impl OffScreen {
    /// `auto` is `cpu`, since reading a picture back costs more than the GPU saves.
    pub fn new(choice: RendererChoice) -> Result<Self> {
        match choice {
            RendererChoice::Auto | RendererChoice::Cpu => Ok(Self::default()),
            #[cfg(feature = "gl")]
            RendererChoice::Gl => {
                let gl = super::gl::Gl::open(None).map_err(|it| it.remedy("use --renderer cpu"))?;
                Ok(Self { gl: Some(gl), ..Self::default() })
            }
            #[cfg(not(feature = "gl"))]
            RendererChoice::Gl => Err(super::built_without_gl()),
        }
    }

    pub fn gl_share(&self) -> Option<GlShare> {
        #[cfg(feature = "gl")]
        if let Some(gl) = &self.gl {
            let share = GlShare::default();
            share.publish(Some(gl.handles()));
            return Some(share);
        }
        None
    }

    pub fn draw(&mut self, scene: Scene) -> Result<&Bitmap> {
        let old = self.drawn.take();
        #[cfg(feature = "gl")]
        if let Some(gl) = self.gl.as_mut().filter(|gl| gl.can_draw(&scene)) {
            gl.draw_into(&mut self.bitmap, &scene)?;
            return Ok(&self.bitmap);
        }
        self.cpu.update(&mut self.bitmap, &scene, old.as_ref());
        self.drawn = Some(scene);
        Ok(&self.bitmap)
    }
}
