//! Finds out what a video holds by decoding it, as the player would.

use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use super::channel::Decoded;
use super::decoder::{Front, VideoDecoder};
use super::description::Description;
use super::options::{Input, Options};
use crate::base::{Error, Result, Size, Waker, sync};
use crate::formats::animation::Part;

#[derive(Default)]
pub struct Survey {
    /// As it is shown: turned, and in square pixels.
    pub size: Size,
    pub frames: usize,
    /// With the time for which the last picture is held while the sound goes on.
    pub duration: Duration,
    /// From each picture to the next, or to the end of its own time.
    pub delays: Vec<Duration>,
    pub has_sound: bool,
    pub codec: String,
    pub decoder: String,
    pub hardware: bool,
    /// Why the device's hardware is not used, or not at its best. It is no fault of the file.
    pub fallback: Option<Error>,
    /// What it plays in spite of.
    pub warnings: Vec<Error>,
    pub damage: Option<Error>,
}

impl Survey {
    /// Pictures a second. A few gaps, as a cut leaves them, do not change a steady rate.
    pub fn rate(&self) -> f64 {
        let mut sorted = self.delays.clone();
        sorted.sort();
        let usual = sorted.get(sorted.len() / 2).copied().unwrap_or_default();
        // Containers round their times to milliseconds, and GIF to ten of them.
        sorted.retain(|delay| delay.abs_diff(usual) <= usual / 3 + Duration::from_millis(1));
        mean_rate(if sorted.len() * 3 >= self.delays.len() * 2 { &sorted } else { &self.delays })
    }

    /// The lowest rate at which every picture of an animated image gets its own time.
    pub fn rate_for_every_picture(&self) -> f64 {
        let step = self.delays.iter().fold(0, |step, it| common_divisor(step, it.as_nanos()));
        if step > Duration::from_millis(10).as_nanos() {
            return 1e9 / step as f64;
        }
        // Delays such as 30, 30 and 40 ms stand for one steady rate.
        let shortest = self.delays.iter().min().copied().unwrap_or_default();
        mean_rate(&Vec::from_iter(self.delays.iter().copied().filter(|it| *it <= shortest * 3 / 2)))
    }
}

fn mean_rate(delays: &[Duration]) -> f64 {
    delays.len() as f64 / delays.iter().sum::<Duration>().as_secs_f64().max(1e-6)
}

fn common_divisor(a: u128, b: u128) -> u128 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

/// Decodes every picture, and the sound that goes with them.
pub fn survey(part: &Part) -> Result<Survey> {
    let (name, input) = Input::of(part);
    let options = Options { sound: cfg!(feature = "audio"), ..Options::default() };
    decode(name, input, options, usize::MAX)
}

/// Decodes one picture, so `frames` and `duration` are those of that one.
pub fn first_picture(name: &str, input: Input, options: Options) -> Result<Survey> {
    decode(name, input, options, 1)
}

/// The picture itself.
pub fn first_frame(name: &str, input: Input, options: Options) -> Result<Decoded> {
    let waker = Waker::new()?;
    let mut decoder = VideoDecoder::start(name, input, options, &waker);
    wait_for_first(&mut decoder, &waker)
}

/// Whether a part has a sound track, when it is played through this pipeline.
pub fn has_sound(part: &Part, description: &Description) -> Result<bool> {
    let ((name, input), waker) = (Input::of(part), Waker::new()?);
    // The default pipeline tells of a track without decoding it.
    let sound = !description.is_default;
    let options = Options { description: description.clone(), sound, ..Options::default() };
    let mut decoder = VideoDecoder::start(name, input, options, &waker);
    wait_for_streams(&mut decoder, description, &waker)?;
    Ok(decoder.has_sound())
}

/// For a decoder that has yet to give a picture. A pipeline with several sinks may start its sound
/// just after that, and a file must not depend on which comes first.
pub fn wait_for_streams(
    decoder: &mut VideoDecoder,
    description: &Description,
    waker: &Waker,
) -> Result<()> {
    const PATIENCE: Duration = Duration::from_secs(2);
    wait_for_first(decoder, waker)?;
    let deadline = Instant::now() + PATIENCE;
    loop {
        waker.reset();
        if description.outlets.len() < 2 || decoder.has_sound() || Instant::now() >= deadline {
            return Ok(());
        }
        sync::sleep(&[waker.as_fd()], Some(deadline));
    }
}

fn wait_for_first(decoder: &mut VideoDecoder, waker: &Waker) -> Result<Decoded> {
    loop {
        waker.reset();
        // One that ends without a picture gives an error.
        if let Front::Frame(decoded) = decoder.front()? {
            return Ok(decoded);
        }
        sync::sleep(&[waker.as_fd()], Some(decoder.check_stall()?));
    }
}

/// A sound may go on after the pictures, and be damaged there.
fn wait_for_sound(decoder: &VideoDecoder, waker: &Waker) {
    let deadline = Instant::now() + Options::default().stall_timeout;
    while decoder.stream_info().awaits_sound && Instant::now() < deadline {
        sync::sleep(&[waker.as_fd()], Some(deadline));
        waker.reset();
    }
}

fn decode(name: &str, input: Input, options: Options, limit: usize) -> Result<Survey> {
    let waker = Waker::new()?;
    let mut decoder = VideoDecoder::start(name, input, options, &waker);
    decoder.discard_sound();
    let (mut survey, mut start) = (Survey::default(), None);
    while survey.frames < limit {
        waker.reset();
        match decoder.front()? {
            Front::Frame(decoded) => {
                let (start, size) = *start.get_or_insert((decoded.time, decoded.shape));
                let elapsed = decoded.time.saturating_sub(start);
                if let Some(last) = survey.delays.last_mut() {
                    *last = (elapsed + *last).saturating_sub(survey.duration);
                }
                survey.delays.push(decoded.duration);
                survey.duration = elapsed + decoded.duration;
                (survey.size, survey.frames) = (size, survey.frames + 1);
                decoder.pop();
            }
            Front::Pending => _ = sync::sleep(&[waker.as_fd()], Some(decoder.check_stall()?)),
            Front::Ended => {
                wait_for_sound(&decoder, &waker);
                break;
            }
        }
    }
    let (stream, mut warnings) = (decoder.stream_info(), decoder.take_warnings());
    warnings.dedup_by_key(|warning| warning.to_string());
    Ok(Survey {
        duration: survey.duration + stream.hold,
        has_sound: stream.has_sound,
        codec: stream.codec,
        decoder: stream.decoder,
        hardware: stream.decoder_is_hardware,
        fallback: decoder.fallback(),
        warnings,
        damage: decoder.damage(),
        ..survey
    })
}
