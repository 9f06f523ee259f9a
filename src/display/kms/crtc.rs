//! Puts framebuffers on one screen: the first with a mode set, the rest with page flips.

use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use drm::control::atomic::AtomicModeReq;
use drm::control::{AtomicCommitFlags, Device, Mode, PageFlipFlags};
use drm::control::{connector, crtc, framebuffer, plane, property};

use super::card::{Card, PropertyList};
use crate::geometry::Rect;

/// A driver that loses an event must not stop the animation.
const FLIP_TIMEOUT: Duration = Duration::from_secs(1);

pub struct Crtc {
    card: Rc<Card>,
    pub handle: crtc::Handle,
    pub connector: connector::Handle,
    pub mode: Mode,
    /// The last framebuffer that was given to the kernel.
    pub framebuffer: Option<framebuffer::Handle>,
    /// Set while a flip is pending.
    pub flip_deadline: Option<Instant>,
    plane: Option<(plane::Handle, PropertyList)>,
}

impl Crtc {
    pub fn new(
        card: &Rc<Card>,
        handle: crtc::Handle,
        connector: connector::Handle,
        mode: Mode,
    ) -> Self {
        let card = card.clone();
        Self { card, handle, connector, mode, framebuffer: None, flip_deadline: None, plane: None }
    }

    /// `damage` is where it differs from its own last showing, and from the screen.
    pub fn present(
        &mut self,
        framebuffer: framebuffer::Handle,
        damage: Option<Rect>,
    ) -> io::Result<()> {
        // Where a flip is refused, as between two memory layouts, a mode set does the same job.
        if self.framebuffer.is_some() && self.flip(framebuffer, damage).is_ok() {
            self.flip_deadline = Some(Instant::now() + FLIP_TIMEOUT);
        } else {
            let (connectors, mode) = ([self.connector], Some(self.mode));
            self.card.set_crtc(self.handle, Some(framebuffer), (0, 0), &connectors, mode)?;
            self.adopt_plane(framebuffer);
        }
        self.framebuffer = Some(framebuffer);
        Ok(())
    }

    pub fn still_shows_ours(&self) -> bool {
        let shown = self.card.get_crtc(self.handle).ok().and_then(|crtc| crtc.framebuffer());
        shown.is_some() && shown == self.framebuffer
    }

    fn flip(&self, framebuffer: framebuffer::Handle, damage: Option<Rect>) -> io::Result<()> {
        let flipped = damage.and_then(|damage| self.flip_with_damage(framebuffer, damage));
        flipped.map_or_else(
            || self.card.page_flip(self.handle, framebuffer, PageFlipFlags::EVENT, None),
            Ok,
        )
    }

    /// Displays behind USB or SPI, and virtual ones, then copy only what has changed.
    fn flip_with_damage(&self, framebuffer: framebuffer::Handle, damage: Rect) -> Option<()> {
        let (plane, properties) = self.plane.as_ref()?;
        let (source, clips) = (properties.handle("FB_ID")?, properties.handle("FB_DAMAGE_CLIPS")?);
        let edges = [damage.x, damage.y, damage.right(), damage.bottom()];
        let blob = self.card.create_property_blob(&edges).ok()?;
        let mut request = AtomicModeReq::new();
        request.add_property(*plane, source, property::Value::Framebuffer(Some(framebuffer)));
        request.add_property(*plane, clips, blob);
        let flags = AtomicCommitFlags::NONBLOCK | AtomicCommitFlags::PAGE_FLIP_EVENT;
        let committed = self.card.atomic_commit(flags, request);
        let _ = self.card.destroy_property_blob(blob.into());
        committed.ok()
    }

    /// Finds the plane that shows `framebuffer`. The console may have left it turned, and we turn
    /// pictures ourselves.
    fn adopt_plane(&mut self, framebuffer: framebuffer::Handle) {
        const ROTATE_0: u64 = 1;
        let shows_it = |plane: &plane::Handle| {
            self.card.get_plane(*plane).is_ok_and(|plane| plane.framebuffer() == Some(framebuffer))
        };
        let plane = self.card.plane_handles().into_iter().flatten().find(shows_it);
        self.plane = plane.map(|plane| (plane, self.card.properties(plane)));
        if let Some((plane, properties)) = &self.plane
            && let Some(rotation) = properties.handle("rotation")
            && properties.value("rotation") != Some(ROTATE_0)
        {
            let _ = self.card.set_property(*plane, rotation, ROTATE_0);
        }
    }
}

impl Drop for Crtc {
    fn drop(&mut self) {
        // Where the kernel can, it then keeps the picture up for a successor that comes later.
        let _ = self.framebuffer.map(|framebuffer| self.card.close_framebuffer(framebuffer));
    }
}
