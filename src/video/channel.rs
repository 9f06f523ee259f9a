//! What passes between a pipeline's threads and the event loop.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::frame::VideoFrame;
use crate::geometry::{Orientation, Size};
use crate::sync::{Waker, Watched};

/// Hardware decoders have few buffers to lend.
const QUEUE_LENGTH: usize = 2;

#[derive(Clone)]
pub struct Decoded {
    pub frame: Arc<dyn VideoFrame>,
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
    pub codec: String,
    pub decoder: String,
    pub decoder_is_hardware: bool,
    pub tried_hardware: bool,
    pub sound_failed: bool,
}

/// The pipeline's end of a decoder.
#[derive(Clone)]
pub struct FrameSender {
    pub state: Arc<Watched<State>>,
    /// Apart from the state, so that the decoder's thread sleeps through every picture.
    is_closed: Arc<Watched<bool>>,
    pub waker: Waker,
}

#[derive(Default)]
pub struct State {
    pub frames: VecDeque<Decoded>,
    pub outcome: Option<Result<()>>,
    stream: StreamInfo,
    pub warnings: Vec<Error>,
    pub last_progress: Option<Instant>,
    pub catch_up_to: Option<Duration>,
    /// The latest time of a picture that went into the decoder, and the end of one that came out.
    expected_until: Duration,
    decoded_until: Option<Duration>,
    is_closed: bool,
}

impl FrameSender {
    pub fn new(waker: &Waker) -> Self {
        Self { state: Arc::default(), is_closed: Arc::default(), waker: waker.clone() }
    }

    /// Blocks until there is room for another. Returns false once the decoder is gone.
    pub fn push(&self, frame: Decoded) -> bool {
        let was_empty = self.state.update_quietly(|state| {
            state.decoded_until = Some(frame.time + frame.duration);
            state.frames.push_back(frame);
            state.frames.len() == 1
        });
        if was_empty {
            self.waker.wake();
        }
        !self
            .state
            .wait_until(|state| state.is_closed || state.frames.len() < QUEUE_LENGTH)
            .is_closed
    }

    pub fn expect_picture_at(&self, time: Duration) {
        self.state.update_quietly(|state| state.expected_until = state.expected_until.max(time));
    }

    /// For the end of the stream, which is a fault if pictures are still owed.
    pub fn reach_end(&self) {
        /// A stream that was cut out of a longer one may end in pictures that cannot be decoded.
        const TOLERANCE: Duration = Duration::from_millis(400);
        let (decoded, expected) = self.state.read(|it| (it.decoded_until, it.expected_until));
        self.finish(match decoded {
            Some(end) if end + TOLERANCE < expected => {
                let cause =
                    format!("it is damaged: its last {:.1?} cannot be decoded", expected - end);
                Err(Error::new(cause).remedy("copy or export it again"))
            }
            _ => Ok(()),
        });
    }

    /// Only the first outcome counts: one fault makes a pipeline report several.
    pub fn finish(&self, outcome: Result<()>) {
        self.state.update(|state| _ = state.outcome.get_or_insert(outcome));
        self.waker.wake();
    }

    pub fn note(&self, learn: impl FnOnce(&mut StreamInfo)) {
        self.state.update(|state| learn(&mut state.stream));
        self.waker.wake();
    }

    /// For a fault that the video plays on with, and that every pass will meet again.
    pub fn warn(&self, warning: Error) {
        self.state.update_quietly(|state| state.warnings.push(warning));
    }

    pub fn stream_info(&self) -> StreamInfo {
        self.state.read(|state| state.stream.clone())
    }

    /// Starts the wait for a picture anew. Loading libraries from cold storage is not a stall.
    pub fn made_progress(&self) {
        self.state.update_quietly(|state| state.last_progress = Some(Instant::now()));
    }

    /// The time that playback has reached, if the decoder is well behind it.
    pub fn take_catch_up(&self) -> Option<Duration> {
        self.state.update_quietly(|state| state.catch_up_to.take())
    }

    pub fn wait_until_closed(&self) {
        drop(self.is_closed.wait_until(|is_closed| *is_closed));
        drop(self.state.update(|state| std::mem::take(&mut state.frames)));
    }

    pub fn close(&self) {
        self.state.update(|state| state.is_closed = true);
        self.is_closed.update(|is_closed| *is_closed = true);
    }
}
