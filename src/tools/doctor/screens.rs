//! Cards, connectors, framebuffers and the renderer.

use std::os::fd::OwnedFd;
use std::path::Path;
use std::rc::Rc;

use drm::control::{Mode, connector};
use serde_json::{Value, json};

use super::{Report, holders};
use crate::base::frame::{OutputCaps, PixelFormat};
use crate::base::os::Devices;
use crate::base::{Error, Result};
use crate::config::{Config, DisplayChoice, RendererChoice};
use crate::display::fbdev::Layout;
use crate::display::kms::card::Card;
use crate::display::kms::master::{self, Refusal};
use crate::display::kms::{self, connectors};
use crate::display::{self, has_desktop};
use crate::render::{self, Renderer};

struct Survey<'a> {
    report: &'a mut Report,
    config: &'a Config,
    devices: Devices,
    /// The first card with a screen that would be used.
    card: Option<Rc<Card>>,
    /// Why the devices that were passed over show nothing.
    complaints: Vec<Error>,
    has_outputs: bool,
}

/// Returns what they show uncopied.
pub fn examine(report: &mut Report, config: &Config) -> OutputCaps {
    report.heading("Displays");
    let mut survey = Survey {
        report,
        config,
        devices: Devices::new(),
        card: None,
        complaints: Vec::new(),
        has_outputs: false,
    };
    let (cards, framebuffers) = display::candidates(&survey.devices, &config.display);
    let cards: Vec<_> = cards.iter().filter_map(|node| survey.card(node)).collect();
    let framebuffers: Vec<_> =
        framebuffers.iter().filter_map(|node| survey.framebuffer(node)).collect();

    let Survey { card, complaints, has_outputs, .. } = survey;
    let used = match config.display {
        DisplayChoice::Headless(_) => Some("headless"),
        DisplayChoice::Window => Some("window"),
        DisplayChoice::Auto if has_desktop() => Some("window"),
        _ if card.is_some() => Some("kms"),
        _ => (!has_outputs && !framebuffers.is_empty()).then_some("fbdev"),
    };
    report.line(format_args!("would use: {}", used.unwrap_or("nothing")));
    if used.is_none() {
        let none = complaints.is_empty().then(display::no_device);
        complaints.into_iter().chain(none).for_each(|problem| report.problem(problem));
    }
    report.field("display", used);
    report.field("cards", cards);
    report.field("framebuffers", framebuffers);
    renderer(report, config.renderer, used, card)
}

fn mode_name(mode: &Mode) -> String {
    format!("{}@{}", connectors::size_of(mode), (connectors::refresh(mode) * 100.0).round() / 100.0)
}

impl Survey<'_> {
    fn complain<T>(&mut self, node: &Path, outcome: Result<T>) -> Option<T> {
        let error = |error: Error| error.in_file(node.display());
        let outcome = outcome.map_err(error).inspect_err(|error| self.report.line(error));
        outcome.map_err(|error| self.complaints.push(error)).ok()
    }

    fn card(&mut self, node: &Path) -> Option<Value> {
        let file = self.devices.open(node);
        let mut card = Card::new(self.complain(node, file)?);
        let all = connectors::list(&card, false).unwrap_or_default();
        // Whoever opens a free card becomes its master, and must not keep a player from it.
        let is_held = !master::is_ours(&card);
        if !is_held && !all.is_empty() {
            let taken = master::take(&mut card, || self.devices.open(node));
            if let Err(Refusal::Other(error)) = taken {
                let error = error.in_file(node.display());
                self.report.line(&error);
                self.report.problem(error);
                return None;
            }
        }
        let _ = master::give_up(&card);
        let card = Rc::new(card);
        let driver = card.driver();
        let holders = if is_held { holders::of(node) } else { Vec::new() };
        let names: Vec<_> =
            holders.iter().map(|it| format!("{} (pid {})", it.name, it.pid)).collect();
        let names = if names.is_empty() { "another program".to_owned() } else { names.join(", ") };
        let state = match is_held {
            _ if all.is_empty() => "no outputs".to_owned(),
            true => format!("held by {names}"),
            false => "free".to_owned(),
        };
        self.report.line(format_args!("{} ({driver}): {state}", node.display()));

        let wanted = connectors::wanted(&all, self.config.connector.as_deref());
        let is_wanted = |connector| wanted.contains(&connector);
        let described: Vec<_> =
            all.iter().map(|it| self.connector(&card, it, is_wanted(it))).collect();
        self.has_outputs |= !all.is_empty();
        if !wanted.is_empty() {
            if is_held {
                let error = Error::new(format_args!("the display is held by {names}"));
                let remedy = "at boot, start bootplay before it; to try it now, stop that first";
                self.report.problem(error.in_file(node.display()).remedy(remedy));
            }
            self.card.get_or_insert(card);
        } else if !all.is_empty() {
            let error = connectors::nothing_connected(&all, self.config.connector.as_deref());
            self.complaints.push(error.in_file(node.display()));
        }
        let holders: Vec<_> =
            holders.iter().map(|it| json!({"pid": it.pid, "name": it.name})).collect();
        Some(json!({
            "device": node.to_string_lossy(), "driver": driver, "held": is_held && !all.is_empty(),
            "holders": holders, "connectors": described,
        }))
    }

    fn connector(&mut self, card: &Card, connector: &connector::Info, is_wanted: bool) -> Value {
        let state = format!("{:?}", connector.state()).to_lowercase();
        let mut modes: Vec<_> = connector.modes().iter().map(mode_name).collect();
        modes.dedup();
        let default = connectors::default_mode(card, connector).filter(|_| is_wanted);
        let chosen = default
            .zip(self.config.mode)
            .map(|(default, it)| connectors::chosen_mode(connector, it, default));
        let chosen = chosen.and_then(|mode| mode.map_err(|error| self.report.problem(error)).ok());
        let mode = chosen.or(default).as_ref().map(mode_name);
        let rotation = 90 * connectors::panel_rotation(&card.properties(connector.handle())) as u32;

        let used = mode.as_ref().map(|mode| format!(", would show {mode}")).unwrap_or_default();
        let turned = if rotation > 0 { format!(", turned by {rotation}") } else { String::new() };
        self.report.line(format_args!("  {connector}: {state}{used}{turned}"));
        modes.chunks(5).for_each(|row| self.report.line(format_args!("    {}", row.join("  "))));
        json!({"name": connector.to_string(), "state": state, "mode": mode, "rotation": rotation, "modes": modes})
    }

    fn framebuffer(&mut self, node: &Path) -> Option<Value> {
        let file = self.devices.open(node);
        let Layout { size, format, .. } =
            self.complain(node, file.and_then(|file| Layout::of(&file)))?;
        let bits = format.bytes_per_pixel() * 8;
        self.report.line(format_args!("{}: {size}, {bits} bits", node.display()));
        Some(json!({"device": node.to_string_lossy(), "size": size.to_string(), "bits": bits}))
    }
}

fn renderer(
    report: &mut Report,
    choice: RendererChoice,
    display: Option<&str>,
    card: Option<Rc<Card>>,
) -> OutputCaps {
    let card = card.filter(|_| display == Some("kms"));
    let uses_planes = matches!(choice, RendererChoice::Auto | RendererChoice::Plane);
    let mut shown = card.as_ref().filter(|_| uses_planes).and_then(kms::video_formats);
    let has_planes = shown.is_some();
    let card = card.and_then(Rc::into_inner).map(OwnedFd::from);
    let (mut renderer, mut reason) = match (display, render::choose(choice)) {
        (Some(kind @ ("fbdev" | "window")), _) => (Renderer::Cpu, format!("{kind} has no other")),
        (_, (Renderer::Gl, reason)) => match try_gl(card, choice) {
            Ok(imported) => {
                shown.get_or_insert(imported);
                (Renderer::Gl, reason)
            }
            Err(error) => {
                let remedy =
                    "install EGL, GLES2 and the GPU's driver for them, or use --renderer cpu";
                report.problem(error.remedy(remedy));
                (Renderer::Cpu, "GL cannot be used".to_owned())
            }
        },
        (_, chosen) => chosen,
    };
    if has_planes {
        let refused = format!("what they refuse goes to {}, because {reason}", renderer.name());
        (renderer, reason) = (Renderer::Plane, format!("the card has planes for YUV; {refused}"));
    }
    report.heading("Renderer");
    report.line(format_args!("{}, because {reason}", renderer.name()));
    report.field("renderer", json!({"name": renderer.name(), "reason": reason}));
    OutputCaps::of_screen(shown.unwrap_or_default(), None)
}

/// Returns the formats that it imports.
fn try_gl(card: Option<OwnedFd>, choice: RendererChoice) -> Result<Vec<PixelFormat>> {
    let gl = render::gl::Gl::open(card)?;
    if gl.is_software() && choice != RendererChoice::Gl {
        return Err(Error::new("there is a GPU, but GL is done in software"));
    }
    Ok(gl.import_formats())
}
