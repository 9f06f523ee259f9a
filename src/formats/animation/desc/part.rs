//! The lines `TYPE COUNT PAUSE PATH [FADE] [#RRGGBB [CLOCK1 [CLOCK2]]]` and `dynamic_colors`.

use crate::base::picture::parse_rgb;
use crate::base::{BLACK, Pixel, Result};
use crate::formats::animation::findings::{Findings, quote};
use crate::formats::animation::lines::{Line, whole};
use crate::formats::animation::{Anchor, ClockPosition, Ending};

pub const REMEDY: &str = "write a part as `TYPE COUNT PAUSE PATH`, such as `p 0 0 part0`";

#[derive(Clone, Debug, PartialEq)]
pub struct PartLine {
    pub line: usize,
    pub on_exit: Ending,
    pub count: u32,
    pub pause: u32,
    pub path: String,
    pub background: Pixel,
    pub clock: Option<ClockPosition>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ColoursLine {
    pub line: usize,
    pub path: String,
    pub colours: [Pixel; 4],
    pub start: u32,
    pub end: u32,
}

/// Android reads one character for the type, so `p1 0 part0` is a part too.
pub fn is_one(keyword: &str) -> bool {
    let count = keyword.strip_prefix(|c: char| c.is_ascii_alphabetic());
    count.is_some_and(|count| count.bytes().all(|byte| byte.is_ascii_digit()))
}

/// An error means that the line is left out.
pub fn parse(line: Line<'_>, findings: &mut Findings) -> Result<PartLine> {
    let mut fields = line.fields();
    let (letter, joined_count) = fields.remove(0).split_at(1);
    if !joined_count.is_empty() {
        fields.insert(0, joined_count);
    }
    let [count, pause, path, ref rest @ ..] = fields[..] else {
        return Err(line.ignored("a part needs four fields").remedy(REMEDY));
    };
    let number = |name: &str, field: &str| {
        let why = || format!("its {name} {} is not a whole number from 0 up", quote(field));
        whole(field).ok_or_else(|| line.ignored(why()).remedy(REMEDY))
    };
    let (count, pause) = (number("count", count)?, number("pause", pause)?);

    let mut options = Options { line, rest, findings };
    let on_exit = options.ending(letter);
    let background = options.background();
    let clock = background.and_then(|_| options.clock());
    options.finish();
    remark_on_form(line, findings);
    let (path, background) = (path.into(), background.unwrap_or(BLACK));
    Ok(PartLine { line: line.number, on_exit, count, pause, path, background, clock })
}

fn remark_on_form(line: Line<'_>, findings: &mut Findings) {
    let data = Line { text: line.text.split(" #").next().unwrap_or_default(), ..line };
    let has_fraction = data.fields().iter().take(3).any(|field| field.ends_with(".0"));
    if line.text.starts_with(char::is_whitespace) {
        findings.remark(line.error("the line is indented, so Android drops it"));
    } else if !data.is_plain() || has_fraction {
        findings.remark(line.error("Android reads only plain fields with spaces between them"));
    }
}

/// The fields after the path.
struct Options<'a> {
    line: Line<'a>,
    rest: &'a [&'a str],
    findings: &'a mut Findings,
}

impl Options<'_> {
    fn take<T>(&mut self, parse: impl FnOnce(&str) -> Option<T>) -> Option<T> {
        let value = parse(self.rest.first()?)?;
        self.rest = &self.rest[1..];
        Some(value)
    }

    fn warn(&mut self, cause: impl std::fmt::Display, remedy: &str) {
        self.findings.warn(self.line.error(cause).remedy(remedy));
    }

    fn ending(&mut self, letter: &str) -> Ending {
        if matches!(letter, "C" | "F") {
            let cause = format!("Android plays the upper-case type `{letter}` as `p`");
            self.findings.remark(self.line.error(cause));
        }
        match letter {
            "p" | "P" => Ending::Cut,
            "c" | "C" => Ending::Complete,
            "f" | "F" => Ending::Fade(self.take(whole).unwrap_or_else(|| {
                self.warn("an `f` part with no FADE does not fade", "add a number after the path");
                0
            })),
            _ => {
                self.warn(format_args!("the type `{letter}` plays as `p`"), "use `p`, `c` or `f`");
                Ending::Cut
            }
        }
    }

    fn background(&mut self) -> Option<Pixel> {
        let is_hex = |digits: &str| digits.bytes().all(|byte| byte.is_ascii_hexdigit());
        match *self.rest {
            ["#", digits, ref rest @ ..] if parse_rgb(digits).is_some() => {
                self.rest = rest;
                parse_rgb(digits)
            }
            [field, ..] if field.len() == 9 && field.strip_prefix('#').is_some_and(is_hex) => {
                let cause = format!("only the first six digits of {} are used", quote(field));
                self.warn(cause, "write the colour as `#RRGGBB`");
                self.take(|field| colour(&field[..7]))
            }
            _ => self.take(colour),
        }
    }

    fn clock(&mut self) -> Option<ClockPosition> {
        let anchor = |field: &str| match field {
            "c" | "C" => Some(Anchor::Centre),
            _ => whole(field).map(Anchor::Edge),
        };
        match (self.take(anchor)?, self.take(anchor)) {
            (Anchor::Edge(-1), None) => None,
            (y, None) => Some(ClockPosition { x: Anchor::Centre, y }),
            (x, Some(y)) => Some(ClockPosition { x, y }),
        }
    }

    fn finish(mut self) {
        let Some(&field) = self.rest.first() else { return };
        let resembles_colour = |word: &str| {
            (3..=8).contains(&word.len())
                && (word.contains(char::is_numeric) || word.chars().all(|c| c.is_ascii_hexdigit()))
        };
        let is_comment = field.starts_with("//")
            || field.strip_prefix('#').is_some_and(|word| !resembles_colour(word));
        if parse_rgb(field.trim_start_matches("0x")).is_some() {
            let cause = format!("the colour {} has no `#` and is ignored", quote(field));
            self.warn(cause, "write it as `#RRGGBB`");
        } else if !is_comment {
            let cause = format!("{} after the path is ignored", quote(&self.rest.join(" ")));
            self.warn(cause, "only `[FADE] [#RRGGBB [CLOCK1 [CLOCK2]]]` may follow a path");
        }
    }
}

fn colour(field: &str) -> Option<Pixel> {
    parse_rgb(field.strip_prefix('#')?)
}

pub fn parse_colours(line: Line<'_>, findings: &mut Findings) -> Result<ColoursLine> {
    let fields = line.fields();
    let parsed = || {
        let [_, path, a, b, c, d, ref rest @ ..] = fields[..] else { return None };
        let (start, end) = match *rest {
            [] => (0, 0),
            [comment, ..] if comment.starts_with(['#', '/']) => (0, 0),
            [start, end, ..] => (whole(start)?, whole(end)?),
            [_] => return None,
        };
        let colours = [colour(a)?, colour(b)?, colour(c)?, colour(d)?];
        Some(ColoursLine { line: line.number, path: path.into(), colours, start, end })
    };
    let parsed = parsed().ok_or_else(|| {
        line.ignored("it is malformed")
            .remedy("write `dynamic_colors PATH #RRGGBB #RRGGBB #RRGGBB #RRGGBB [START END]`")
    })?;
    if fields.first() != Some(&"dynamic_colors") {
        findings.remark(line.error("Android reads only the spelling `dynamic_colors`"));
    }
    remark_on_form(line, findings);
    Ok(parsed)
}
