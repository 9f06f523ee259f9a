//! The clock and the progress percentage.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use log::warn;

use super::local_time::local_time;
use crate::base::{Bitmap, Error, Result, Size, Still};
use crate::config;
use crate::formats::animation::{Anchor, Animation, ClockPosition, Part};
use crate::formats::blob::Blob;
use crate::formats::image;
use crate::properties::{self, Properties};
use crate::render::scene::Label;

/// Characters 32 to 127 in 16 columns and 6 rows, each row regular above and bold below.
pub struct Font {
    sheet: Bitmap,
    /// Android's progress fonts keep `%` in the cell of `;`.
    percent_cell: u8,
}

#[derive(Default)]
pub struct Overlay {
    clock_font: Option<Font>,
    progress_font: Option<Font>,
    /// The percentage that is shown, and the one that it counts towards.
    progress: u8,
    goal: u8,
    /// When, on the playback clock, it may count again.
    next_count: Duration,
    texts: Vec<(String, ClockPosition)>,
    pub labels: Vec<Label>,
    /// When the time that is shown goes out of date.
    pub next_minute: Option<Instant>,
}

impl Font {
    pub fn built_in() -> Result<Self> {
        Self::decode(include_bytes!("../../../media/font.png"), b'%')
    }

    fn decode(bytes: &[u8], percent_cell: u8) -> Result<Self> {
        let mut sheet = Bitmap::default();
        image::decode(bytes, &mut sheet)?;
        if sheet.size.width < 16 || sheet.size.height < 12 {
            return Err(Error::new(format_args!("{} is too small for a font", sheet.size))
                .remedy("draw 16 columns and 6 rows of characters"));
        }
        Ok(Self { sheet, percent_cell })
    }

    fn load(own: Option<&Blob>, percent_cell: u8) -> Option<Self> {
        let own = own.and_then(|blob| {
            let font = blob.read().and_then(|bytes| Self::decode(&bytes, percent_cell));
            font.map_err(|error| warn!("{}", error.in_file(blob.name()))).ok()
        });
        own.or_else(|| Self::built_in().ok())
    }

    /// What is not printable ASCII comes out as `?`.
    pub fn write(&self, text: &str) -> Bitmap {
        let sheet = self.sheet.size;
        let (width, row_height) = (sheet.width as usize / 16, sheet.height as usize / 6);
        let printable = |it: char| if it == ' ' || it.is_ascii_graphic() { it as u8 } else { b'?' };
        let text: Vec<u8> = text.chars().map(printable).collect();
        let mut pixels = Vec::new();
        for y in 0..row_height / 2 {
            for &character in &text {
                let cell =
                    usize::from(if character == b'%' { self.percent_cell } else { character });
                let (column, row) = (cell % 16, cell / 16 - 2);
                let start = (row * row_height + y) * sheet.width as usize + column * width;
                pixels.extend_from_slice(&self.sheet.pixels[start..start + width]);
            }
        }
        let size = Size::new((width * text.len()) as u32, row_height as u32 / 2);
        Bitmap { size, pixels }
    }
}

impl Overlay {
    /// Reads the fonts that the animation needs.
    pub fn load(animation: &Animation) -> Self {
        let load = |is_used: fn(&Part) -> bool, own: &Option<Blob>, percent_cell| {
            let is_needed = animation.parts.iter().any(is_used);
            is_needed.then(|| Font::load(own.as_ref(), percent_cell)).flatten()
        };
        Self {
            clock_font: load(|part| part.clock.is_some(), &animation.clock_font, b'%'),
            progress_font: load(|part| part.shows_progress, &animation.progress_font, b';'),
            ..Self::default()
        }
    }

    /// Whether a percentage is up that has yet to reach 100. The flag waits for it.
    pub fn is_counting(&self) -> bool {
        (1..100).contains(&self.progress)
    }

    /// When, on the playback clock, the percentage goes up by itself.
    pub fn next_count(&self) -> Option<Duration> {
        (self.progress < self.goal).then_some(self.next_count)
    }

    /// Brings the labels up to date for the part that is showing. Returns whether they changed.
    pub fn update(
        &mut self,
        part: &Part,
        properties: &Properties,
        now: Duration,
        flag_is_up: bool,
    ) -> bool {
        let texts =
            [self.time(part, properties), self.percentage(part, properties, now, flag_is_up)];
        if texts.iter().flatten().eq(&self.texts) {
            return false;
        }
        let label = |(text, font): (&Option<(String, _)>, &Option<Font>)| {
            let (text, position) = text.as_ref()?;
            let still = Arc::new(Still::whole(font.as_ref()?.write(text)));
            Some(Label { still, position: *position })
        };
        let fonts = [&self.clock_font, &self.progress_font];
        self.labels = texts.iter().zip(fonts).filter_map(label).collect();
        self.texts = texts.into_iter().flatten().collect();
        true
    }

    fn time(&mut self, part: &Part, properties: &Properties) -> Option<(String, ClockPosition)> {
        self.next_minute = None;
        let position = part.clock?;
        let enabled = properties.get("persist.sys.bootanim.clock.enabled")?;
        let is_true = config::boolean(&enabled) == Ok(true);
        let time = is_true.then(|| local_time(SystemTime::now())).flatten()?;
        let seconds_left = 60u64.saturating_sub(time.tm_sec as u64).max(1);
        self.next_minute = Some(Instant::now() + Duration::from_secs(seconds_left));
        // A board without a battery thinks that it is 1970 until the network says otherwise.
        (1900 + time.tm_year > 2000)
            .then(|| (format!("{:02}:{:02}", time.tm_hour, time.tm_min), position))
    }

    fn percentage(
        &mut self,
        part: &Part,
        properties: &Properties,
        now: Duration,
        flag_is_up: bool,
    ) -> Option<(String, ClockPosition)> {
        if !part.shows_progress {
            (self.progress, self.goal) = (0, 0);
            return None;
        }
        let reported = properties.get(properties::PROGRESS);
        let reported = reported.and_then(|value| value.trim().parse::<i64>().ok()).unwrap_or(0);
        self.goal = self.goal.max(reported.clamp(0, 100) as u8);
        if flag_is_up && self.goal > 0 {
            self.goal = 100;
        }
        if self.next_count().is_some_and(|time| time <= now) {
            self.progress += 1;
            // A little under a tick, so that the jitter of ticks never makes it sit one out.
            self.next_count = now + Duration::from_secs_f64(0.9 / part.fps);
        }
        let y = Anchor::Edge(part.canvas?.height as i32 / 3);
        (self.progress > 0)
            .then(|| (format!("{}%", self.progress), ClockPosition { x: Anchor::Centre, y }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_the_sheet_lacks_is_a_question_mark() {
        let font = Font::built_in().unwrap();
        assert!(font.write("é\n\u{7f}语1") == font.write("????1"));
    }
}
