//! Decodes image frames on a side thread, a little ahead, within a fixed amount of memory.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use super::{Setting, logo};
use crate::base::{Bitmap, Clock, Finish, Pixel, Result, Size, Still, Waker, Watched, sync};
use crate::formats::animation::{Animation, Content, Part};
use crate::formats::image;
use crate::properties::Properties;

/// Two frames are always decoded ahead; more only while they take less than this.
const LOOKAHEAD_BYTES: usize = 4 << 20;
/// A loop that fits both of these is decoded only once.
const LOOP_BYTES: usize = 20 << 20;
const LOOP_FRAMES: usize = 300;

/// A part, and a frame of it.
pub type Key = (usize, usize);

const FIRST: Key = (0, 0);

pub struct Want {
    pub key: Key,
    /// When the frame after it is due, if one is.
    pub stale_at: Option<Duration>,
}

pub struct Stills(Arc<Watched<FrameCache>>);

#[derive(Default)]
struct FrameCache {
    wanted: Vec<Want>,
    decoding: Option<Key>,
    ahead: HashMap<Key, Result<Arc<Still>>>,
    kept: HashMap<Key, Arc<Still>>,
    kept_bytes: usize,
    is_closed: bool,
}

struct Decoder {
    animation: Arc<Animation>,
    user_colours: [Option<Pixel>; 4],
    bitmap: Bitmap,
}

/// The first frame, for a caller that can decode it while the display is still being opened.
/// A fault is left for playback to meet and report.
pub fn first_still(animation: &Arc<Animation>) -> Option<Arc<Still>> {
    // Dynamic colours come from properties, which only playback reads.
    animation.parts.first().filter(|part| !part.is_video() && part.colours.is_none())?;
    Decoder::new(animation, [None; 4]).decode(FIRST).ok().map(Arc::new)
}

impl Stills {
    pub fn start(animation: &Arc<Animation>, setting: &Setting<'_>) -> Result<Self> {
        let cache = Arc::<Watched<FrameCache>>::default();
        if let Some(still) = setting.first_still.clone() {
            cache.update(|cache| cache.store(FIRST, Ok(still), &animation.parts[FIRST.0]));
        }
        if !animation.parts.iter().all(Part::is_video) {
            let has_masks = animation.parts.iter().any(|part| part.colours.is_some());
            let colours = if has_masks { user_colours(setting.properties) } else { [None; 4] };
            let decoder = Decoder::new(animation, colours);
            let (cache, clock, waker) =
                (cache.clone(), setting.clock.clone(), setting.waker.clone());
            sync::spawn("frames", move || decoder.run(&cache, &clock, &waker))?;
        }
        Ok(Self(cache))
    }

    /// Replaces the list of frames that come next. What is no longer on it is freed.
    pub fn request(&self, wanted: Vec<Want>) {
        self.0.update(|cache| {
            cache.ahead.retain(|key, _| wanted.iter().any(|want| want.key == *key));
            let is_coming = |part| wanted.iter().any(|want| want.key.0 == part);
            for (_, still) in cache.kept.extract_if(|(part, _), _| !is_coming(*part)) {
                cache.kept_bytes -= still.bytes();
            }
            cache.wanted = wanted;
        });
    }

    pub fn get(&self, key: Key) -> Option<Result<Arc<Still>>> {
        self.0.read(|cache| {
            cache.kept.get(&key).cloned().map(Ok).or_else(|| cache.ahead.get(&key).cloned())
        })
    }

    /// Whether it is ready or being worked on.
    pub fn is_coming(&self, key: Key) -> bool {
        self.0.read(|cache| cache.decoding == Some(key) || cache.has(key))
    }
}

impl Drop for Stills {
    fn drop(&mut self) {
        self.0.update(|cache| cache.is_closed = true);
    }
}

impl FrameCache {
    fn has(&self, key: Key) -> bool {
        self.kept.contains_key(&key) || self.ahead.contains_key(&key)
    }

    fn next_job(&self, now: Duration) -> Option<Key> {
        let bytes: usize = self.ahead.values().flatten().map(|still| still.bytes()).sum();
        let has_room = self.ahead.len() < 2 || bytes < LOOKAHEAD_BYTES;
        let is_fresh = |want: &Want| want.stale_at.is_none_or(|time| now < time);
        let index = self.wanted.iter().position(|want| is_fresh(want) && !self.has(want.key))?;
        (has_room || index == 0).then_some(self.wanted[index].key)
    }

    fn store(&mut self, key: Key, decoded: Result<Arc<Still>>, part: &Part) {
        let frames =
            if matches!(part.content, Content::Logo) { logo::FRAMES } else { part.frames().len() };
        let is_short_loop = |bytes: usize| {
            part.count != 1 && frames <= LOOP_FRAMES && bytes.saturating_mul(frames) <= LOOP_BYTES
        };
        let has_room = |bytes: usize| self.kept_bytes + bytes <= LOOP_BYTES;
        self.decoding = None;
        match decoded {
            Ok(still) if is_short_loop(still.bytes()) && has_room(still.bytes()) => {
                self.kept_bytes += still.bytes();
                self.kept.insert(key, still);
            }
            decoded => _ = self.ahead.insert(key, decoded),
        }
    }
}

impl Decoder {
    fn new(animation: &Arc<Animation>, user_colours: [Option<Pixel>; 4]) -> Self {
        Self { animation: animation.clone(), user_colours, bitmap: Bitmap::default() }
    }

    fn run(mut self, cache: &Watched<FrameCache>, clock: &Clock, waker: &Waker) {
        loop {
            let mut job = None;
            let mut state = cache.wait_until(|cache| {
                job = cache.next_job(clock.now()).filter(|_| !cache.is_closed);
                cache.is_closed || job.is_some()
            });
            let Some(key) = job else { return };
            state.decoding = job;
            drop(state);

            let decoded = self.decode(key).map(Arc::new);
            let is_awaited = cache.update(|cache| {
                cache.store(key, decoded, &self.animation.parts[key.0]);
                let is_first = |want: &Want| want.key == key || !cache.has(want.key);
                cache.wanted.first().is_none_or(is_first)
            });
            if is_awaited {
                waker.wake();
            }
        }
    }

    fn decode(&mut self, (part, index): Key) -> Result<Still> {
        let part = &self.animation.parts[part];
        match part.frames().get(index) {
            Some(frame) if frame.trim.is_some_and(|trim| trim.is_empty()) => {
                self.bitmap = Bitmap::filled(Size::new(1, 1), 0);
                return Ok(Still::cropped(&mut self.bitmap, Finish::Over(part.background)));
            }
            Some(frame) => image::decode(&frame.image.read()?, &mut self.bitmap)
                .map_err(|error| error.in_file(frame.image.name()))?,
            None => logo::draw(index, &mut self.bitmap)?,
        }
        let finish = match part.colours {
            Some(colours) => colours.finish(self.user_colours, index),
            None => Finish::Over(part.background),
        };
        Ok(Still::cropped(&mut self.bitmap, finish))
    }
}

/// Android writes them as signed decimal ARGB.
fn user_colours(properties: &Properties) -> [Option<Pixel>; 4] {
    [1, 2, 3, 4].map(|number| {
        let name = format!("persist.bootanim.color{number}");
        let value = properties.get(&name).filter(|value| !value.trim().is_empty())?;
        let colour = value.trim().parse::<i64>().map(|colour| colour as Pixel);
        colour
            .inspect_err(|_| log::warn!("{name}: {value} is not a decimal ARGB number; ignored"))
            .ok()
    })
}
