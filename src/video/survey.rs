//! Finds out what a video holds by decoding it, as the player would.

use std::os::fd::AsFd;
use std::time::Duration;

use super::decoder::{Front, VideoDecoder};
use super::options::{Input, Options};
use crate::animation::Blob;
use crate::error::{Error, Result};
use crate::geometry::Size;
use crate::sync::{self, Waker};

#[derive(Default)]
pub struct Survey {
    /// As it is shown: turned, and in square pixels.
    pub size: Size,
    pub frames: usize,
    pub duration: Duration,
    pub has_sound: bool,
    pub codec: String,
    pub decoder: String,
    pub hardware: bool,
    /// If the device has hardware. It is no fault of the file.
    pub why_software: Option<Error>,
    /// What it plays in spite of.
    pub warnings: Vec<Error>,
}

/// Decodes every picture, and the sound that goes with them.
pub fn survey(blob: &Blob) -> Result<Survey> {
    let options = Options { sound: cfg!(feature = "audio"), ..Options::default() };
    decode(blob.name(), Input::File(blob.clone()), options, usize::MAX)
}

/// Decodes one picture, so `frames` and `duration` are those of that one.
pub fn first_picture(name: &str, input: Input, options: Options) -> Result<Survey> {
    decode(name, input, options, 1)
}

fn decode(name: &str, input: Input, options: Options, limit: usize) -> Result<Survey> {
    let waker = Waker::new()?;
    let mut decoder = VideoDecoder::start(name, input, options, &waker);
    let (mut survey, mut start) = (Survey::default(), None);
    while survey.frames < limit {
        waker.reset();
        // Nobody listens, so the sound must not wait for anyone.
        drop(decoder.take_sound());
        match decoder.front()? {
            Front::Frame(decoded) => {
                let (start, size) = *start.get_or_insert((decoded.time, decoded.shape));
                survey.duration = (decoded.time + decoded.duration).saturating_sub(start);
                (survey.size, survey.frames) = (size, survey.frames + 1);
                decoder.pop();
            }
            Front::Pending => _ = sync::sleep(&[waker.as_fd()], Some(decoder.check_stall()?)),
            Front::Ended => break,
        }
    }
    let (stream, mut warnings) = (decoder.stream_info(), decoder.take_warnings());
    warnings.dedup_by_key(|warning| warning.to_string());
    Ok(Survey {
        has_sound: stream.has_sound,
        codec: stream.codec,
        decoder: stream.decoder,
        hardware: stream.decoder_is_hardware,
        why_software: decoder.why_software(),
        warnings,
        ..survey
    })
}
