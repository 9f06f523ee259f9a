//! What passes between a pipeline's threads and the event loop.

use std::collections::{BTreeSet, VecDeque};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::damage::{Damage, Stream, Tally};
use super::fault::{Culprit, Diagnosis, Fault};
use crate::base::{Error, Orientation, Picture, Result, Size, Waker, Watched, lock};
use crate::formats::blob::Blob;
use crate::formats::integrity;

/// Hardware decoders have few buffers to lend.
pub const QUEUE_LENGTH: usize = 3;
/// A full queue runs down to this, so that the decoder wakes for every second picture only.
const REFILL_AT: usize = 1;
/// H.264 and H.265 reorder up to 16 pictures, and libav has up to as many threads.
const MOST_IN_A_DECODER: usize = 32;
/// Encoders pad the sound at both ends, and that must not put a hitch into a loop.
const PADDING: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub struct Decoded {
    pub picture: Picture,
    /// On the same scale as the positions of the sound track. The first need not be 0.
    pub time: Duration,
    pub duration: Duration,
    /// How many pictures before it the decoder has left out, to catch up.
    pub skipped: usize,
    /// Its size when turned, in square pixels.
    pub shape: Size,
    pub orientation: Orientation,
}

/// What a pipeline has found out.
#[derive(Clone, Default)]
pub struct StreamInfo {
    pub has_video: bool,
    pub has_sound: bool,
    /// Whether the demuxer has one, be it decoded or not.
    pub has_sound_track: bool,
    /// Whether the sound is still being decoded.
    pub awaits_sound: bool,
    /// Whether the container is one that may begin and end anywhere.
    pub is_broadcast: bool,
    pub codec: String,
    pub decoder: String,
    pub decoder_is_hardware: bool,
    pub footprint: Footprint,
    /// What is blamed for a fault, unless the sound has failed.
    pub suspect: Culprit,
    /// For hardware that has failed.
    pub diagnosis: Option<Diagnosis>,
    /// For a software decoder, the nodes that were in `/dev` when it was chosen.
    pub chosen_among: Option<BTreeSet<String>>,
    /// For a software decoder on a device that has hardware.
    pub why_software: Option<Error>,
    pub sound_is_built_in: bool,
    /// Once the stream has ended, how much longer its last picture stays up.
    pub hold: Duration,
}

/// What the picture's decoder takes of the memory.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Footprint {
    /// Hardware always counts as small.
    #[default]
    Small,
    Large,
    /// It was large, and has decoded its last picture.
    Freed,
}

/// The pipeline's end.
#[derive(Clone)]
pub struct FrameSender {
    state: Arc<Watched<State>>,
    /// Apart from the state, so that those who wait for it sleep through every picture.
    demand: Arc<Watched<Demand>>,
    damage: Arc<Mutex<Damage>>,
    waker: Waker,
}

/// The event loop's end. Nothing blocks here, and dropping it stops the pipeline.
pub struct FrameReceiver(FrameSender);

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Demand {
    #[default]
    StandingBy,
    /// This video is about to play.
    Next,
    /// A picture is asked for.
    Due,
    Closed,
}

#[derive(Default)]
struct State {
    frames: VecDeque<Decoded>,
    /// How many pictures have come since the decoder's input ended, if they are taken all at once.
    drained: Option<usize>,
    outcome: Option<Result<()>>,
    /// The culprit that the pipeline has named, if it knows better than `stream.suspect`.
    blamed: Culprit,
    stream: StreamInfo,
    warnings: Vec<Error>,
    has_progressed: bool,
    catch_up_to: Option<Duration>,
    /// When the latest picture that went into the decoder starts and ends.
    latest: [Duration; 2],
    decoded_until: Option<Duration>,
    has_run_out: bool,
    /// How many pictures have come out of the decoder, and how many have gone in once that is all.
    decoded: usize,
    total: Option<usize>,
    sound_from: Option<Duration>,
    /// It is `None` until the demuxer has reached the end of the sound, and zero if there is none.
    sound_until: Option<Duration>,
    is_awaited: bool,
    is_closed: bool,
}

pub fn open(waker: &Waker) -> (FrameSender, FrameReceiver) {
    let (state, demand, damage) = Default::default();
    let sender = FrameSender { state, demand, damage, waker: waker.clone() };
    sender.state.update_quietly(|state| state.sound_until = Some(Duration::ZERO));
    (sender.clone(), FrameReceiver(sender))
}

impl FrameSender {
    /// Blocks until there is room for another. Returns false once the decoder is gone.
    pub fn push(&self, frame: Decoded) -> bool {
        let (is_awaited, is_full) = self.state.update_quietly(|state| {
            state.decoded_until = Some(frame.time + frame.duration);
            state.frames.push_back(frame);
            state.drained = state.drained.map(|count| count + 1);
            let room = QUEUE_LENGTH + state.drained.map_or(0, |_| MOST_IN_A_DECODER);
            let is_full = state.frames.len() >= room;
            (std::mem::take(&mut state.is_awaited), is_full)
        });
        self.count(|state| state.decoded += 1);
        if is_awaited {
            self.waker.wake();
        }
        let has_room = |state: &State| !is_full || state.frames.len() <= REFILL_AT;
        !self.state.wait_until(|state| state.is_closed || has_room(state)).is_closed
    }

    /// For a picture that an earlier attempt has delivered. It may be the last before some damage.
    pub fn pass_over(&self, frame: &Decoded) {
        self.state.update_quietly(|state| {
            (state.decoded_until, state.has_progressed) = (Some(frame.time + frame.duration), true);
        });
        self.count(|state| state.decoded += 1);
    }

    /// Ends the pictures once this many have come, whether or not the decoder says that they are all.
    pub fn expect_total(&self, total: usize) {
        self.count(|state| state.total = Some(total));
    }

    fn count(&self, change: impl FnOnce(&mut State)) {
        let has_all = self.state.update_quietly(|state| {
            change(state);
            state.total == Some(state.decoded)
        });
        if has_all {
            self.reach_end();
        }
    }

    /// For a decoder that has had all its input: what it still holds takes no more memory here.
    pub fn make_room_for_the_rest(&self) {
        self.state.update_quietly(|state| state.drained = Some(0));
    }

    pub fn expect_picture(&self, [start, end]: [Duration; 2]) {
        self.state.update_quietly(|state| state.latest = state.latest.max([start, end]));
    }

    pub fn set_sound_start(&self, start: Duration) {
        self.state.update_quietly(|state| state.sound_from = Some(start));
    }

    /// Shows a video's first picture from the start of a sound that comes well before it.
    pub fn lead_in(&self, first: &mut Decoded) {
        let start = self.state.read(|state| state.sound_from);
        if let Some(start) = start.filter(|start| *start + PADDING < first.time) {
            first.duration += std::mem::replace(&mut first.time, start) - start;
        }
    }

    /// `None` keeps the stream from ending until the answer is known.
    pub fn set_sound_end(&self, end: Option<Duration>) {
        self.settle(|state| state.sound_until = end);
    }

    /// For the end of the pictures, which is a fault if some are still owed.
    pub fn reach_end(&self) {
        self.settle(|state| state.has_run_out = true);
    }

    fn settle(&self, change: impl FnOnce(&mut State)) {
        /// A stream that was cut out of a longer one may end in pictures that cannot be decoded.
        const TOLERANCE: Duration = Duration::from_millis(400);
        const ROUNDING: Duration = Duration::from_millis(10);
        let outcome = self.state.update_quietly(|state| {
            change(state);
            let sound_until = state.sound_until.filter(|_| state.has_run_out)?;
            let Some(end) = state.decoded_until else { return Some(Ok(())) };
            let [last_start, last_end] = state.latest;
            let lost = last_start.saturating_sub(end);
            if lost > TOLERANCE {
                let cause = format!("it is damaged: its last {lost:.1?} cannot be decoded");
                return Some(Err(Error::new(cause).remedy("copy or export it again")));
            }
            // Parsers give the last picture the usual length, whatever the container says.
            let ends = [(last_end, ROUNDING), (sound_until, PADDING)].into_iter();
            let later = ends.filter(|&(until, leeway)| until > end + leeway);
            state.stream.hold = later.map(|(until, _)| until - end).max().unwrap_or_default();
            Some(Ok(()))
        });
        if let Some(outcome) = outcome {
            self.finish(outcome);
        }
    }

    /// Only the first outcome counts: one fault makes a pipeline report several.
    pub fn finish(&self, outcome: Result<()>) {
        self.state.update(|state| _ = state.outcome.get_or_insert(outcome));
        self.waker.wake();
    }

    pub fn finish_on_error(&self, outcome: Result<()>) {
        if outcome.is_err() {
            self.finish(outcome);
        }
    }

    /// It must come before [`Self::finish`], which wakes the event loop to look for the culprit.
    pub fn blame(&self, culprit: Culprit) {
        self.state.update_quietly(|state| state.blamed = state.blamed.max(culprit));
    }

    pub fn note(&self, learn: impl FnOnce(&mut StreamInfo)) {
        self.state.update(|state| learn(&mut state.stream));
        self.waker.wake();
    }

    pub fn wake(&self) {
        self.waker.wake();
    }

    /// For a fault that the video plays on with, and that every pass will meet again.
    pub fn warn(&self, warning: Error) {
        self.state.update_quietly(|state| state.warnings.push(warning));
    }

    pub fn has_decoded(&self) -> bool {
        self.state.read(|state| state.decoded > 0)
    }

    pub fn tally(&self, stream: Stream, change: impl FnOnce(&mut Tally)) {
        change(lock(&self.damage).of(stream));
    }

    /// Returns whether it is broken. A file of more than `largest` bytes is not read.
    pub fn examine_container(&self, file: &Blob, largest: u64) -> bool {
        let broken = integrity::examine_up_to(file, largest);
        let mut damage = lock(&self.damage);
        damage.broken = broken;
        damage.broken.is_some()
    }

    /// As the container states it.
    pub fn note_length(&self, length: Option<Duration>) {
        lock(&self.damage).length = length;
    }

    pub fn stream_info(&self) -> StreamInfo {
        self.state.read(|state| state.stream.clone())
    }

    /// Starts the wait for a picture anew. Loading libraries from cold storage is not a stall.
    pub fn made_progress(&self) {
        self.state.update_quietly(|state| state.has_progressed = true);
    }

    /// The time that playback has reached, if the decoder is well behind it.
    pub fn take_catch_up(&self) -> Option<Duration> {
        self.state.update_quietly(|state| state.catch_up_to.take())
    }

    /// Returns at this demand or a later one, so also when it will never come.
    pub fn wait_until(&self, least: Demand) {
        drop(self.demand.wait_until(|demand| *demand >= least));
    }

    pub fn is_closed(&self) -> bool {
        self.demand.read(|demand| *demand == Demand::Closed)
    }

    pub fn wait_until_closed(&self) {
        self.wait_until(Demand::Closed);
        drop(self.state.update(|state| std::mem::take(&mut state.frames)));
    }
}

impl FrameReceiver {
    /// The next picture, and how the pipeline has ended. With neither, the waker will be woken.
    pub fn peek(&self) -> (Option<Decoded>, Option<Result<()>>) {
        self.raise_demand(Demand::Due);
        self.0.state.update_quietly(|state| {
            state.is_awaited = state.frames.is_empty();
            (state.frames.front().cloned(), state.outcome.clone())
        })
    }

    /// Adds what the pipeline has found out to its error, or to the report of its stall.
    pub fn fault(&self, error: Error) -> Fault {
        self.0.state.read(|State { stream, blamed, .. }| Fault {
            error,
            culprit: stream.suspect.max(*blamed),
            decoder: stream.decoder.clone(),
            diagnosis: stream.diagnosis.clone(),
        })
    }

    pub fn has_picture(&self) -> bool {
        self.0.state.read(|state| !state.frames.is_empty())
    }

    /// Its pictures count until only those are left that the next decoder needs the time of.
    pub fn footprint(&self) -> Footprint {
        self.0.state.read(|State { stream, frames, drained, .. }| match stream.footprint {
            Footprint::Freed if frames.len() > QUEUE_LENGTH.max(drained.unwrap_or(0)) => {
                Footprint::Large
            }
            footprint => footprint,
        })
    }

    pub fn raise_demand(&self, to: Demand) {
        if self.0.demand.read(|demand| *demand < to) {
            self.0.demand.update(|demand| *demand = to);
        }
    }

    pub fn pop(&self) -> Option<Decoded> {
        let (frame, left) =
            self.0.state.update_quietly(|state| (state.frames.pop_front(), state.frames.len()));
        if left <= REFILL_AT {
            self.0.state.notify();
        }
        frame
    }

    pub fn stream_info<R>(&self, look: impl FnOnce(&StreamInfo) -> R) -> R {
        self.0.state.read(|state| look(&state.stream))
    }

    pub fn damage(&self) -> Option<Error> {
        lock(&self.0.damage).report()
    }

    pub fn take_warnings(&self) -> Vec<Error> {
        self.0.state.update_quietly(|state| std::mem::take(&mut state.warnings))
    }

    /// Whether there has been a sign of life since the last call.
    pub fn take_progress(&self) -> bool {
        self.0.state.update_quietly(|state| std::mem::take(&mut state.has_progressed))
    }

    pub fn catch_up_to(&self, time: Duration) {
        self.0.state.update_quietly(|state| state.catch_up_to = Some(time));
    }

    pub fn close(&self) {
        self.0.state.update(|state| state.is_closed = true);
        self.0.demand.update(|demand| *demand = Demand::Closed);
    }
}

impl Drop for FrameReceiver {
    fn drop(&mut self) {
        self.close();
    }
}
