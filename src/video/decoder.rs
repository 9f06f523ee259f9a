//! One pass of one video, as the event loop sees it. Nothing here calls GStreamer or blocks, so a
//! pipeline that hangs is simply left behind.

use std::sync::Arc;
use std::time::{Duration, Instant};

use log::warn;

use super::channel::{Decoded, FrameSender, StreamInfo};
use super::description::Description;
use super::options::{Attempt, Input, Options};
use crate::audio::{self, PcmReader};
use crate::error::{Error, Result};
use crate::sync::{self, Waker};

pub enum Front {
    Frame(Decoded),
    Pending,
    Ended,
}

pub struct VideoDecoder {
    name: String,
    attempt: Attempt,
    sender: FrameSender,
    reader: Option<PcmReader>,
    has_retried: bool,
}

#[cfg(feature = "video")]
use super::gstreamer::decode;

#[cfg(not(feature = "video"))]
fn decode(_: &Attempt, sender: &FrameSender) {
    let error = Error::new("this build of bootplay plays no videos");
    sender.finish(Err(error.remedy("use a bootanimation.zip, or a build with the video feature")));
}

fn launch(attempt: &Attempt, waker: &Waker) -> FrameSender {
    let sender = FrameSender::new(waker);
    let (attempt, theirs) = (attempt.clone(), sender.clone());
    if let Err(error) = sync::spawn("video", move || decode(&attempt, &theirs)) {
        sender.finish(Err(error));
    }
    sender
}

impl VideoDecoder {
    /// Decodes the first pictures and then waits. `waker` is woken whenever there is news.
    pub fn start(name: &str, input: Input, options: Options, waker: &Waker) -> Self {
        let (writer, reader) = PcmReader::new();
        let writer = Arc::new(writer);
        let attempt = Attempt { input, options, resume_after: None, writer };
        Self {
            name: name.to_owned(),
            sender: launch(&attempt, waker),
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
        } else {
            return Err(error);
        };
        self.sender.close();
        self.sender = launch(&self.attempt, &self.sender.waker);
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
