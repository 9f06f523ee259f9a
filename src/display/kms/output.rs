//! One screen of a card, and the way of a scene to it: by `plane`, or else `gl`, or else `cpu`.

use super::crtc::{Commit, Crtc};
use super::dumb::RgbDumb;
use super::plane_renderer::PlaneRenderer;
use super::{connectors, plane};
use crate::base::frame::{Layout, OutputCaps};
use crate::base::memory::contiguous;
use crate::base::{Context, Error, Result, Rotation, Size, Source};
use crate::config::RendererChoice;
use crate::display::buffers::Buffers;
use crate::render::gl::Swapchain;
use crate::render::scene::{Scene, View};
use crate::render::{LazyGl, Renderer};

pub struct Output {
    /// Dropped first, while its framebuffer still exists.
    pub crtc: Crtc,
    panel: Rotation,
    /// `None` if `--renderer` names another.
    planes: Option<PlaneRenderer>,
    /// The last scene, if planes show it.
    on_planes: Option<Scene>,
    swapchain: Option<Swapchain>,
    dumb: Buffers<RgbDumb>,
}

impl Output {
    pub fn new(crtc: Crtc, choice: RendererChoice) -> Self {
        let is_asked_for = choice == RendererChoice::Plane;
        let uses_planes = is_asked_for || choice == RendererChoice::Auto;
        Self {
            panel: connectors::panel_rotation(&crtc.connector_properties),
            crtc,
            planes: uses_planes.then_some(PlaneRenderer::new(is_asked_for)),
            on_planes: None,
            swapchain: None,
            dumb: Buffers::new(),
        }
    }

    /// A failure is left for the picture itself to meet.
    pub fn get_ready(&mut self, may_be_video: bool) {
        if !may_be_video || !self.has_video_planes() {
            self.dumb.reserve(screen_buffer(&mut self.crtc), self.crtc.size());
        }
    }

    fn uses_planes(&self) -> bool {
        self.planes.is_some() && self.crtc.is_atomic()
    }

    fn has_video_planes(&self) -> bool {
        self.uses_planes() && plane::suit_video(&self.crtc.planes)
    }

    /// Where there are planes for video, GL is not loaded before one refuses. No plane takes textures.
    pub fn caps(&self, gl: &mut LazyGl, for_textures: bool) -> OutputCaps {
        let scanout =
            if self.uses_planes() { plane::yuv_formats(&self.crtc.planes) } else { Vec::new() };
        let needs_gl = for_textures || !self.has_video_planes();
        OutputCaps::of_screen(scanout, needs_gl.then(|| gl.start()))
    }

    /// `None` for a frame that no renderer can read. The screen then stays as it is.
    pub fn show(&mut self, gl: &mut LazyGl, view: &View<'_>) -> Result<Option<Renderer>> {
        let scene = view.scene(self.crtc.size(), self.panel);
        // On a plane, a poster would settle the format and the stride, and some cards change those
        // only with a blank. Nor is it to share the storage with GL's start.
        if view.shot.origin.source == Source::Poster {
            if let Some(planes) = &mut self.planes {
                planes.stand_down();
            }
            return self.draw(gl, scene);
        }
        let is_on_planes =
            self.planes.as_mut().is_some_and(|planes| planes.show(&mut self.crtc, &scene));
        // Only GL can fade a tiled frame, or draw it for a successor, and it is slow to start.
        if let Some(frame) = scene.frame()
            && (!is_on_planes || frame.encoding().layout == Layout::Opaque)
        {
            gl.poll();
        }
        if is_on_planes {
            // Buffers that are not in use would only take memory from the decoder.
            self.dumb.free();
            (self.swapchain, self.on_planes) = (None, Some(scene));
            return Ok(Some(Renderer::Plane));
        }
        self.draw(gl, scene)
    }

    /// Draws a picture that is on planes once more, as RGB of the screen's size on the primary alone.
    /// X copies only such a picture, and a successor that knows only the primary plane would be left
    /// under our overlay, or turned. It also frees the decoder's buffer.
    pub fn prepare_for_successor(&mut self, gl: &mut LazyGl) -> Result<()> {
        let Some(scene) = self.on_planes.take() else { return Ok(()) };
        if let Some(planes) = &mut self.planes {
            planes.stand_down();
        }
        let renderer = self.draw(gl, scene)?;
        self.dumb.forget_scene();
        if renderer.is_some() || self.crtc.leaves_successor_visible() {
            return Ok(());
        }
        Err(Error::new("the last picture may hide a successor's, as only its plane can read it")
            .remedy("encode the video at the screen's size, and upright"))
    }

    fn draw(&mut self, gl: &mut LazyGl, scene: Scene) -> Result<Option<Renderer>> {
        if self.draw_with_gl(gl, &scene) {
            self.dumb.free();
            self.on_planes = None;
            return Ok(Some(Renderer::Gl));
        }
        if !scene.main.picture.is_readable() {
            return Ok(None);
        }
        self.swapchain = None;
        let allocate = || screen_buffer(&mut self.crtc);
        if let Some((buffer, damage)) = self.dumb.draw(scene, allocate)? {
            let commit = Commit { damage: Some(damage), ..self.crtc.plain(&buffer.framebuffer) };
            self.crtc.present(commit).context("cannot show a picture")?;
        }
        self.on_planes = None;
        Ok(Some(Renderer::Cpu))
    }

    fn draw_with_gl(&mut self, gl: &mut LazyGl, scene: &Scene) -> bool {
        let diagnose = |error| diagnose(error, scene.size);
        gl.try_draw(scene, |gl| {
            let attempt = "the card does not scan out what GL draws";
            let format = self.crtc.rgb_format().context(attempt)?;
            let swapchain = match &mut self.swapchain {
                Some(swapchain) => swapchain,
                none => none.insert(Swapchain::new(gl, scene.size, format).map_err(diagnose)?),
            };
            let drawn = swapchain.draw(gl, scene).map_err(diagnose)?;
            let framebuffer = self.crtc.imports.get(&self.crtc.card, &drawn).context(attempt)?;
            let commit = Commit { _frame: scene.frame().cloned(), ..self.crtc.plain(&framebuffer) };
            // A mode set for padded rows would shear the picture of a successor that only flips.
            let row = scene.size.width as usize * format.bytes_per_pixel();
            if framebuffer.rows.pitch as usize > row && self.crtc.would_garble(&commit) {
                let cause = "the cpu renderer draws, as the card cannot change to GL's padded rows";
                let remedy = "use a --mode whose width is a multiple of 16";
                return Err(Error::new(cause).remedy(remedy));
            }
            self.crtc.present(commit).context(attempt)
        })
    }
}

fn screen_buffer(crtc: &mut Crtc) -> Result<RgbDumb> {
    let size = crtc.size();
    let buffer = crtc.allocate_rgb().context(format_args!("cannot get a buffer of {size}"));
    buffer.map_err(|error| diagnose(error, size))
}

/// Drivers say only that they have no buffer, and Mesa not even that.
fn diagnose(error: Error, screen: Size) -> Error {
    match contiguous::lack_for_screen(screen) {
        Some(lack) => Error { cause: format!("{}, as {}", error.cause, lack.cause), ..lack },
        None => error,
    }
}
