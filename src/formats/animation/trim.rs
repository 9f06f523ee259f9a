//! `trim.txt`: one `WxH+X+Y` for each frame of a part.

use super::findings::{Findings, quote};
use super::lines::{self, Line};
use crate::base::{Error, Rect, Result, Size, counted};

const REMEDY: &str = "write one `WxH+X+Y` for each frame, such as `200x100+40+60`";

/// The place of each of `frames` frames. One that has none covers the canvas.
pub fn parse(bytes: &[u8], frames: usize, findings: &mut Findings) -> Result<Vec<Option<Rect>>> {
    let text = lines::decode(bytes, findings)?;
    // A mistyped line keeps its frame's turn, so that the later ones stay in step. A title has none.
    let complete = lines::of(&text).filter_map(rect).count() >= frames;
    let mut places = Vec::new();
    for line in lines::of(&text) {
        let place = rect(line).map(|place| require_within_limits(place, line)).transpose()?;
        if let Some(place) = place {
            if line.number != places.len() + 1 || !line.text.trim().starts_with(&format(place)) {
                let cause = "Android stops at the first line that is not exactly `WxH+X+Y`";
                findings.remark(Error::new(cause));
            }
        } else if complete || !line.text.contains(char::is_numeric) {
            findings.warn(line.ignored("it is not `WxH+X+Y`").remedy(REMEDY));
            continue;
        } else {
            let why =
                format!("it is not `WxH+X+Y`, so frame {} fills the canvas", places.len() + 1);
            findings.warn(line.ignored(why).remedy(REMEDY));
        }
        places.push(place);
    }
    if places.len() != frames {
        let warning = lines::miscounted(places.len(), frames, "frame", "fill the canvas");
        findings.warn(warning.remedy(REMEDY));
    }
    places.resize(frames, None);
    Ok(places)
}

/// The warning for frames that reach past the canvas.
pub fn off_canvas(places: &[Option<Rect>], canvas: Size) -> Option<Error> {
    let inside = |place: Rect| place.intersection(canvas.into());
    let numbered = places.iter().zip(1..).filter_map(|(place, frame)| Some(((*place)?, frame)));
    let mut off = numbered.filter(|&(place, _)| !place.is_empty() && inside(place) != place);
    let (place, frame) = off.next()?;
    let extent = if inside(place).is_empty() { "wholly" } else { "partly" };
    let others = match off.count() {
        0 => String::new(),
        count => format!(", as with {}", counted(count, "other frame")),
    };
    let cause = format!(
        "the trim rectangle `{}` of frame {frame} lies {extent} off the {canvas} canvas{others}",
        format(place)
    );
    Some(Error::new(cause).remedy("move it, or enlarge the canvas in desc.txt"))
}

/// The line for one frame.
pub fn format(place: Rect) -> String {
    format!("{}+{}+{}", place.size(), place.x, place.y)
}

fn rect(line: Line<'_>) -> Option<Rect> {
    let data = line.text.split(['#', '/']).next()?;
    let mut pieces = data.split(|c: char| c.is_whitespace() || "xX×*+,;\"".contains(c));
    // ImageMagick writes a negative offset as `-5`, and Android reads it as `+-5`.
    let mut numbers = pieces.by_ref().filter(|piece| !piece.is_empty()).flat_map(|piece| {
        let signed = piece.split('-').enumerate().filter(|&it| it != (0, ""));
        signed.map(|(at, digits)| digits.parse::<i32>().ok().map(|n| if at > 0 { -n } else { n }))
    });
    let mut next = || numbers.next().flatten();
    let (width, height) = (next()?.try_into().ok()?, next()?.try_into().ok()?);
    let rect = Rect::new(next()?, next()?, width, height);
    numbers.next().is_none().then_some(rect)
}

fn require_within_limits(place: Rect, line: Line<'_>) -> Result<Rect> {
    let numbers = [place.width, place.height, place.x.unsigned_abs(), place.y.unsigned_abs()];
    if numbers.iter().all(|&number| number <= Size::MAX_SIDE) {
        return Ok(place);
    }
    let (text, limit) = (quote(line.text.trim()), Size::MAX_SIDE);
    Err(line.error(format_args!("{text} is past the limit of {limit} pixels")).remedy(REMEDY))
}
