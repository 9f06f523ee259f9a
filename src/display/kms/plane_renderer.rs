//! The `plane` renderer: the display controller converts, scales and turns a video by itself.

use std::rc::Rc;

use drm::control::PlaneType;
use log::{Level, debug, log};

use super::assign::{self, Needs, Offer, Role, Slot};
use super::card::Card;
use super::crtc::{Commit, Crtc};
use super::dumb::{ARGB8888, RgbDumb, YuvDumb};
use super::framebuffer::{Framebuffer, Imports};
use super::placement::{Colours, Placement, ROTATE_0};
use super::plane::{self, Plane, PlaneState};
use super::refusal::{Obstacle, Refused};
use super::rgb_format::RgbFormat;
use super::rgb_layer::RgbLayer;
use crate::base::error::Error;
use crate::base::frame::{DmaBuf, Encoding, Layout, PixelFormat, VideoFrame};
use crate::base::geometry::Rect;
use crate::base::logging::RENDERER_FALLBACK;
use crate::base::picture::{BLACK, Pixel};
use crate::render::scene::{Scene, changed_labels};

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

/// All that a test commit depends on.
#[derive(Clone, PartialEq)]
struct Configuration {
    encoding: Encoding,
    /// A DMA-BUF's format and strides.
    imported: Option<(PixelFormat, Vec<u32>)>,
    video: Placement,
    background: Pixel,
    /// Where a plane for the text goes.
    text: Rect,
    text_covers_video: bool,
}

/// A configuration that the card takes, with its buffers.
struct Plan {
    slots: Vec<Slot>,
    video: Placement,
    /// The layout that frames are copied to, if they are not imported.
    copied_as: Option<Layout>,
    copies: Vec<YuvDumb>,
    backdrop: Option<(Role, RgbLayer)>,
    text_area: Rect,
    text: Option<RgbLayer>,
}

/// What a screen lends to this renderer.
pub struct Screen<'a> {
    pub crtc: &'a mut Crtc,
    pub imports: &'a mut Imports,
    pub rgb: &'a mut RgbFormat,
}

impl PlaneRenderer {
    pub fn new(is_asked_for: bool) -> Self {
        Self { is_asked_for, verdict: Verdict::Untested, failures: 0, has_warned: false }
    }

    /// Returns false, with nothing changed on screen, for a scene that another renderer must draw.
    pub fn show(&mut self, mut screen: Screen<'_>, scene: &Scene) -> bool {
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
            && plan.present(&mut screen, scene)
        {
            return true;
        }
        let outgrown = match std::mem::take(&mut self.verdict) {
            Verdict::Accepted(known, plan) if known.differs_only_in_text(&wanted) => Some(*plan),
            _ => None,
        };
        let mut plan = match self.negotiate(&mut screen, scene, &wanted, outgrown) {
            Ok(plan) => plan,
            Err(obstacle) => {
                self.refuse(screen.crtc, scene, wanted, obstacle);
                return false;
            }
        };
        if !plan.present(&mut screen, scene) {
            self.failures += 1;
            if self.failures >= MOST_FAILURES {
                self.refuse(screen.crtc, scene, wanted, Obstacle::Card);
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
        screen: &mut Screen<'_>,
        scene: &Scene,
        wanted: &Configuration,
        mut outgrown: Option<Plan>,
    ) -> Result<Plan, Obstacle> {
        let mut obstacle = Obstacle::Card;
        for (copied_as, format) in wanted.plane_formats() {
            let kept = outgrown.take_if(|old| old.copied_as == copied_as);
            let (copies, backdrop) = kept.map(|old| (old.copies, old.backdrop)).unwrap_or_default();
            let (slots, video, text_area) = (Vec::new(), wanted.video, wanted.text);
            let mut plan =
                Plan { slots, video, copied_as, copies, backdrop, text_area, text: None };
            for slots in self.stacks(screen.crtc, wanted, format) {
                plan.backdrop.take_if(|(role, _)| slots.iter().all(|slot| slot.role != *role));
                plan.slots = slots;
                for video in
                    [Some(wanted.video), wanted.video.mirrored_instead()].into_iter().flatten()
                {
                    plan.video = video;
                    let commit = plan.commit(screen, scene, false);
                    if commit.is_none() && copied_as.is_some() {
                        obstacle = Obstacle::NoBuffer;
                    }
                    if commit.is_some_and(|commit| screen.crtc.accepts(&commit)) {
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
            zpos: plane.zpos(),
        };
        let is_ours =
            |plane: &Plane| plane.is(PlaneType::Overlay) && plane.is_free_for(crtc.route.crtc);
        let overlays = crtc.planes.iter().enumerate().filter(|(_, plane)| is_ours(plane));
        assign::stacks(&offer(primary), &Vec::from_iter(overlays.map(offer)), needs)
    }

    /// A card with no planes for video is as it should be, and only a refusal is worth a warning.
    fn refuse(&mut self, crtc: &Crtc, scene: &Scene, wanted: Configuration, obstacle: Obstacle) {
        let refused = Refused {
            obstacle,
            formats: &Vec::from_iter(wanted.plane_formats().map(|(_, format)| format)),
            size: wanted.encoding.size,
            scaled: scene.main.scaled_size(),
            video: wanted.video,
            colours: Some(wanted.colours()).filter(|_| !self.is_asked_for),
            has_text: !wanted.text.is_empty(),
        };
        let error = refused.explain(crtc);
        self.verdict = Verdict::Refused(wanted);
        if self.is_asked_for || (crtc.is_atomic() && plane::suit_video(&crtc.planes)) {
            self.warn(error);
        } else {
            debug!("{error}");
        }
    }

    fn warn(&mut self, error: Error) {
        let is_first = !std::mem::replace(&mut self.has_warned, true);
        log!(target: RENDERER_FALLBACK, if is_first { Level::Warn } else { Level::Debug }, "{error}");
    }
}

impl Configuration {
    fn of(scene: &Scene, frame: &dyn VideoFrame, text_before: Rect) -> Self {
        let is_on_video = |place: Rect| !place.intersection(scene.main.place).is_empty();
        let strides = |buffer: &DmaBuf| buffer.planes.iter().map(|plane| plane.stride).collect();
        let mut wanted = Self {
            encoding: frame.encoding(),
            imported: frame.dma_buf().map(|buffer| (buffer.format, strides(buffer))),
            video: Placement::of(&scene.main, scene.size),
            background: scene.background,
            text: text_area(scene, text_before),
            text_covers_video: scene.labels.iter().any(|label| is_on_video(label.place)),
        };
        wanted.video.colours = Some(wanted.colours());
        wanted
    }

    /// The formats that it could go to a plane in, the best first, each with the layout of its copy.
    fn plane_formats(&self) -> impl Iterator<Item = (Option<Layout>, PixelFormat)> {
        let layout = self.encoding.layout;
        let imported = self.imported.as_ref().map(|(format, _)| (None, *format));
        let copies = [Some(layout), (layout == Layout::Yuv420).then_some(Layout::Nv12)];
        let copies = copies.into_iter().filter_map(|layout| Some((layout, layout?.format()?)));
        imported.into_iter().chain(copies)
    }

    fn differs_only_in_text(&self, other: &Self) -> bool {
        let Self { text, text_covers_video, .. } = *other;
        self != other && Self { text, text_covers_video, ..self.clone() } == *other
    }

    fn colours(&self) -> Colours {
        Colours { matrix: self.encoding.matrix, full_range: self.encoding.full_range }
    }
}

/// Whole eighths of the screen, and no less than `before` while there is text. So a change of text
/// seldom needs a test commit and new buffers, and yet the plane is not as large as the screen.
fn text_area(scene: &Scene, before: Rect) -> Rect {
    let text = changed_labels(&[], &scene.labels).intersection(scene.size.into());
    if text.is_empty() {
        return text;
    }
    let outwards = |start: i32, end: i32, side: u32| {
        let step = side.div_ceil(8).next_multiple_of(8) as i32;
        (start / step * step, (end + step - 1) / step * step)
    };
    let (left, right) = outwards(text.x, text.right(), scene.size.width);
    let (top, bottom) = outwards(text.y, text.bottom(), scene.size.height);
    Rect::from_edges(left, top, right, bottom).union(before).intersection(scene.size.into())
}

impl Plan {
    /// Returns whether the scene is on its way to the screen.
    fn present(&mut self, screen: &mut Screen<'_>, scene: &Scene) -> bool {
        let Some(commit) = self.commit(screen, scene, true) else { return false };
        screen.crtc.present_tested(commit).map_err(|error| debug!("{error}")).is_ok()
    }

    /// For a test, the frame's pixels need not be copied.
    fn commit(&mut self, screen: &mut Screen<'_>, scene: &Scene, is_real: bool) -> Option<Commit> {
        let (card, frame) = (&screen.crtc.card, scene.frame()?);
        let mut planes = Vec::new();
        for Slot { role, plane, zpos } in self.slots.clone() {
            let (framebuffer, placement) = match role {
                Role::Video if self.copied_as.is_some() => {
                    (self.copy(card, &**frame, is_real)?, self.video)
                }
                Role::Video => {
                    let imported = screen.imports.get(card, frame.dma_buf()?);
                    let report = |error| debug!("cannot import a frame: {error}");
                    (imported.map_err(report).ok()?, self.video)
                }
                Role::Backdrop | Role::Mask => (
                    self.backdrop(screen.crtc, screen.rgb, scene, role)?,
                    Placement::at(scene.size.into()),
                ),
                Role::Text => (self.text(card, scene)?, Placement::at(self.text_area)),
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
        let is_off_screen = |copy: &YuvDumb| Rc::strong_count(copy.framebuffer()) == 1;
        if !self.copies.iter().any(is_off_screen) {
            self.copies.push(YuvDumb::new(card, frame.encoding().size, self.copied_as?).ok()?);
        }
        let copy = self.copies.iter_mut().find(|copy| is_off_screen(copy))?;
        if is_real {
            copy.copy_from(&Some(frame.planes()).filter(|planes| !planes.is_empty())?);
        }
        Some(copy.framebuffer().clone())
    }

    fn backdrop(
        &mut self,
        crtc: &Crtc,
        rgb: &mut RgbFormat,
        scene: &Scene,
        role: Role,
    ) -> Option<Rc<Framebuffer>> {
        let ground = match role {
            Role::Mask => Some((scene.background | BLACK, self.video.destination)),
            _ => Some((scene.background | BLACK, Rect::EMPTY)).filter(|(fill, _)| *fill != BLACK),
        };
        let (_, layer) =
            self.backdrop.get_or_insert_with(|| (role, RgbLayer::new(scene.size.into(), ground)));
        let has_text_plane = self.slots.iter().any(|slot| slot.role == Role::Text);
        layer.showing(if has_text_plane { &[] } else { &scene.labels }, || match role {
            Role::Mask => RgbDumb::with_alpha(&crtc.card, scene.size).ok(),
            _ => rgb.allocate(crtc).ok(),
        })
    }

    fn text(&mut self, card: &Rc<Card>, scene: &Scene) -> Option<Rc<Framebuffer>> {
        let area = self.text_area;
        let layer = self.text.get_or_insert_with(|| RgbLayer::new(area, None));
        layer.showing(&scene.labels, || RgbDumb::with_alpha(card, area.size()).ok())
    }
}
