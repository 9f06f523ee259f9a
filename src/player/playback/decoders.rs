//! The video that is playing, and those that may follow it.
//!
//! Every pass has a pipeline of its own, started while the one before still plays. So a loop, a
//! join and an outro are one case, which needs no seeking and works with every container.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::timeline::Tick;
use crate::base::fallback::{self, GivenUp};
use crate::base::frame::OutputCaps;
use crate::base::{Error, Result, Waker};
use crate::formats::animation::Animation;
use crate::video::{self, Decoded, Footprint, Front, HardwareUse, Input, VideoDecoder};

/// How often a software decoder that stands by is checked against the device.
const HARDWARE_POLL: Duration = Duration::from_millis(200);

pub struct VideoDecoders {
    pub options: video::Options,
    animation: Arc<Animation>,
    waker: Waker,
    playing: Option<Playing>,
    /// By part, each holding its first pictures unless it is large.
    standing_by: BTreeMap<usize, VideoDecoder>,
    /// It loads libav, while a small decoder that is too slow still plays pass after pass.
    relief: Option<(usize, VideoDecoder)>,
    /// The part that follows as things stand.
    next: Option<usize>,
    /// The number of the picture that the next pass begins with. It is 0 except after a crash.
    first_index: usize,
    /// Each video whose fallback has had its warning, and whether that fallback was still in hardware.
    fallen_back: BTreeSet<(Option<String>, bool)>,
    /// The parts that have played to their end, and so have had their containers examined.
    examined: BTreeSet<usize>,
    hardware_polled_at: Instant,
}

struct Playing {
    part: usize,
    decoder: VideoDecoder,
    /// When its first picture was due, and what time that has in the video.
    start: Duration,
    first_time: Duration,
    /// The pictures so far that the decoder has left out, and that have had no tick.
    skipped: usize,
    is_held: bool,
}

impl Playing {
    fn warn_of_damage(&self) {
        if let Some(report) = self.decoder.damage() {
            video::warn_of_damage(report);
        }
    }
}

impl Drop for Playing {
    /// The boot may end before the video does, and a sound may go on after the pictures.
    fn drop(&mut self) {
        if !self.decoder.has_failed() {
            self.warn_of_damage();
        }
    }
}

impl VideoDecoders {
    pub fn new(animation: Arc<Animation>, options: video::Options, waker: Waker) -> Self {
        Self {
            options,
            animation,
            waker,
            playing: None,
            standing_by: BTreeMap::new(),
            relief: None,
            next: None,
            first_index: 0,
            fallen_back: BTreeSet::new(),
            examined: BTreeSet::new(),
            hardware_polled_at: Instant::now(),
        }
    }

    /// Has the first pass begin with the picture that has this number and this time.
    pub fn resume(&mut self, part: usize, index: usize, time: Duration) {
        self.standing_by.insert(part, self.start(part, self.options.clone(), time));
        self.first_index = index;
    }

    pub fn current(&self) -> Option<&VideoDecoder> {
        self.playing.as_ref().map(|playing| &playing.decoder)
    }

    pub fn any_has_sound(&self) -> bool {
        self.current().into_iter().chain(self.standing_by.values()).any(VideoDecoder::has_sound)
    }

    /// Keeps a decoder ready for each of these parts that is a video, and for no other.
    pub fn stand_by(&mut self, parts: [Option<usize>; 2]) {
        self.next = parts[0].or(parts[1]);
        self.standing_by.retain(|part, _| parts.contains(&Some(*part)));
        for part in parts.into_iter().flatten() {
            if self.animation.parts[part].is_video() {
                self.standby_for(part);
            }
        }
    }

    /// Lets large decoders that stand by begin, as far as the one that plays leaves them the memory.
    pub fn call_next(&self) {
        let footprint = self.current().map(VideoDecoder::footprint).unwrap_or_default();
        for (part, decoder) in &self.standing_by {
            let is_next = self.next == Some(*part);
            if footprint == Footprint::Small || (footprint == Footprint::Freed && is_next) {
                decoder.call_next();
            }
        }
    }

    /// Drops any decoder whose sound has been given away.
    pub fn discard_cued(&mut self) {
        self.standing_by.retain(|_, decoder| !decoder.has_lent_sound());
    }

    pub fn for_tick(&mut self, tick: Tick) -> &mut VideoDecoder {
        match self.playing.take() {
            Some(playing) if !tick.starts_pass() => &mut self.playing.insert(playing).decoder,
            playing => {
                self.playing = playing;
                self.standby_for(tick.part)
            }
        }
    }

    /// The picture for a tick, as far as it has been decoded. `is_holding` says that the video
    /// before it still needs its pipeline for the sound.
    pub fn front(&mut self, tick: Tick, is_holding: bool) -> Result<Front> {
        let decoder = self.for_tick(tick);
        let front = decoder.front()?;
        let (takes_turns, is_large) =
            (decoder.takes_turns(), decoder.footprint() == Footprint::Large);
        let is_in_the_way =
            |it: &&VideoDecoder| takes_turns || (is_large && it.footprint() == Footprint::Large);
        // The last picture stays up without its decoder.
        let outgoing = self.current().filter(|_| tick.starts_pass() && !is_holding);
        outgoing.filter(is_in_the_way).inspect(|it| it.close());
        if takes_turns {
            self.begin_turns();
        }
        Ok(front)
    }

    /// For a video that has ended: how long its sound goes on. That is told only once.
    pub fn take_hold(&mut self) -> Duration {
        let Some(playing) = self.playing.as_mut().filter(|it| !it.is_held) else {
            return Duration::ZERO;
        };
        playing.is_held = true;
        let hold = playing.decoder.hold();
        self.examined.insert(playing.part);
        playing.warn_of_damage();
        self.pass_on_warnings();
        hold
    }

    /// Drops those that hold the hardware while they stand by.
    fn begin_turns(&mut self) {
        self.standing_by.retain(|_, decoder| decoder.takes_turns());
        self.options.takes_turns = true;
    }

    /// For a picture that no renderer could show. Returns whether it will come again.
    pub fn repeat_in_memory(&mut self) -> bool {
        let repeats = self.playing.as_mut().is_some_and(|it| it.decoder.repeat_in_memory());
        if repeats && self.options.description.uses_gl {
            let error =
                Error::new("every picture is downloaded, as nothing draws its textures now");
            let remedy = "load the drivers of the display and the GPU before bootplay starts";
            fallback::warn(GivenUp::Renderer, error.in_file(&self.animation.name).remedy(remedy));
        } else if repeats {
            let error = Error::new("it is decoded again into memory, as nothing draws its buffers");
            let remedy = "load the GPU's driver, or encode it at the screen's size";
            fallback::record(GivenUp::Renderer, error.in_file(&self.animation.name).remedy(remedy));
        }
        self.options.may_use_dma_bufs = false;
        self.restart_standbys(|_| repeats);
        repeats
    }

    pub fn playing(&mut self) -> Option<&mut VideoDecoder> {
        if self.playing.as_ref().is_some_and(|playing| playing.decoder.takes_turns()) {
            self.begin_turns();
        }
        self.playing.as_mut().map(|playing| &mut playing.decoder)
    }

    /// For videos that start from now on. Hardware that the old displays could not show gets a new try.
    pub fn use_output(&mut self, caps: OutputCaps) {
        self.options.output = caps;
        if self.options.hardware == HardwareUse::AwaitsDisplay {
            self.options.hardware = HardwareUse::Tuned;
            self.restart_standbys(|decoder| decoder.hardware_use() != HardwareUse::Tuned);
        }
    }

    /// Lets a decoder whose driver has loaded late have the next pass or part.
    pub fn take_up_new_hardware(&mut self) {
        self.hardware_polled_at = Instant::now();
        self.restart_standbys(VideoDecoder::may_have_missed_hardware);
    }

    fn restart_standbys(&mut self, is_outdated: impl Fn(&VideoDecoder) -> bool) {
        let outdated =
            self.standing_by.extract_if(.., |_, it| !it.has_lent_sound() && is_outdated(it));
        for part in Vec::from_iter(outdated.map(|(part, _)| part)) {
            self.standby_for(part);
        }
    }

    /// When a picture of the video that is playing is due.
    pub fn time_of(&self, decoded: &Decoded) -> Duration {
        let due = |it: &Playing| it.start + decoded.time.saturating_sub(it.first_time);
        self.playing.as_ref().map_or(Duration::ZERO, due)
    }

    /// The number of a picture within its video.
    pub fn index_of(&self, tick: Tick, decoded: &Decoded) -> usize {
        let playing = self.playing.as_ref().filter(|_| !tick.starts_pass());
        tick.frame + playing.map_or(self.first_index, |playing| playing.skipped + decoded.skipped)
    }

    pub fn catch_up_to(&mut self, now: Duration) {
        if let Some(Playing { decoder, start, first_time, .. }) = &mut self.playing {
            decoder.catch_up_to(*first_time + now.saturating_sub(*start));
        }
    }

    /// Moves past a tick that is shown at `at`, whether or not it is a video's.
    pub fn take(&mut self, tick: Tick, at: Duration) {
        if tick.starts_pass() {
            let skipped = std::mem::take(&mut self.first_index);
            self.playing = self.standing_by.remove(&tick.part).and_then(|mut decoder| {
                let Ok(Front::Frame(first)) = decoder.front() else { return None };
                let first_time = first.time;
                Some(Playing {
                    part: tick.part,
                    decoder,
                    start: at,
                    first_time,
                    skipped,
                    is_held: false,
                })
            });
        }
        if self.hardware_polled_at.elapsed() > HARDWARE_POLL {
            self.take_up_new_hardware();
        }
        let Some(playing) = &mut self.playing else { return };
        playing.skipped += playing.decoder.pop().map_or(0, |frame| frame.skipped);
        self.pass_on_warnings();
        let Some(playing) = &mut self.playing else { return };
        if let Some(reason) = playing.decoder.fallback() {
            let has_hardware = playing.decoder.stream_info().decoder_is_hardware;
            if self.fallen_back.insert((reason.file.clone(), has_hardware)) {
                fallback::warn(GivenUp::Decoder, reason);
            }
        }
        let (reduced, is_too_slow) =
            (playing.decoder.take_reduced_options(), playing.decoder.is_too_slow());
        if is_too_slow {
            self.call_for_relief();
        }
        if let Some(options) = reduced {
            self.reduce_to(options);
        }
        if let Some((part, relief)) = self.relief.take_if(|(_, relief)| relief.has_picture()) {
            self.options.may_use_small_decoder = false;
            if let Some(standby) = self.standing_by.get_mut(&part).filter(|it| !it.has_lent_sound())
            {
                *standby = relief;
            }
            self.restart_standbys(VideoDecoder::is_small);
        }
    }

    /// Waiting for libav between two passes would stop the picture for as long as it takes to load.
    fn call_for_relief(&mut self) {
        let small = self.standing_by.iter().find(|(_, decoder)| decoder.is_small());
        if let Some((&part, _)) = small.filter(|_| self.relief.is_none()) {
            let options = video::Options { may_use_small_decoder: false, ..self.options.clone() };
            self.relief = Some((part, self.start(part, options, Duration::ZERO)));
        }
    }

    fn pass_on_warnings(&mut self) {
        for warning in self.playing.iter_mut().flat_map(|playing| playing.decoder.take_warnings()) {
            fallback::warn_once(GivenUp::Decoder, warning);
        }
    }

    /// What has failed once is not tried again at every pass.
    fn reduce_to(&mut self, mut options: video::Options) {
        // The display that it waits for may have come while it was failing.
        if options.hardware == HardwareUse::AwaitsDisplay && options.output != self.options.output {
            options.hardware = HardwareUse::Tuned;
        }
        let video::Options { output, largest_examined, .. } = self.options.clone();
        self.options = video::Options { output, largest_examined, ..options };
        if !self.options.may_use_small_decoder {
            self.restart_standbys(VideoDecoder::is_small);
        }
        // One that fails in the same way would find that out only when it is due, and so be late.
        let hardware = self.options.hardware;
        self.restart_standbys(|decoder| {
            decoder.hardware_use() != hardware && !decoder.has_picture()
        });
    }

    fn standby_for(&mut self, part: usize) -> &mut VideoDecoder {
        let waiting = self.standing_by.remove(&part);
        let decoder =
            waiting.unwrap_or_else(|| self.start(part, self.options.clone(), Duration::ZERO));
        self.standing_by.entry(part).or_insert(decoder)
    }

    fn start(&self, part: usize, options: video::Options, from: Duration) -> VideoDecoder {
        let largest_examined =
            if self.examined.contains(&part) { 0 } else { options.largest_examined };
        let part = &self.animation.parts[part];
        let (name, input) = Input::of(part);
        let options = video::Options { background: part.background, largest_examined, ..options };
        VideoDecoder::start_at(from, name, input, options, &self.waker)
    }
}
