//! One pass of one video, as the event loop sees it. Nothing here calls GStreamer or blocks, so a
//! pipeline that hangs is simply left behind.

use std::sync::Arc;
use std::time::{Duration, Instant};

use log::debug;

use super::channel::{self, Decoded, Demand, Footprint, FrameReceiver, StreamInfo};
use super::damage::seconds;
use super::description::Description;
use super::fault::{self, Culprit, Diagnosis, Fallback, Fault, Stage};
#[cfg(feature = "video")]
use super::gstreamer::decode;
use super::lag::Lag;
use super::options::{Attempt, HardwareUse, Input, Options};
use super::select::SMALL_DECODER;
use super::{animated_image, hardware};
use crate::audio::{self, PcmReader};
use crate::base::{Error, Result, StallTimer, Waker, sync};

pub enum Front {
    Frame(Decoded),
    Pending,
    Ended,
}

pub struct VideoDecoder {
    name: String,
    attempt: Attempt,
    receiver: FrameReceiver,
    waker: Waker,
    sound: Option<PcmReader>,
    position: Option<Duration>,
    stage: Stage,
    stall_timer: Option<StallTimer>,
    warnings: Vec<Error>,
    hardware_fault: Option<Fault>,
    is_reduced: bool,
    lag: Lag,
}

#[cfg(not(feature = "video"))]
fn decode(_: &Attempt, sender: &channel::FrameSender) {
    let error = Error::new("this build of bootplay plays no videos");
    sender.finish(Err(error.remedy("use a bootanimation.zip, or a build with the video feature")));
}

fn launch(attempt: &Attempt, waker: &Waker) -> FrameReceiver {
    let (sender, receiver) = channel::open(waker);
    let (attempt, theirs) = (attempt.clone(), sender.clone());
    let work = move || match &attempt.input {
        Input::AnimatedImage(file) => {
            theirs.finish(animated_image::decode(file, &attempt, &theirs))
        }
        _ => decode(&attempt, &theirs),
    };
    sender.finish_on_error(sync::spawn("video", work));
    receiver
}

impl VideoDecoder {
    /// Decodes the first pictures and then waits. `waker` is woken whenever there is news.
    pub fn start(name: &str, input: Input, options: Options, waker: &Waker) -> Self {
        Self::start_at(Duration::ZERO, name, input, options, waker)
    }

    /// The same without the pictures and the sound before a time.
    pub fn start_at(
        resume_at: Duration,
        name: &str,
        input: Input,
        options: Options,
        waker: &Waker,
    ) -> Self {
        let (writer, reader) = PcmReader::new();
        writer.give_up_before(audio::samples_in(resume_at));
        let attempt = Attempt { input, options, resume_at, writer: Arc::new(writer) };
        Self {
            name: name.to_owned(),
            receiver: launch(&attempt, waker),
            attempt,
            waker: waker.clone(),
            sound: Some(reader),
            position: None,
            stage: Stage::Starting,
            stall_timer: None,
            warnings: Vec::new(),
            hardware_fault: None,
            is_reduced: false,
            lag: Lag::default(),
        }
    }

    pub fn stream_info(&self) -> StreamInfo {
        self.receiver.stream_info(StreamInfo::clone)
    }

    /// The time of the last picture that was taken.
    pub fn position(&self) -> Option<Duration> {
        self.position
    }

    pub fn has_sound(&self) -> bool {
        self.receiver.stream_info(|stream| stream.has_sound)
    }

    /// For one that has ended: how much longer its last picture stays up, as for a longer sound.
    pub fn hold(&self) -> Duration {
        self.receiver.stream_info(|stream| stream.hold)
    }

    /// Each tells of something that it plays on without.
    pub fn take_warnings(&mut self) -> Vec<Error> {
        let warnings = self.warnings.drain(..).chain(self.receiver.take_warnings());
        warnings.map(|warning| warning.in_file(&self.name)).collect()
    }

    /// What has been found missing or spoiled so far.
    pub fn damage(&self) -> Option<Error> {
        self.receiver.damage().map(|report| report.in_file(&self.name))
    }

    /// Whether it has ended in an error, which then says all.
    pub fn has_failed(&self) -> bool {
        matches!(self.receiver.peek(), (None, Some(Err(_))))
    }

    /// Why it does without the device's hardware, or uses that in a lesser way.
    pub fn fallback(&self) -> Option<Error> {
        let passed_over = || self.receiver.stream_info(|stream| stream.why_software.clone());
        let after_fault =
            self.hardware_fault.as_ref().map(|fault| fault.warning(self.hardware_use()));
        Some(after_fault.or_else(passed_over)?.in_file(&self.name))
    }

    /// Unlike [`Self::front`], this does not make it due.
    pub fn has_picture(&self) -> bool {
        self.receiver.has_picture()
    }

    pub fn hardware_use(&self) -> HardwareUse {
        self.attempt.options.hardware
    }

    /// Whether a device has appeared since it settled for software.
    pub fn may_have_missed_hardware(&self) -> bool {
        let seen = self.receiver.stream_info(|stream| stream.chosen_among.clone());
        seen.is_some_and(|seen| !hardware::nodes().is_subset(&seen))
    }

    /// The sound track, if there is one. That is known once there is a picture.
    pub fn take_sound(&mut self) -> Option<PcmReader> {
        let has_sound = self.attempt.options.sound && self.has_sound();
        if has_sound { self.sound.take() } else { None }
    }

    /// Nobody will listen, so the track must not wait for anyone.
    pub fn discard_sound(&mut self) {
        self.sound = None;
    }

    pub fn has_lent_sound(&self) -> bool {
        self.sound.is_none()
    }

    /// What it has had to fall back to since the last call, if anything.
    pub fn take_reduced_options(&mut self) -> Option<Options> {
        std::mem::take(&mut self.is_reduced).then(|| self.attempt.options.clone())
    }

    pub fn takes_turns(&self) -> bool {
        self.attempt.options.takes_turns
    }

    pub fn footprint(&self) -> Footprint {
        self.receiver.footprint()
    }

    /// One with a large footprint decodes nothing before this, or before [`Self::front`].
    pub fn call_next(&self) {
        self.receiver.raise_demand(Demand::Next);
    }

    pub fn front(&mut self) -> Result<Front> {
        match self.receiver.peek() {
            (Some(frame), _) => {
                (self.stall_timer, self.stage) = (None, Stage::Playing);
                Ok(Front::Frame(frame))
            }
            (None, None) => Ok(Front::Pending),
            (None, Some(Ok(()))) if self.position.is_some() => Ok(Front::Ended),
            (None, Some(outcome)) => {
                let is_empty = || Error::new("it yields no picture").remedy("encode it again");
                let error = outcome.err().unwrap_or_else(is_empty);
                self.retry(self.stage, error).map(|()| Front::Pending)
            }
        }
    }

    pub fn pop(&mut self) -> Option<Decoded> {
        let frame = self.receiver.pop()?;
        self.position = Some(frame.time);
        self.attempt.resume_at = frame.time + Duration::from_nanos(1);
        // A sound card that hangs must not block the pipeline, and with it the picture.
        let long_past = frame.time.saturating_sub(frame.duration + Duration::from_secs(1));
        self.attempt.writer.give_up_before(audio::samples_in(long_past));
        Some(frame)
    }

    /// Lets the decoder leave out pictures from before `time`, where the codec allows.
    pub fn catch_up_to(&mut self, time: Duration) {
        self.receiver.catch_up_to(time);
        // Changing over within a pass would freeze the picture while libav loads and gets there.
        if self.is_small() && self.lag.has_become_lasting(self.position.unwrap_or(time), time) {
            let cause = format!(
                "{SMALL_DECODER} falls behind, so libav is loaded for the passes that follow"
            );
            let remedy =
                format!("encode it smaller, or set GST_PLUGIN_FEATURE_RANK={SMALL_DECODER}:0");
            self.warnings.push(Error::new(cause).remedy(remedy));
        }
    }

    pub fn is_too_slow(&self) -> bool {
        self.lag.is_lasting && self.is_small()
    }

    /// Whether it has the small decoder in place of libav.
    pub fn is_small(&self) -> bool {
        self.receiver.stream_info(|stream| stream.suspect == Culprit::SmallDecoder)
    }

    /// Gives its hardware up for the next video. The sound that it has decoded plays on.
    pub fn close(&self) {
        self.receiver.close();
    }

    /// Yields the last picture again, and all after it, in a form that the processor can read.
    /// Returns false if it does that already.
    pub fn repeat_in_memory(&mut self) -> bool {
        if !std::mem::take(&mut self.attempt.options.may_use_dma_bufs) {
            return false;
        }
        self.attempt.resume_at = self.position.unwrap_or_default();
        self.restart();
        true
    }

    /// For a picture that is due: when to ask again, unless it has stalled.
    pub fn check_stall(&mut self) -> Result<Instant> {
        let timeout = self.attempt.options.stall_timeout;
        let timer = self.stall_timer.get_or_insert_with(|| StallTimer::start(timeout));
        if self.receiver.take_progress() {
            timer.note_progress();
        }
        if let Some(next) = timer.check() {
            fault::require_threads().map_err(|error| error.in_file(&self.name))?;
            return Ok(next);
        }
        let error =
            Error::new(format_args!("the pipeline has stalled: no picture for {timeout:?}"));
        let remedy = "raise --stall-timeout if `bootplay check` passes it, or else encode it again";
        let is_second_chance = self.takes_turns() || self.hardware_fault.is_some();
        let is_hung = self.stage == Stage::Starting && is_second_chance;
        self.retry(if is_hung { Stage::Hung } else { self.stage }, error.remedy(remedy))?;
        Ok(Instant::now())
    }

    /// Starts again, from the same picture, without whatever may be to blame.
    fn retry(&mut self, stage: Stage, error: Error) -> Result<()> {
        let fault = self.receiver.fault(error.in_file(&self.name));
        let options = &mut self.attempt.options;
        let Some(fallback) = fault.culprit.fallback(stage, options) else {
            return Err(self.with_position(fault.error));
        };
        match fallback {
            Fallback::StockSound => {
                options.may_use_built_in = false;
                let instead =
                    "trying GStreamer's decoder for the sound track until that is encoded again";
                self.warnings.push(fault.error.remedy(instead));
            }
            Fallback::WithoutSound => {
                options.sound = false;
                self.attempt.writer.finish();
                let instead = "the video plays without its sound track until that is encoded again";
                self.warnings.push(fault.error.remedy(instead));
            }
            Fallback::Libav => {
                options.may_use_small_decoder = false;
                let cause = format!("{SMALL_DECODER} failed: {}", fault.error.cause);
                let instead = format!(
                    "trying libav from the same picture; to start with that, set GST_PLUGIN_FEATURE_RANK={SMALL_DECODER}:0"
                );
                self.warnings.push(Error::new(cause).remedy(instead));
            }
            Fallback::TakeTurns => {
                debug!("{}; videos will take turns at the hardware", fault.error.cause);
                options.takes_turns = true;
                // A board with one instance is normal. Only a lack of memory can be mended.
                if let Some(Diagnosis::LacksMemory(_)) = fault.diagnosis {
                    self.hardware_fault = Some(fault);
                }
            }
            Fallback::StockHardware => {
                debug!("{}; trying {} the stock way", fault.error.cause, fault.decoder);
                // Having the hardware to itself has not helped.
                (options.hardware, options.takes_turns) = (HardwareUse::Stock, false);
                self.hardware_fault = Some(fault);
            }
            Fallback::Software => {
                // The first failure says more than that of the stock way, which knows of no display.
                if stage == Stage::Playing {
                    self.hardware_fault = None;
                }
                options.hardware = match self.hardware_fault.get_or_insert(fault).diagnosis {
                    Some(Diagnosis::CannotBeShown(_)) => HardwareUse::AwaitsDisplay,
                    _ => HardwareUse::Off,
                };
                options.description = Description::built_in();
            }
        }
        self.restart();
        Ok(())
    }

    fn with_position(&self, error: Error) -> Error {
        match self.position {
            Some(time) => Error {
                cause: format!("{} (it has played up to {})", error.cause, seconds(time)),
                ..error
            },
            None => error,
        }
    }

    fn restart(&mut self) {
        self.receiver.close();
        self.receiver = launch(&self.attempt, &self.waker);
        (self.stall_timer, self.stage, self.is_reduced) = (None, Stage::Starting, true);
    }
}

impl Drop for VideoDecoder {
    fn drop(&mut self) {
        self.attempt.writer.finish();
    }
}
