//! Puts pixels into the window.
//!
//! softbuffer could serve X11 too, but it would then load Xlib before `main`, at every boot.

use std::num::NonZero;
use std::rc::Rc;

use winit::raw_window_handle::{HasWindowHandle, RawWindowHandle};
use winit::window::Window;
use x11rb::image::{BitsPerPixel, Image, ImageOrder, ScanlinePad};
use x11rb::protocol::xproto::{ConnectionExt, CreateGCAux, GcontextWrapper};
use x11rb::rust_connection::RustConnection;

use crate::base::{Pixel, Size};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

pub enum Surface {
    Wayland(softbuffer::Surface<Rc<Window>, Rc<Window>>),
    X11(Box<X11>),
}

/// On a connection of its own: any client may draw in any window.
pub struct X11 {
    connection: RustConnection,
    window: u32,
    context: u32,
    depth: u8,
    pixels: Vec<Pixel>,
}

impl Surface {
    pub fn of(window: &Rc<Window>) -> Outcome<Self> {
        if let RawWindowHandle::Xlib(handle) = window.window_handle()?.as_raw() {
            return Ok(Self::X11(Box::new(X11::connect(handle.window as u32)?)));
        }
        let context = softbuffer::Context::new(window.clone())?;
        Ok(Self::Wayland(softbuffer::Surface::new(&context, window.clone())?))
    }

    /// `draw` has to fill every pixel.
    pub fn show(&mut self, size: Size, draw: impl FnOnce(&mut [Pixel])) -> Outcome<()> {
        match self {
            Self::X11(surface) => surface.show(size, draw),
            Self::Wayland(surface) => {
                surface.resize(NonZero::try_from(size.width)?, NonZero::try_from(size.height)?)?;
                let mut buffer = surface.buffer_mut()?;
                draw(&mut buffer);
                Ok(buffer.present()?)
            }
        }
    }
}

impl X11 {
    fn connect(window: u32) -> Outcome<Self> {
        let (connection, _) = x11rb::connect(None)?;
        let depth = connection.get_geometry(window)?.reply()?.depth;
        if ![24, 32].contains(&depth) {
            return Err(format!("the desktop has {depth} bits of colour, and 24 are needed").into());
        }
        let context = GcontextWrapper::create_gc(&connection, window, &CreateGCAux::new())?;
        let context = context.into_gcontext();
        Ok(Self { connection, window, context, depth, pixels: Vec::new() })
    }

    fn show(&mut self, size: Size, draw: impl FnOnce(&mut [Pixel])) -> Outcome<()> {
        self.pixels.resize(size.area(), 0);
        draw(&mut self.pixels);
        let is_little_endian = cfg!(target_endian = "little");
        let image = Image::new(
            size.width.try_into()?,
            size.height.try_into()?,
            ScanlinePad::Pad32,
            self.depth,
            BitsPerPixel::B32,
            if is_little_endian { ImageOrder::LsbFirst } else { ImageOrder::MsbFirst },
            bytemuck::cast_slice(&self.pixels).into(),
        )?;
        let strips = image.put(&self.connection, self.window, self.context, 0, 0)?;
        Ok(strips.into_iter().try_for_each(|strip| strip.check())?)
    }
}
