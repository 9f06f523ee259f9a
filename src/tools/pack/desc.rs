//! Writes `desc.txt` in the one form that every Android reads.

use super::changes_colours;
use crate::base::{BLACK, Pixel, Size};
use crate::formats::animation::{Anchor, ClockPosition, Ending, Part, SYSTEM, Transition};

pub fn write(canvas: Size, fps: u32, parts: &[Part]) -> String {
    let progress = if parts.iter().any(|part| part.shows_progress) { " 1" } else { "" };
    let header = format!("{} {} {fps}{progress}", canvas.width, canvas.height);
    let lines = [header].into_iter().chain(colours(parts)).chain(parts.iter().map(part));
    lines.map(|line| line + "\n").collect()
}

fn colours(parts: &[Part]) -> Option<String> {
    let last = parts.iter().rfind(|part| part.colours.is_some());
    let part = parts.iter().find(|part| changes_colours(part)).or(last)?;
    let colours = part.colours?;
    let (start, end) = match colours.transition {
        Transition::During { start, end } => (start, end),
        // The line must name a part, so a change that never comes starts after its last frame.
        Transition::Before | Transition::After => (i32::MAX as u32, i32::MAX as u32),
    };
    Some(format!("dynamic_colors {} {} {start} {end}", part.name, colours.start.map(hex).join(" ")))
}

fn part(part: &Part) -> String {
    let Part { name, on_exit, count, pause, .. } = part;
    if name == SYSTEM {
        return SYSTEM.into();
    }
    let mut fields = vec![format!("{} {count} {pause} {name}", on_exit.letter())];
    if let Ending::Fade(ticks) = on_exit {
        fields.push(ticks.to_string());
    }
    if part.background != BLACK || part.clock.is_some() {
        fields.push(hex(part.background));
    }
    let anchors = part.clock.iter().flat_map(|&ClockPosition { x, y }| [x, y]);
    fields.extend(anchors.map(|anchor| match anchor {
        Anchor::Centre => "c".into(),
        Anchor::Edge(distance) => distance.to_string(),
    }));
    fields.join(" ")
}

fn hex(colour: Pixel) -> String {
    format!("#{:06x}", colour & !BLACK)
}
