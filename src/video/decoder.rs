//! One pass of one video, as the event loop sees it. Nothing here calls GStreamer or blocks, so a
//! pipeline that hangs is simply left behind.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use log::warn;

use super::{Description, Input, Options};
use crate::audio::{self, PcmReader, PcmWriter};
use crate::error::{Error, Result};
use crate::geometry::{Orientation, Size};
use crate::scene::VideoFrame;
use crate::sync::{self, Waker, Watched};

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

pub enum Front {
    Frame(Decoded),
    Pending,
    Ended,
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
    pub tried_gl: bool,
    pub sound_failed: bool,
}

/// One try at decoding.
#[derive(Clone)]
pub struct Attempt {
    pub input: Input,
    pub options: Options,
    /// The time of the last picture that an earlier attempt delivered.
    pub resume_after: Option<Duration>,
    pub writer: Arc<PcmWriter>,
}

/// The pipeline's end of a decoder.
#[derive(Clone)]
pub struct FrameSender {
    state: Arc<Watched<State>>,
    /// Apart from the state, so that the decoder's thread sleeps through every picture.
    is_closed: Arc<Watched<bool>>,
    waker: Waker,
}

#[derive(Default)]
struct State {
    frames: VecDeque<Decoded>,
    outcome: Option<Result<()>>,
    stream: StreamInfo,
    warnings: Vec<Error>,
    last_progress: Option<Instant>,
    catch_up_to: Option<Duration>,
    /// The latest time of a picture that went into the decoder, and the end of one that came out.
    expected_until: Duration,
    decoded_until: Option<Duration>,
    is_closed: bool,
}

pub struct VideoDecoder {
    name: String,
    attempt: Attempt,
    sender: FrameSender,
    reader: Option<PcmReader>,
    has_retried: bool,
}

impl FrameSender {
    fn start(attempt: &Attempt, waker: &Waker) -> Self {
        let sender =
            Self { state: Arc::default(), is_closed: Arc::default(), waker: waker.clone() };
        let (attempt, theirs) = (attempt.clone(), sender.clone());
        if let Err(error) = sync::spawn("video", move || decode(&attempt, &theirs)) {
            sender.finish(Err(error));
        }
        sender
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

    fn close(&self) {
        self.state.update(|state| state.is_closed = true);
        self.is_closed.update(|is_closed| *is_closed = true);
    }
}

#[cfg(feature = "video")]
use super::gstreamer::decode;

#[cfg(not(feature = "video"))]
fn decode(_: &Attempt, sender: &FrameSender) {
    let error = Error::new("this build of bootplay plays no videos");
    sender.finish(Err(error.remedy("use a bootanimation.zip, or a build with the video feature")));
}

impl VideoDecoder {
    /// Decodes the first pictures and then waits. `waker` is woken whenever there is news.
    pub fn start(name: &str, input: Input, options: Options, waker: &Waker) -> Self {
        let (writer, reader) = PcmReader::new();
        let writer = Arc::new(writer);
        let attempt = Attempt { input, options, resume_after: None, writer };
        Self {
            name: name.to_owned(),
            sender: FrameSender::start(&attempt, waker),
            attempt,
            reader: Some(reader),
            has_retried: false,
        }
    }

    pub fn stream_info(&self) -> StreamInfo {
        self.sender.stream_info()
    }

    pub fn take_warnings(&self) -> Vec<Error> {
        let warnings =
            self.sender.state.update_quietly(|state| std::mem::take(&mut state.warnings));
        warnings.into_iter().map(|warning| warning.in_file(&self.name)).collect()
    }

    /// The sound track, if there is one. That is known once there is a picture.
    pub fn take_sound(&mut self) -> Option<PcmReader> {
        let has_sound = self.attempt.options.sound && self.stream_info().has_sound;
        self.reader.take_if(|_| has_sound)
    }

    /// What it has had to fall back to, if anything.
    pub fn reduced_options(&self) -> Option<&Options> {
        self.has_retried.then_some(&self.attempt.options)
    }

    pub fn has_lent_sound(&self) -> bool {
        self.reader.is_none()
    }

    pub fn front(&mut self) -> Result<Front> {
        let (frame, outcome) =
            self.sender.state.read(|state| (state.frames.front().cloned(), state.outcome.clone()));
        match (frame, outcome) {
            (Some(frame), _) => Ok(Front::Frame(frame)),
            (None, None) => Ok(Front::Pending),
            (None, Some(Ok(()))) if self.attempt.resume_after.is_some() => Ok(Front::Ended),
            (None, Some(outcome)) => {
                let is_empty = || Error::new("it yields no picture").remedy("encode it again");
                self.retry(outcome.err().unwrap_or_else(is_empty)).map(|()| Front::Pending)
            }
        }
    }

    pub fn pop(&mut self) -> Option<Decoded> {
        let frame = self.sender.state.update(|state| state.frames.pop_front())?;
        self.attempt.resume_after = Some(frame.time);
        // A sound card that hangs must not block the pipeline, and with it the picture.
        let long_past = frame.time.saturating_sub(frame.duration + Duration::from_secs(1));
        self.attempt.writer.give_up_before(audio::samples_in(long_past));
        Some(frame)
    }

    /// Lets the decoder leave out pictures from before `time`, where the codec allows.
    pub fn catch_up_to(&self, time: Duration) {
        self.sender.state.update_quietly(|state| state.catch_up_to = Some(time));
    }

    /// For a picture that has been awaited since `since`: when to ask again, unless it has stalled.
    pub fn check_stall(&mut self, since: Instant) -> Result<Instant> {
        let timeout = self.attempt.options.stall_timeout;
        let progress = self.sender.state.read(|state| state.last_progress);
        let deadline = progress.map_or(since, |progress| progress.max(since)) + timeout;
        if Instant::now() < deadline {
            return Ok(deadline);
        }
        let error =
            Error::new(format_args!("the pipeline has stalled: no picture for {timeout:?}"));
        self.retry(error.remedy("try it with `bootplay check`, or raise --stall-timeout"))?;
        Ok(Instant::now() + timeout)
    }

    /// Starts again, from the same picture, without whatever may be to blame.
    fn retry(&mut self, error: Error) -> Result<()> {
        let (error, stream) = (error.in_file(&self.name), self.stream_info());
        let options = &mut self.attempt.options;
        let can_do_without_hardware = options.description.is_default
            || (options.may_replace_pipeline && options.description.takes_media);
        let is_the_sound = stream.sound_failed && options.sound;
        let instead = if is_the_sound {
            options.sound = false;
            self.attempt.writer.finish();
            "the video plays without its sound track until that is encoded again"
        } else if stream.tried_hardware && options.may_use_hardware && can_do_without_hardware {
            (options.may_use_hardware, options.description) = (false, Description::built_in());
            "trying a software decoder"
        } else if stream.tried_gl && options.gl.take().is_some() {
            "trying the cpu renderer"
        } else {
            return Err(error);
        };
        self.sender.close();
        self.sender = FrameSender::start(&self.attempt, &self.sender.waker);
        self.sender.made_progress();
        match is_the_sound {
            true => self.sender.warn(error.remedy(instead)),
            false => warn!("{}", error.remedy(instead)),
        }
        self.has_retried = true;
        Ok(())
    }
}

impl Drop for VideoDecoder {
    fn drop(&mut self) {
        self.sender.close();
        self.attempt.writer.finish();
    }
}
