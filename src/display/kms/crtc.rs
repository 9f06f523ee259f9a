//! Puts planes on one screen: in atomic commits, or with the legacy calls where a driver has none.

use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use drm::control::atomic::AtomicModeReq;
use drm::control::{AtomicCommitFlags as Flags, Device, PageFlipFlags, PlaneType, ResourceHandles};
use drm::control::{Mode, connector, crtc, plane};

use super::card::Card;
use super::connectors::{self, LINK_IS_GOOD};
use super::dumb::RgbDumb;
use super::framebuffer::{Framebuffer, Imports, RowLayout};
use super::placement::{Placement, ROTATE_0};
use super::plane::{Plane, PlaneState};
use super::properties::Properties;
use crate::base::frame::VideoFrame;
use crate::base::{Rect, Size};
use crate::render::cpu::Format;

/// A driver that loses an event must not stop the animation.
const FLIP_TIMEOUT: Duration = Duration::from_secs(1);

/// One picture on all its planes.
#[derive(Default)]
pub struct Commit {
    pub planes: Vec<PlaneState>,
    /// What a plane or the GPU reads for it. The decoder must not have it back before the flip
    /// that replaces this commit, or it would write the next picture into the one on screen.
    pub _frame: Option<Arc<dyn VideoFrame>>,
    /// Where the primary's buffer differs from its own last showing, and from the screen.
    pub damage: Option<Rect>,
}

impl Commit {
    fn on(&self, plane: usize) -> Option<&PlaneState> {
        self.planes.iter().find(|state| state.plane == plane)
    }
}

/// From a CRTC to a screen.
pub struct Route {
    pub crtc: crtc::Handle,
    pub connector: connector::Handle,
    pub mode: Mode,
    /// Connectors that the CRTC drove when we came, and is not to.
    pub detached: Vec<connector::Handle>,
}

pub struct Crtc {
    pub card: Rc<Card>,
    pub route: Route,
    pub planes: Vec<Plane>,
    /// A driver without universal planes has none, and its commits name plane 0 all the same.
    primary: Option<usize>,
    properties: Properties,
    pub connector_properties: Properties,
    /// False if the route is lit already, so that the panel need not blank.
    needs_modeset: bool,
    /// On a controller that heeds a new format or pitch only when it is turned on: those it has now.
    latched: Option<RowLayout>,
    /// The last that the kernel was given, and the one that it may still be showing.
    current: Commit,
    replaced: Option<Commit>,
    /// Set while a flip is pending.
    pub flip_deadline: Option<Instant>,
    /// That of drawn pictures. It is settled with the first buffer.
    rgb_format: Option<Format>,
    pub imports: Imports,
}

impl Crtc {
    /// `taken` is the primary planes of our other CRTCs.
    pub fn new(
        card: &Rc<Card>,
        resources: &ResourceHandles,
        route: Route,
        taken: &[plane::Handle],
    ) -> Self {
        let planes = Plane::list(card, resources, route.crtc);
        let primary_of = |user| {
            planes.iter().position(|plane| {
                plane.info.crtc() == user
                    && !taken.contains(&plane.info.handle())
                    && plane.is(PlaneType::Primary)
            })
        };
        let (properties, connector_properties) =
            (card.properties(route.crtc), card.properties(route.connector));
        let is_lit = properties.value("ACTIVE") == Some(1)
            && connector_properties.value("CRTC_ID") == Some(u32::from(route.crtc).into())
            && card.get_crtc(route.crtc).is_ok_and(|info| info.mode() == Some(route.mode));
        let latches = card.habits().latches_layout;
        Self {
            card: card.clone(),
            primary: primary_of(Some(route.crtc)).or_else(|| primary_of(None)),
            needs_modeset: !is_lit
                || !route.detached.is_empty()
                || connectors::link_is_bad(&connector_properties),
            latched: if latches { RowLayout::shown_by(card, route.crtc) } else { None },
            route,
            planes,
            properties,
            connector_properties,
            current: Commit::default(),
            replaced: None,
            flip_deadline: None,
            rgb_format: None,
            imports: Imports::default(),
        }
    }

    pub fn size(&self) -> Size {
        connectors::size_of(&self.route.mode)
    }

    pub fn primary(&self) -> Option<(usize, &Plane)> {
        self.primary.map(|index| (index, &self.planes[index]))
    }

    pub fn is_atomic(&self) -> bool {
        self.card.is_atomic && self.primary.is_some()
    }

    pub fn rgb_format(&mut self) -> io::Result<Format> {
        self.rgb_format.map_or_else(|| self.allocate_rgb().map(|buffer| buffer.format), Ok)
    }

    /// Takes the best format that the primary plane is wired for. Some controllers blank the panel
    /// to change it, and there a lesser one that needs no mode set is better.
    pub fn allocate_rgb(&mut self) -> io::Result<RgbDumb> {
        let allocate = |format| RgbDumb::new(&self.card, self.size(), format);
        if let Some(format) = self.rgb_format {
            return allocate(format);
        }
        let listed = self.primary().map(|(_, plane)| plane.info.formats()).unwrap_or_default();
        let is_listed = |format: &Format| listed.contains(&format.pixel_format().fourcc);
        let formats: Vec<_> = Format::ALL.into_iter().filter(is_listed).collect();
        let tested = |format: &Format| {
            let buffer = allocate(*format).ok()?;
            self.accepts(&self.plain(&buffer.framebuffer)).then_some(buffer)
        };
        let has_choice = formats.len() > 1 && self.is_atomic();
        let accepted = if has_choice { formats.iter().find_map(tested) } else { None };
        let buffer = match accepted {
            Some(buffer) => buffer,
            None => allocate(*formats.first().unwrap_or(&Format::Xrgb8888))?,
        };
        self.rgb_format = Some(buffer.format);
        Ok(buffer)
    }

    /// One framebuffer of the screen's size, on the primary plane.
    pub fn plain(&self, framebuffer: &Rc<Framebuffer>) -> Commit {
        let (plane, placement) = (self.primary.unwrap_or(0), Placement::at(self.size().into()));
        let planes = vec![PlaneState { plane, framebuffer: framebuffer.clone(), placement }];
        Commit { planes, ..Commit::default() }
    }

    /// Whether the card takes it, with no mode set that the route does not need anyway.
    pub fn accepts(&self, commit: &Commit) -> bool {
        if !self.needs_modeset && self.would_garble(commit) {
            return false;
        }
        let tested = self.commit(commit, Flags::TEST_ONLY, self.needs_modeset);
        tested.map_err(|error| log::debug!("a test commit is refused: {error}")).is_ok()
    }

    /// Whether the card would take it in a flip, and go on reading it as it read the last buffer.
    pub fn would_garble(&self, commit: &Commit) -> bool {
        let rows = self.on_primary(commit).map(|framebuffer| framebuffer.rows);
        self.latched.zip(rows).is_some_and(|(latched, rows)| latched != rows)
    }

    /// For what [`Self::accepts`] has passed.
    pub fn present_tested(&mut self, commit: Commit) -> io::Result<()> {
        if self.needs_modeset {
            self.set_mode(&commit).map(|()| self.adopt(commit, None))
        } else {
            self.flip(&commit).map(|deadline| self.adopt(commit, Some(deadline)))
        }
    }

    /// For a [`Self::plain`] commit. Where a flip is refused, as between two memory layouts or
    /// while another is pending, a mode set does the same job.
    pub fn present(&mut self, commit: Commit) -> io::Result<()> {
        let may_flip = !self.needs_modeset && !self.would_garble(&commit);
        let deadline = if may_flip { self.flip(&commit).ok() } else { None };
        if deadline.is_none() {
            self.set_mode(&commit)?;
        }
        self.adopt(commit, deadline);
        Ok(())
    }

    pub fn finish_flip(&mut self) {
        (self.flip_deadline, self.replaced) = (None, None);
    }

    /// Whether a successor that sets only the primary's framebuffer would be seen, and upright.
    pub fn leaves_successor_visible(&self) -> bool {
        let is_simple = |state: &PlaneState| {
            state.plane == self.primary.unwrap_or(0) && state.placement.rotation == ROTATE_0
        };
        self.current.planes.iter().all(is_simple)
    }

    pub fn still_shows_ours(&self) -> bool {
        let shown = self.card.get_crtc(self.route.crtc).ok().and_then(|crtc| crtc.framebuffer());
        shown.is_some() && shown == self.on_primary(&self.current).map(|ours| ours.handle)
    }

    fn on_primary<'a>(&self, commit: &'a Commit) -> Option<&'a Framebuffer> {
        commit.on(self.primary.unwrap_or(0)).map(|state| &*state.framebuffer)
    }

    fn adopt(&mut self, commit: Commit, flip_deadline: Option<Instant>) {
        if self.card.habits().latches_layout {
            self.latched = self.on_primary(&commit).map(|framebuffer| framebuffer.rows);
        }
        let replaced = std::mem::replace(&mut self.current, commit);
        self.replaced = flip_deadline.map(|_| replaced);
        (self.flip_deadline, self.needs_modeset) = (flip_deadline, false);
        self.route.detached.clear();
    }

    fn flip(&self, commit: &Commit) -> io::Result<Instant> {
        if self.is_atomic() {
            self.commit(commit, Flags::NONBLOCK | Flags::PAGE_FLIP_EVENT, false)?;
        } else {
            let framebuffer = self.on_primary(commit).ok_or(io::ErrorKind::InvalidInput)?;
            self.card.page_flip(self.route.crtc, framebuffer.handle, PageFlipFlags::EVENT, None)?;
        }
        Ok(Instant::now() + FLIP_TIMEOUT)
    }

    /// Returns when the picture is on screen.
    fn set_mode(&self, commit: &Commit) -> io::Result<()> {
        if self.is_atomic() {
            // The kernel skips a mode set that changes no mode.
            if self.would_garble(commit) {
                let mut turn_off = AtomicModeReq::new();
                self.properties.set(&mut turn_off, "ACTIVE", false);
                self.card.atomic_commit(Flags::ALLOW_MODESET, turn_off)?;
            }
            return self.commit(commit, Flags::empty(), true);
        }
        // The console may have left the plane turned, and we turn pictures ourselves.
        if let Some((_, plane)) = self.primary()
            && let Some(rotation) = plane.properties().handle("rotation")
            && plane.properties().value("rotation") != Some(ROTATE_0)
        {
            let _ = self.card.set_property(plane.info.handle(), rotation, ROTATE_0);
        }
        let Route { crtc, connector, mode, .. } = self.route;
        let framebuffer = self.on_primary(commit).map(|framebuffer| framebuffer.handle);
        self.card.set_crtc(crtc, framebuffer, (0, 0), &[connector], Some(mode))
    }

    fn commit(&self, commit: &Commit, mut flags: Flags, sets_mode: bool) -> io::Result<()> {
        let (mut request, mut blobs) = (self.changes_for(commit), Vec::new());
        if sets_mode {
            let mode = drm_ffi::drm_mode_modeinfo::from(self.route.mode);
            blobs.push(self.card.create_property_blob(&mode)?.into());
            self.add_route(&mut request, blobs[0]);
            flags |= Flags::ALLOW_MODESET;
        } else if let Some((damage, (_, primary))) = commit.damage.zip(self.primary())
            && primary.properties().handle("FB_DAMAGE_CLIPS").is_some()
            && !self.current.planes.is_empty()
        {
            // Displays behind USB or SPI, and virtual ones, then copy only what has changed.
            let edges = [damage.x, damage.y, damage.right(), damage.bottom()];
            blobs.push(self.card.create_property_blob(&edges)?.into());
            primary.properties().set(&mut request, "FB_DAMAGE_CLIPS", blobs[0]);
        }
        let committed = self.card.atomic_commit(flags, request);
        for blob in blobs {
            let _ = self.card.destroy_property_blob(blob);
        }
        committed
    }

    /// Only what differs from the last commit. The first also clears what a predecessor has left.
    fn changes_for(&self, commit: &Commit) -> AtomicModeReq {
        let mut request = AtomicModeReq::new();
        // So that there is a flip to wait for, even if nothing differs.
        self.properties.set(&mut request, "ACTIVE", true);
        for (index, plane) in self.planes.iter().enumerate() {
            let (old, new) = (self.current.on(index), commit.on(index));
            let is_left_over =
                self.current.planes.is_empty() && plane.info.crtc() == Some(self.route.crtc);
            let Some(new) = new else {
                if old.is_some() || is_left_over {
                    plane.turn_off(&mut request);
                }
                continue;
            };
            if old.is_none_or(|old| old.placement != new.placement) {
                plane.place(&mut request, self.route.crtc, &new.placement);
            }
            if old.is_none_or(|old| !Rc::ptr_eq(&old.framebuffer, &new.framebuffer))
                || commit.damage.is_some()
            {
                plane.properties().set(&mut request, "FB_ID", u32::from(new.framebuffer.handle));
            }
        }
        request
    }

    fn add_route(&self, request: &mut AtomicModeReq, mode: u64) {
        self.properties.set(request, "MODE_ID", mode);
        self.connector_properties.set(request, "CRTC_ID", u32::from(self.route.crtc));
        self.connector_properties.set(request, "link-status", LINK_IS_GOOD);
        for connector in &self.route.detached {
            self.card.properties(*connector).set(request, "CRTC_ID", 0u32);
        }
    }
}

impl Drop for Crtc {
    fn drop(&mut self) {
        // Where the kernel can, it then keeps the picture up for a successor that comes later. An
        // overlay is not kept, as it would cover that successor.
        let _ = self.on_primary(&self.current).map(Framebuffer::close);
    }
}
