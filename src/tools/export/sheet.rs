//! A contact sheet: for each part, a heading and some of its ticks, evenly spaced.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use super::Sink;
use crate::base::picture::over;
use crate::base::{Bitmap, Pixel, Result, Scale, Size, counted};
use crate::formats::animation::{Animation, Part};
use crate::formats::image;
use crate::player::playback::{Font, Rendered};
use crate::tools::output::{Inputs, Staged};

const COLUMNS: usize = 8;
/// Pictures of a part, in animations of many parts and of one.
const PER_PART: [usize; 2] = [COLUMNS, 3 * COLUMNS];
const MAX_PARTS: usize = 40;
const THUMBNAIL: Size = Size::new(192, 256);
const GAP: u32 = 12;
const LINE: u32 = 26;
const PAPER: Pixel = 0xff3a_3d44;

pub struct Sheet {
    staged: Staged,
    file: File,
    parts: Vec<Part>,
    strips: Vec<Strip>,
    ticks: u64,
    is_cut_short: bool,
}

/// The ticks of one part. Their number is not known in advance, so ever fewer are kept.
#[derive(Default)]
struct Strip {
    part: usize,
    ticks: u64,
    seconds: f64,
    /// Every `stride`th tick, and after them the latest.
    kept: Vec<Thumbnail>,
    stride: u64,
}

struct Thumbnail {
    picture: Bitmap,
    tick: u64,
}

impl Sheet {
    pub fn create(path: &Path, inputs: &Inputs, animation: &Animation) -> Result<Self> {
        let ((staged, file), parts) = (Staged::file(path, inputs)?, animation.parts.clone());
        Ok(Self { staged, file, parts, strips: Vec::new(), ticks: 0, is_cut_short: false })
    }

    fn heading(&self, strip: &Strip) -> String {
        let part @ Part { on_exit, count, .. } = &self.parts[strip.part];
        let (name, ticks) = (part.short_name(), counted(strip.ticks as usize, "tick"));
        let passes = if *count == 0 { "endless".into() } else { format!("x{count}") };
        format!("{name} ({}, {passes}): {ticks}, {:.2} s", on_exit.letter(), strip.seconds)
    }

    fn draw(&self) -> Result<Bitmap> {
        let font = Font::built_in()?;
        let most = PER_PART[usize::from(self.strips.len() == 1)];
        let first = self.strips.first().and_then(|strip| strip.kept.first());
        let cell = first.ok_or_else(super::no_ticks)?.picture.size;
        let (across, down) = (cell.width.max(96) + GAP, cell.height + LINE + GAP);

        let mut pieces = Vec::new();
        let mut y = GAP;
        for strip in &self.strips {
            pieces.push((caption(&font, &self.heading(strip), 2), GAP, y));
            y += LINE;
            for row in strip.spaced(most).chunks(COLUMNS) {
                for (thumbnail, x) in row.iter().zip((GAP..).step_by(across as usize)) {
                    pieces.push((thumbnail.picture.clone(), x, y));
                    let label = caption(&font, &format!("tick {}", thumbnail.tick), 3);
                    pieces.push((label, x, y + cell.height + 4));
                }
                y += down;
            }
        }
        let mut sheet = Bitmap::filled(Size::new(GAP + across * COLUMNS as u32, y), PAPER);
        pieces.iter().for_each(|(piece, x, y)| paste(&mut sheet, piece, *x, *y));
        Ok(sheet)
    }
}

impl Sink for Sheet {
    fn push(&mut self, shown: Rendered<'_>) -> Result<()> {
        if self.strips.last().is_none_or(|strip| strip.part != shown.tick.part) {
            if self.strips.len() == MAX_PARTS {
                self.is_cut_short = true;
                return Ok(());
            }
            self.strips.push(Strip { part: shown.tick.part, stride: 1, ..Strip::default() });
        }
        let size = Scale::Auto.place(shown.bitmap.size, THUMBNAIL.into()).size();
        let thumbnail = Thumbnail { picture: shrink(shown.bitmap, size), tick: self.ticks };
        if let Some(strip) = self.strips.last_mut() {
            strip.push(thumbnail, shown.duration.as_secs_f64());
        }
        self.ticks += 1;
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        if self.is_cut_short {
            log::warn!("the sheet shows only the first {MAX_PARTS} parts");
        }
        let png = image::encode_small_png(&self.draw()?)?;
        self.file.write_all(&png).map_err(|error| self.staged.unwritable(error))?;
        self.staged.publish()
    }
}

impl Strip {
    fn push(&mut self, thumbnail: Thumbnail, seconds: f64) {
        if self.kept.len() > 2 * PER_PART[1] {
            self.stride *= 2;
        }
        let (first, stride) = (thumbnail.tick - self.ticks, self.stride);
        self.kept.retain(|kept| (kept.tick - first).is_multiple_of(stride));
        self.kept.push(thumbnail);
        self.ticks += 1;
        self.seconds += seconds;
    }

    /// The first, the last, and others between them.
    fn spaced(&self, most: usize) -> Vec<&Thumbnail> {
        let (count, last) = (most.min(self.kept.len()), self.kept.len().saturating_sub(1));
        (0..count).map(|index| &self.kept[index * last / (count - 1).max(1)]).collect()
    }
}

fn caption(font: &Font, text: &str, divisor: u32) -> Bitmap {
    let large = font.write(&text.chars().take(120).collect::<String>());
    shrink(&large, Size::new(large.size.width / divisor, large.size.height / divisor))
}

/// Each pixel is the mean of those that it stands for. `size` is no larger than the picture.
fn shrink(picture: &Bitmap, size: Size) -> Bitmap {
    let span =
        |at: u32, from: u32, to: u32| (at * from / to) as usize..((at + 1) * from / to) as usize;
    let mut pixels = Vec::with_capacity(size.area());
    for y in 0..size.height {
        let down = span(y, picture.size.height, size.height);
        let mut columns = vec![[0u32; 4]; picture.size.width as usize];
        for row in picture.rows().skip(down.start).take(down.len()) {
            let bytes: &[u8] = bytemuck::cast_slice(row);
            let sums = columns.as_flattened_mut().iter_mut();
            sums.zip(bytes).for_each(|(sum, byte)| *sum = sum.wrapping_add((*byte).into()));
        }
        pixels.extend((0..size.width).map(|x| {
            let across = &columns[span(x, picture.size.width, size.width)];
            let sum = |channel: usize| across.iter().map(|column| column[channel]).sum::<u32>();
            let count = (across.len() * down.len()) as u32;
            Pixel::from_ne_bytes(std::array::from_fn(|channel| (sum(channel) / count) as u8))
        }));
    }
    Bitmap { size, pixels }
}

fn paste(sheet: &mut Bitmap, piece: &Bitmap, x: u32, y: u32) {
    for (row, source) in sheet.rows_mut().skip(y as usize).zip(piece.rows()) {
        for (pixel, source) in row.iter_mut().skip(x as usize).zip(source) {
            *pixel = over(*source, *pixel);
        }
    }
}
