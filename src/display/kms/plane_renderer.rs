//! The `plane` renderer: the display controller converts, scales and turns a video by itself.

use std::rc::Rc;

use drm::control::PlaneType;
use log::{Level, debug, log};

use super::assign::{self, Needs, Offer, Role, Slot};
use super::card::Card;
use super::configuration::{Configuration, Obstacle};
use super::crtc::{Commit, Crtc};
use super::dumb::{ARGB8888, RgbDumb, YuvDumb};
use super::framebuffer::Framebuffer;
use super::placement::{Placement, ROTATE_0};
use super::plane::{self, Plane, PlaneState};
use super::rgb_layer::RgbLayer;
use crate::base::fallback::{self, GivenUp};
use crate::base::frame::{Layout, PixelFormat, VideoFrame};
use crate::base::{BLACK, Error, Rect};
use crate::render::scene::Scene;

/// A commit may fail after its test, for lack of memory or behind a late flip. That passes, unless it
/// has happened this often.
const MOST_FAILURES: usize = 3;

pub struct PlaneRenderer {
    /// With `--renderer plane`.
    is_asked_for: bool,
    verdict: Verdict,
    failures: usize,
    has_warned: bool,
}

/// What the card has made of the last configuration.
#[derive(Default)]
enum Verdict {
    #[default]
    Untested,
    Refused(Configuration),
    Accepted(Configuration, Box<Plan>),
}

/// A configuration that the card takes, with its buffers.
struct Plan {
    slots: Vec<Slot>,
    video: Placement,
    /// The layout that frames are copied to, if they are not imported.
    copied_as: Option<Layout>,
    copies: Vec<YuvDumb>,
    backdrop: Option<(Role, RgbLayer)>,
    text: RgbLayer,
}

impl PlaneRenderer {
    pub fn new(is_asked_for: bool) -> Self {
        Self { is_asked_for, verdict: Verdict::Untested, failures: 0, has_warned: false }
    }

    /// Returns false, with nothing changed on screen, for a scene that another renderer must draw.
    pub fn show(&mut self, crtc: &mut Crtc, scene: &Scene) -> bool {
        let frame =
            scene.frame().filter(|frame| frame.encoding().layout.is_yuv() && scene.fade == 0);
        let Some(frame) = frame else {
            self.stand_down();
            return false;
        };
        let text_before = match &self.verdict {
            Verdict::Refused(known) | Verdict::Accepted(known, _) => known.text,
            Verdict::Untested => Rect::default(),
        };
        let wanted = Configuration::of(scene, &**frame, text_before);
        if matches!(&self.verdict, Verdict::Refused(known) if *known == wanted) {
            return false;
        }
        if let Verdict::Accepted(known, plan) = &mut self.verdict
            && *known == wanted
            && plan.present(crtc, scene)
        {
            return true;
        }
        let outgrown = match std::mem::take(&mut self.verdict) {
            Verdict::Accepted(known, plan) if known.differs_only_in_text(&wanted) => Some(*plan),
            _ => None,
        };
        let mut plan = match self.negotiate(crtc, scene, &wanted, outgrown) {
            Ok(plan) => plan,
            Err(obstacle) => {
                self.refuse(crtc, scene, wanted, obstacle);
                return false;
            }
        };
        if !plan.present(crtc, scene) {
            self.failures += 1;
            if self.failures >= MOST_FAILURES {
                self.refuse(crtc, scene, wanted, Obstacle::Card);
            }
            return false;
        }
        if plan.copied_as.is_some() && wanted.imported.is_some() {
            self.warn(
                Error::new("every picture is copied, as the card refuses the decoder's buffers")
                    .remedy("look in the kernel's log, or encode it at a width that 128 divides"),
            );
        }
        self.verdict = Verdict::Accepted(wanted, Box::new(plan));
        true
    }

    /// Another screen may take our overlays meanwhile, and the buffers are of no more use.
    pub fn stand_down(&mut self) {
        if let Verdict::Accepted(..) = self.verdict {
            self.verdict = Verdict::Untested;
        }
    }

    /// Tries the frame as it is, and then as a copy, on each stack of planes. `outgrown` has buffers
    /// that still suit the video.
    fn negotiate(
        &self,
        crtc: &mut Crtc,
        scene: &Scene,
        wanted: &Configuration,
        mut outgrown: Option<Plan>,
    ) -> Result<Plan, Obstacle> {
        let mut obstacle = Obstacle::Card;
        let placements = [Some(wanted.video), wanted.video.mirrored_instead()];
        for (copied_as, format) in wanted.plane_formats() {
            let kept = outgrown.take_if(|old| old.copied_as == copied_as);
            let (copies, backdrop) = kept.map(|old| (old.copies, old.backdrop)).unwrap_or_default();
            let (video, text) = (wanted.video, RgbLayer::new(wanted.text, None));
            let mut plan = Plan { slots: Vec::new(), video, copied_as, copies, backdrop, text };
            for slots in self.stacks(crtc, wanted, format) {
                plan.backdrop.take_if(|(role, _)| slots.iter().all(|slot| slot.role != *role));
                plan.slots = slots;
                for video in placements.into_iter().flatten() {
                    plan.video = video;
                    let commit = plan.commit(crtc, scene, false);
                    if commit.is_none() && copied_as.is_some() {
                        obstacle = Obstacle::NoBuffer;
                    }
                    if commit.is_some_and(|commit| crtc.accepts(&commit)) {
                        let how = if copied_as.is_some() { "copied" } else { "uncopied" };
                        debug!("frames go {how} as {format} to {:?}", plan.slots);
                        return Ok(plan);
                    }
                }
            }
        }
        Err(obstacle)
    }

    fn stacks(&self, crtc: &Crtc, wanted: &Configuration, format: PixelFormat) -> Vec<Vec<Slot>> {
        let Some(primary) = crtc.primary().filter(|_| crtc.is_atomic()) else { return Vec::new() };
        let needs = Needs {
            covers_screen: wanted.video.destination == crtc.size().into(),
            background_is_black: wanted.background | BLACK == BLACK,
            is_upright: wanted.video.rotation == ROTATE_0,
            has_text: !wanted.text.is_empty(),
            text_covers_video: wanted.text_covers_video,
        };
        let offer = |(index, plane): (usize, &Plane)| Offer {
            plane: index,
            takes_video: plane.formats().contains(&format)
                && (needs.is_upright || plane.can_turn())
                && (self.is_asked_for || plane.can_show(wanted.colours())),
            takes_alpha: plane.formats().contains(&ARGB8888),
            zpos: plane.properties().range("zpos"),
        };
        let is_ours =
            |plane: &Plane| plane.is(PlaneType::Overlay) && plane.is_free_for(crtc.route.crtc);
        let overlays = crtc.planes.iter().enumerate().filter(|(_, plane)| is_ours(plane));
        assign::stacks(&offer(primary), &Vec::from_iter(overlays.map(offer)), needs)
    }

    /// A card with no planes for video is as it should be, and only a refusal is worth a warning.
    fn refuse(&mut self, crtc: &Crtc, scene: &Scene, wanted: Configuration, obstacle: Obstacle) {
        let (cause, remedy) = wanted.why_refused(crtc, scene, obstacle, self.is_asked_for);
        let error = Error::new(format_args!("the video is drawn, not put on a plane, as {cause}"))
            .remedy(remedy);
        self.verdict = Verdict::Refused(wanted);
        if self.is_asked_for || (crtc.is_atomic() && plane::suit_video(&crtc.planes)) {
            self.warn(error);
        } else {
            debug!("{error}");
        }
    }

    fn warn(&mut self, error: Error) {
        let is_first = !std::mem::replace(&mut self.has_warned, true);
        log!(if is_first { Level::Warn } else { Level::Debug }, "{error}");
        fallback::record(GivenUp::Renderer, error);
    }
}

impl Plan {
    /// Returns whether the scene is on its way to the screen.
    fn present(&mut self, crtc: &mut Crtc, scene: &Scene) -> bool {
        let Some(commit) = self.commit(crtc, scene, true) else { return false };
        crtc.present_tested(commit).map_err(|error| debug!("{error}")).is_ok()
    }

    /// For a test, the frame's pixels need not be copied.
    fn commit(&mut self, crtc: &mut Crtc, scene: &Scene, is_real: bool) -> Option<Commit> {
        let frame = scene.frame()?;
        let mut planes = Vec::new();
        for Slot { role, plane, zpos } in self.slots.clone() {
            let (framebuffer, placement) = match role {
                Role::Video if self.copied_as.is_some() => {
                    (self.copy(&crtc.card, &**frame, is_real)?, self.video)
                }
                Role::Video => {
                    let imported = crtc.imports.get(&crtc.card, frame.dma_buf()?);
                    let report = |error| debug!("cannot import a frame: {error}");
                    (imported.map_err(report).ok()?, self.video)
                }
                Role::Backdrop | Role::Mask => {
                    (self.backdrop(crtc, scene, role)?, Placement::at(scene.size.into()))
                }
                Role::Text => {
                    let area = self.text.area;
                    let allocate = || RgbDumb::with_alpha(&crtc.card, area.size()).ok();
                    (self.text.showing(&scene.labels, allocate)?, Placement::at(area))
                }
            };
            let placement = Placement { zpos, ..placement };
            planes.push(PlaneState { plane, framebuffer, placement });
        }
        let frame = if self.copied_as.is_none() { Some(frame.clone()) } else { None };
        Some(Commit { planes, _frame: frame, damage: None })
    }

    fn copy(
        &mut self,
        card: &Rc<Card>,
        frame: &dyn VideoFrame,
        is_real: bool,
    ) -> Option<Rc<Framebuffer>> {
        let is_off_screen = |copy: &YuvDumb| Rc::strong_count(&copy.framebuffer) == 1;
        if !self.copies.iter().any(is_off_screen) {
            self.copies.push(YuvDumb::new(card, frame.encoding().size, self.copied_as?).ok()?);
        }
        let copy = self.copies.iter_mut().find(|copy| is_off_screen(copy))?;
        if is_real {
            copy.copy_from(&Some(frame.planes()).filter(|planes| !planes.is_empty())?);
        }
        Some(copy.framebuffer.clone())
    }

    fn backdrop(&mut self, crtc: &mut Crtc, scene: &Scene, role: Role) -> Option<Rc<Framebuffer>> {
        let ground = match role {
            Role::Mask => Some((scene.background | BLACK, self.video.destination)),
            _ => Some((scene.background | BLACK, Rect::EMPTY)).filter(|(fill, _)| *fill != BLACK),
        };
        let (_, layer) =
            self.backdrop.get_or_insert_with(|| (role, RgbLayer::new(scene.size.into(), ground)));
        let has_text_plane = self.slots.iter().any(|slot| slot.role == Role::Text);
        layer.showing(if has_text_plane { &[] } else { &scene.labels }, || match role {
            Role::Mask => RgbDumb::with_alpha(&crtc.card, scene.size).ok(),
            _ => crtc.allocate_rgb().ok(),
        })
    }
}
