//! The line `WIDTH HEIGHT FPS [PROGRESS]`, and OnePlus's `g WIDTH HEIGHT X Y FPS`.

use crate::base::{Result, Size};
use crate::formats::animation::MAX_FPS;
use crate::formats::animation::findings::{Findings, quote};
use crate::formats::animation::lines::{Line, whole};

pub const REMEDY: &str = "start the file with `WIDTH HEIGHT FPS`, such as `1080 1920 30`";

/// One tick in a hundred seconds. Anything slower is a rate of 0 in all but name.
const MIN_FPS: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Header {
    pub canvas: Size,
    pub fps: f64,
    pub progress: bool,
}

/// Until there is a header, a poor attempt at one counts too, so that its fault gets named.
pub fn is_one(fields: &[&str], have_one: bool) -> bool {
    let is_number =
        |field: &&str| field.trim_start_matches(['-', '+']).starts_with(char::is_numeric);
    let values = values(fields);
    match values.split_first() {
        Some((&"g" | &"G", rest)) if rest.len() >= 5 => !have_one || rest.iter().all(is_number),
        _ if have_one => values.len() >= 3 && values[..3].iter().all(is_number),
        Some((first, _)) => is_number(first) || is_placeholder(first) && values.len() >= 3,
        None => false,
    }
}

/// The fields up to any comment, with `1080x1920 @ 30fps` taken apart.
fn values<'a>(fields: &[&'a str]) -> Vec<&'a str> {
    let fields = fields.iter().take_while(|field| !field.starts_with("//"));
    let mut values = Vec::new();
    for field in fields {
        let (field, comment) = field.split_once('#').map_or((*field, false), |(it, _)| (it, true));
        let is_word = field.len() > 1 && !field.contains(char::is_numeric);
        let pieces = field.split(|c| !is_word && "xX×*@".contains(c));
        let bare = pieces.map(|it| it.trim_end_matches("fps").trim_end_matches("FPS"));
        values.extend(bare.filter(|value| !value.is_empty()));
        if comment {
            break;
        }
    }
    values
}

fn is_placeholder(value: &str) -> bool {
    value.starts_with(['(', '[', '<', '{', '$', '%', '_'])
}

pub fn parse(line: Line<'_>, findings: &mut Findings) -> Result<Header> {
    let values = values(&line.fields());
    let fault = |cause: String| line.error(cause).remedy(REMEDY);
    if let Some(blank) = values.iter().take(3).find(|value| is_placeholder(value)) {
        return Err(fault(format!("a template that was never filled in: {}", quote(blank))));
    }
    let (width, height, rate, extra) = match values[..] {
        ["g" | "G", width, height, _, _, rate, ..] => (width, height, rate, &[][..]),
        [width, height, rate, ref extra @ ..] => (width, height, rate, extra),
        _ => return Err(fault(format!("the header {} lacks a number", quote(line.text.trim())))),
    };
    let canvas = Size::new(side("width", width, line)?, side("height", height, line)?);
    let fps = fps(rate, line)?;

    let progress = extra.first().and_then(|value| whole::<i64>(value));
    if let [_, ..] = &extra[usize::from(progress.is_some())..] {
        let warning = line.error("the header has extra fields, which are ignored");
        findings.warn(warning.remedy("keep only `WIDTH HEIGHT FPS [PROGRESS]`"));
    }
    let typed: Vec<_> = line.text.split_ascii_whitespace().take(3).collect();
    if typed != [width, height, rate] || typed[..2].iter().any(|it| it.parse::<u32>().is_err()) {
        findings.remark(line.error("stock Android reads a header only as `WIDTH HEIGHT FPS`"));
    } else if fps.fract() != 0.0 {
        let remark = line.error(format_args!("Android cuts the rate {fps} to {}", fps.trunc()));
        findings.remark(remark);
    }
    Ok(Header { canvas, fps, progress: progress.is_some_and(|number| number != 0) })
}

fn side(name: &str, value: &str, line: Line<'_>) -> Result<u32> {
    let limit = Size::MAX_SIDE;
    whole(value).filter(|side| (1..=limit).contains(side)).ok_or_else(|| {
        line.error(format_args!("the {name} is {}", quote(value)))
            .remedy(format_args!("make it a whole number of pixels from 1 to the limit of {limit}"))
    })
}

fn fps(value: &str, line: Line<'_>) -> Result<f64> {
    let number = |text: &str| text.replace(',', ".").parse::<f64>().ok();
    let fps = match value.split_once('/') {
        Some((ticks, seconds)) => number(ticks).zip(number(seconds)).map(|(a, b)| a / b),
        None => number(value),
    };
    fps.filter(|fps| (MIN_FPS..=MAX_FPS).contains(fps)).ok_or_else(|| {
        line.error(format_args!("the frame rate is {}", quote(value)))
            .remedy(format_args!("make it a number above 0, up to the limit of {MAX_FPS} fps"))
    })
}
