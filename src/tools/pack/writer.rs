//! Stores a part's frames in order, encoding as many at once as there are processors.

use std::io;
use std::num::NonZero;

use super::Packer;
use super::input::{Source, Ticker};
use crate::base::{Bitmap, Pixel, Rect, Result, sync};
use crate::formats::animation;
use crate::formats::image::{self, Format};
use crate::tools::{crop, difference};

pub enum Picture {
    File(Vec<u8>),
    Pixels(Bitmap),
}

pub struct Writer<'a> {
    pub packer: &'a mut Packer,
    source: &'a Source,
    folder: &'a str,
    /// The background, if frames are to be cropped to what differs from it.
    trim_to: Option<Pixel>,
    ticker: Ticker,
    batch_size: usize,
    batch: Vec<Job>,
    /// Of every frame that is stored.
    places: Vec<Rect>,
}

struct Job {
    picture: Picture,
    place: Rect,
    ticks: u64,
}

impl<'a> Writer<'a> {
    pub fn new(packer: &'a mut Packer, source: &'a Source, folder: &'a str, trim: bool) -> Self {
        Self {
            ticker: source.ticker(packer.fps),
            packer,
            source,
            folder,
            trim_to: trim.then_some(source.part.background),
            batch_size: std::thread::available_parallelism().map_or(1, NonZero::get),
            batch: Vec::new(),
            places: Vec::new(),
        }
    }

    /// `end` is the second at which the player would take the picture down.
    pub fn push(&mut self, picture: Picture, place: Rect, end: Option<f64>) -> Result<()> {
        let end = end.filter(|_| self.source.timing.is_some());
        let ticks = end.map_or(1, |end| self.ticker.ticks_until(end));
        self.batch.extend((ticks > 0).then_some(Job { picture, place, ticks }));
        if self.batch.len() < self.batch_size { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        let trim_to = self.trim_to;
        let encoded = std::thread::scope(|scope| {
            let start = |job: Job| {
                let thread = std::thread::Builder::new();
                Ok((job.ticks, thread.spawn_scoped(scope, move || job.encode(trim_to))?))
            };
            let threads: Vec<_> = self.batch.drain(..).map(start).collect::<io::Result<_>>()?;
            Ok(Vec::from_iter(threads.into_iter().map(|(ticks, thread)| (ticks, thread.join()))))
        });
        for (ticks, outcome) in encoded.map_err(sync::no_thread)? {
            let (bytes, place) =
                outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            let extension = if Format::of(&bytes) == Some(Format::Jpeg) { "jpg" } else { "png" };
            for _ in 0..ticks {
                // Five digits number all the entries that a zip may have.
                let name = format!("{}/{:05}.{extension}", self.folder, self.places.len());
                self.packer.archive.add(&name, &bytes)?;
                self.packer.progress.advance();
                self.places.push(place);
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        let canvas = Rect::from(self.packer.canvas);
        if self.trim_to.is_none() && self.places.iter().all(|place| *place == canvas) {
            return Ok(());
        }
        let lines: String = self.places.iter().map(|it| animation::trim_line(*it) + "\n").collect();
        self.packer.archive.add(&format!("{}/trim.txt", self.folder), lines.as_bytes())
    }
}

impl Job {
    fn encode(self, trim_to: Option<Pixel>) -> Result<(Vec<u8>, Rect)> {
        let Self { picture, place, .. } = self;
        match (picture, trim_to) {
            (Picture::File(bytes), _) => Ok((bytes, place)),
            (Picture::Pixels(bitmap), None) => Ok((image::encode_small_png(&bitmap)?, place)),
            (Picture::Pixels(bitmap), Some(background)) => {
                let blank = vec![background; bitmap.size.width as usize];
                let area = difference(&bitmap, &blank);
                Ok((image::encode_small_png(&crop(&bitmap, area))?, area.moved(place.x, place.y)))
            }
        }
    }
}
