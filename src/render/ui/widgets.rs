//! What the message, the bar and the prompt look like.
//!
//! Each lies on a shade of its own, which makes it readable over any picture.

use std::sync::Arc;

use unicode_bidi::Level;

use super::canvas::{Canvas, with_alpha};
use super::font::Fonts;
use super::prompt::{Prompt, Typed};
use super::shape::{Line, Shaper, direction_of};
use super::wrap::{printable, wrap};
use crate::base::{Pixel, Rect, Size, Still};
use crate::config::Config;

const MOST_LINES: usize = 4;

// In ems.
/// Room enough for the longest message.
pub const MESSAGE_HEIGHT: f32 = 7.0;
const LINE_HEIGHT: f32 = 1.4;
const BASELINE: f32 = 1.05;
const FIELD_HEIGHT: f32 = 1.8;
/// Of the bar and of the entry field.
const CONTROL_WIDTH: f32 = 18.0;
const LONGEST_LINE: f32 = 40.0;

/// More of an answer than any field shows.
const MOST_LETTERS: usize = 200;

/// The colours and sizes that the options give the widgets.
#[derive(Clone, Copy)]
pub struct Style {
    pub text: Pixel,
    pub bar: Pixel,
    pub track: Pixel,
    pub text_size: Option<u32>,
    /// How far down the screen the bar is, in percent.
    pub position: u8,
}

impl Style {
    pub fn of(config: &Config) -> Self {
        Self {
            text: config.text_colour,
            bar: config.bar_colour,
            track: config.track_colour,
            text_size: config.text_size,
            position: config.status_position,
        }
    }
}

/// The style, for one screen.
#[derive(Clone, Copy)]
pub struct Widgets {
    pub style: Style,
    /// The size of the text, in pixels.
    pub em: f32,
    /// No widget is wider.
    pub width: u32,
}

impl Widgets {
    pub fn pixels(self, ems: f32) -> u32 {
        ((ems * self.em).round() as u32).max(1)
    }

    /// `None` if there is nothing to read, or no line fits in `height`.
    pub fn message(self, text: &str, fonts: Fonts<'_>, height: u32) -> Option<Arc<Still>> {
        let (side, top) = (self.pixels(0.7), self.pixels(0.3));
        let lines = self.lines(text, fonts, side, height.saturating_sub(2 * top));
        let text_height = lines.len() as u32 * self.pixels(LINE_HEIGHT);
        let mut canvas = self.card(widest(&lines)? + 2 * side, text_height + 2 * top);
        self.write_centred(&mut canvas, &lines, top);
        Some(canvas.finish())
    }

    /// A negative percentage fills it from the right.
    pub fn bar(self, percent: i8) -> Arc<Still> {
        let rim = self.pixels(0.1);
        let size =
            Size::new(self.pixels(CONTROL_WIDTH).min(self.width), self.pixels(0.3) + 2 * rim);
        let mut canvas = Canvas::new(size);
        let track = inset(canvas.area(), rim, rim);
        canvas.fill(canvas.area(), f32::MAX, shade_for(self.style.bar));
        canvas.fill(track, f32::MAX, self.style.track);
        let width = (track.width * u32::from(percent.unsigned_abs())).div_ceil(100);
        let x = if percent < 0 { track.right() - width as i32 } else { track.x };
        // Cut off and not squeezed, or the first few percent would stick out of the round end.
        let whole = width.max(track.height);
        let from = if percent < 0 { track.right() - whole as i32 } else { track.x };
        canvas.clip_to(Rect { x, width, ..track });
        canvas.fill(Rect { x: from, width: whole, ..track }, f32::MAX, self.style.bar);
        canvas.finish()
    }

    /// Its size depends on the question alone. Where `height` is short, the question loses lines.
    pub fn prompt(self, prompt: &Prompt, fonts: Fonts<'_>, height: u32) -> Arc<Still> {
        let is_cramped = height < self.pixels(8.0);
        let [side, top, gap] =
            if is_cramped { [0.3, 0.1, 0.1] } else { [0.9, 0.6, 0.5] }.map(|ems| self.pixels(ems));
        let below = gap + self.pixels(FIELD_HEIGHT) + side;
        let lines = self.lines(&prompt.question, fonts, side, height.saturating_sub(top + below));
        let question = top + lines.len() as u32 * self.pixels(LINE_HEIGHT);
        let inner = widest(&lines).unwrap_or(0).max(self.pixels(CONTROL_WIDTH));
        let mut canvas = self.card(inner + 2 * side, question + below);
        self.write_centred(&mut canvas, &lines, top);
        let field = Rect {
            y: (question + gap) as i32,
            height: self.pixels(FIELD_HEIGHT),
            ..inset(canvas.area(), side, 0)
        };
        self.field(&mut canvas, field, &prompt.typed, fonts);
        canvas.finish()
    }

    fn field(self, canvas: &mut Canvas, area: Rect, typed: &Typed, fonts: Fonts<'_>) {
        let (colour, radius, stroke) = (self.style.text, 0.3 * self.em, self.pixels(0.06));
        canvas.fill(area, radius, with_alpha(colour, 0x20));
        canvas.outline(area, radius, stroke as f32, with_alpha(colour, 0xa0));
        let inside = inset(area, self.pixels(0.55), stroke);
        canvas.clip_to(inside);
        let text_area = Rect { width: inside.width.saturating_sub(2 * stroke), ..inside };
        let x = match typed {
            Typed::Bullets(count) => self.bullets(canvas, text_area, *count),
            Typed::Text(text) => self.answer(canvas, text_area, text, fonts),
            Typed::Hidden => inside.x,
        };
        let caret = Rect { x, width: stroke, ..inset(area, 0, self.pixels(0.35)) };
        canvas.fill(caret, 0.0, colour);
    }

    /// Returns where the caret goes.
    fn bullets(self, canvas: &mut Canvas, area: Rect, count: usize) -> i32 {
        let (colour, size, pitch) = (self.style.text, self.pixels(0.42), self.pixels(0.68));
        let room = (area.width / pitch) as usize;
        let shown = count.min(room) as u32;
        // In a full field the first bullet fades in and out, so that each key still shows.
        let is_faint = |index| index == 0 && count > room && (count - room) % 2 == 1;
        for index in 0..shown {
            let bullet = Rect::new(area.x, area.y, size, size)
                .moved((index * pitch) as i32, (area.height as i32 - size as i32) / 2);
            let colour = if is_faint(index) { with_alpha(colour, 0x50) } else { colour };
            canvas.fill(bullet, f32::MAX, colour);
        }
        area.x + (shown * pitch) as i32
    }

    /// Keeps the end of the text in view. Returns where the caret goes.
    fn answer(self, canvas: &mut Canvas, area: Rect, text: &str, fonts: Fonts<'_>) -> i32 {
        let start = text.char_indices().nth_back(MOST_LETTERS).map_or(0, |(index, _)| index);
        let text = printable(&text[start..]).replace('\n', " ");
        let direction = direction_of(&text);
        let line = Shaper { fonts, em: self.em }.shape(&text, direction);
        let width = line.width.clamp(0.0, 1e6).ceil() as i32;
        let (left, caret) = if direction == Level::ltr() {
            let end = area.right().min(area.x + width);
            (end - width, end + i32::from(width > 0))
        } else {
            let end = area.x.max(area.right() - width);
            (end + self.pixels(0.1) as i32, end)
        };
        let baseline =
            area.y + (area.height / 2 + self.pixels(BASELINE - LINE_HEIGHT / 2.0)) as i32;
        canvas.write(&line, (left, baseline), self.em, self.style.text);
        caret
    }

    fn lines<'a>(self, text: &str, fonts: Fonts<'a>, side: u32, height: u32) -> Vec<Line<'a>> {
        let width = self.width.saturating_sub(2 * side).min(self.pixels(LONGEST_LINE));
        let most = ((height / self.pixels(LINE_HEIGHT)) as usize).min(MOST_LINES);
        wrap(Shaper { fonts, em: self.em }, text, width as f32, most)
    }

    fn card(self, width: u32, height: u32) -> Canvas {
        let mut canvas = Canvas::new(Size::new(width.min(self.width), height));
        canvas.fill(canvas.area(), 0.5 * self.em, shade_for(self.style.text));
        canvas
    }

    fn write_centred(self, canvas: &mut Canvas, lines: &[Line<'_>], top: u32) {
        for (line, index) in lines.iter().zip(0..) {
            let left = ((canvas.area().width as f32 - line.width) / 2.0).round() as i32;
            let baseline = top + index * self.pixels(LINE_HEIGHT) + self.pixels(BASELINE);
            canvas.write(line, (left, baseline as i32), self.em, self.style.text);
        }
    }
}

fn widest(lines: &[Line<'_>]) -> Option<u32> {
    lines.iter().map(|line| (line.width.ceil() as u32).min(Size::MAX_SIDE)).max()
}

fn inset(area: Rect, across: u32, down: u32) -> Rect {
    let (across, down) = (across as i32, down as i32);
    Rect::from_edges(area.x + across, area.y + down, area.right() - across, area.bottom() - down)
}

/// Black behind a light colour and white behind a dark one, with some of the picture showing through.
fn shade_for(colour: Pixel) -> Pixel {
    let [_, red, green, blue] = colour.to_be_bytes().map(u32::from);
    if 3 * red + 6 * green + blue >= 10 * 80 { 0xc400_0000 } else { 0xd8ff_ffff }
}
