//! The window itself: its size, its title and its pixels.

use std::rc::Rc;

use winit::dpi::PhysicalSize;
use winit::event_loop::EventLoop;
use winit::window::Window;

use super::surface::Surface;
use crate::base::{Bitmap, Context, Origin, Pixel, Rect, Result, Rotation, Scale, Size};
use crate::render::cpu::{Cpu, Target};
use crate::render::scene::{Framing, Scene, Shot, View};

/// Shows where an imitated screen ends, even if the animation is black.
const SURROUND: Pixel = 0xff30_3030;

pub struct Pane {
    window: Rc<Window>,
    surface: Surface,
    cpu: Cpu,
}

impl Pane {
    /// As large as `content`, or as much of that as fits on the monitor.
    pub fn open(events: &EventLoop<()>, content: Size) -> Result<Self> {
        let attempt = "cannot open a window";
        let attributes = Window::default_attributes()
            .with_title("bootplay")
            .with_inner_size(PhysicalSize::new(content.width, content.height));
        #[expect(
            deprecated,
            reason = "the other way is only for programs that winit's loop drives"
        )]
        let window = Rc::new(events.create_window(attributes).context(attempt)?);
        let monitor = window.current_monitor().or_else(|| window.available_monitors().next());
        if let Some(PhysicalSize { width, height }) = monitor.map(|monitor| monitor.size())
            && width.min(height) > 0
            && (content.width > width || content.height > height)
        {
            let fitted =
                Scale::Fit.place(content, Rect::new(0, 0, width * 9 / 10, height * 9 / 10));
            let _ = window.request_inner_size(PhysicalSize::new(fitted.width, fitted.height));
        }
        let surface = Surface::of(&window).context(attempt)?;
        Ok(Self { window, surface, cpu: Cpu::default() })
    }

    pub fn draw(&mut self, view: &View<'_>, imitated: Option<Size>) -> Result<()> {
        let Origin { part, index, .. } = view.shot.origin;
        self.window.set_title(&format!("bootplay: part {part}, frame {index}"));
        let PhysicalSize { width, height } = self.window.inner_size();
        if width.min(height) == 0 {
            return Ok(());
        }
        let size = Size::new(width, height);
        let scene = match imitated.filter(|screen| *screen != size) {
            Some(screen) => self.picture_of_screen(view, screen, size),
            None => view.scene(size, Rotation::None),
        };
        let draw = |pixels: &mut [Pixel]| {
            self.cpu.draw(&scene, size.into(), Target::of_pixels(pixels, size))
        };
        self.surface.show(size, draw).context("cannot draw in the window")
    }

    /// What a device with this `screen` would show, fitted to the window.
    fn picture_of_screen(&mut self, view: &View<'_>, screen: Size, window: Size) -> Scene {
        let mut bitmap = Bitmap::default();
        self.cpu.update(&mut bitmap, &view.scene(screen, Rotation::None), None);
        let shot = Shot {
            picture: bitmap.into(),
            framing: Framing::Frame { canvas: screen, trim: None },
            background: SURROUND,
            fade: 0.0,
            origin: view.shot.origin,
        };
        View { shot: &shot, labels: &[], foreground: None, scale: Scale::Fit, rotate: None }
            .scene(window, Rotation::None)
    }
}
