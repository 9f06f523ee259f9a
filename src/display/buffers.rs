//! Double buffering for the `cpu` renderer, which redraws only what each buffer lacks.

use crate::base::{Rect, Result, Size};
use crate::render::cpu::{Cpu, Target};
use crate::render::scene::Scene;

pub trait Memory {
    fn target(&mut self, size: Size) -> Target<'_>;
}

pub struct Buffers<M> {
    /// The one drawn last comes first. Each has the area in which it is out of date.
    pair: Vec<(M, Rect)>,
    /// For the first picture.
    reserved: Option<Result<M>>,
    drawn: Option<Scene>,
    cpu: Cpu,
}

impl<M: Memory> Buffers<M> {
    pub fn new() -> Self {
        Self { pair: Vec::new(), reserved: None, drawn: None, cpu: Cpu::default() }
    }

    /// Takes a buffer ahead of the first picture, and has the kernel map its pages.
    pub fn reserve(&mut self, mut memory: Result<M>, size: Size) {
        const SMALLEST_PAGE: usize = 4096;
        if let Ok(memory) = &mut memory {
            memory.target(size).bytes.iter_mut().step_by(SMALLEST_PAGE).for_each(|byte| *byte = 0);
        }
        self.reserved = Some(memory);
    }

    /// Returns the buffer to show and the area that was drawn, unless the screen has it already.
    /// A picture that never changes costs only one buffer.
    pub fn draw(
        &mut self,
        scene: Scene,
        allocate: impl FnOnce() -> Result<M>,
    ) -> Result<Option<(&M, Rect)>> {
        let damage = scene.damage_since(self.drawn.as_ref());
        let scene = &*self.drawn.insert(scene);
        if damage.is_empty() {
            return Ok(None);
        }
        if self.pair.len() < 2 {
            self.pair.push((self.reserved.take().unwrap_or_else(allocate)?, scene.size.into()));
        }
        self.pair.rotate_right(1);
        self.pair.iter_mut().for_each(|(_, stale)| *stale = stale.union(damage));
        let (memory, stale) = &mut self.pair[0];
        let area = std::mem::take(stale);
        self.cpu.draw(scene, area, memory.target(scene.size));
        Ok(Some((memory, area)))
    }

    /// Lets go of the last picture's frame. The next picture is then drawn whole.
    pub fn forget_scene(&mut self) {
        self.drawn = None;
    }

    /// For when something else has been shown in their place. A decoder or a GPU may need the memory.
    pub fn free(&mut self) {
        *self = Self::new();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::base::{BLACK, Bitmap, Finish, Picture, Pixel, Still};

    const SIZE: Size = Size::new(40, 1);

    fn with_dot(x: usize) -> (Vec<Pixel>, Scene) {
        let mut bitmap = Bitmap::filled(SIZE, BLACK);
        bitmap.pixels[x] = Pixel::MAX;
        let pixels = bitmap.pixels.clone();
        let picture = Picture::Still(Arc::new(Still::cropped(&mut bitmap, Finish::Over(BLACK))));
        (pixels, Scene::plain(picture, SIZE.into(), SIZE))
    }

    #[test]
    fn each_buffer_catches_up_on_what_it_missed_and_no_more() {
        let mut buffers = Buffers::<Vec<Pixel>>::new();
        let widths = [5, 10, 15, 15, 20].map(|x| {
            let (expected, scene) = with_dot(x);
            let drawn = buffers.draw(scene, || Ok(vec![0; SIZE.area()])).unwrap();
            drawn.inspect(|(pixels, _)| assert_eq!(**pixels, expected)).map(|(_, area)| area.width)
        });
        assert_eq!(widths, [Some(40), Some(40), Some(13), None, Some(13)]);
    }
}
