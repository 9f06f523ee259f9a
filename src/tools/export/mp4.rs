//! H.264 and AAC in MP4, encoded by GStreamer.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use gst::prelude::*;
use gst::{ClockTime, MessageType, MessageView};
use gst_app::AppSrc;

use super::{Audio, Sink, Track, priming};
use crate::audio::{self, Cue, Lane, Sound};
use crate::base::startup::dylib;
use crate::base::{Context, Error, Result, Size, lock};
use crate::formats::animation::{Animation, Content, Part};
use crate::formats::blob::Blob;
use crate::player::playback::Rendered;
use crate::tools::mixdown::Mixdown;
use crate::tools::output::{Inputs, Staged};
use crate::video::{self, Description};

/// Each list is best first. They are fixed text: nothing from the user goes into a description.
/// With B-frames, pictures of uneven length would be given each other's.
const VIDEO_ENCODERS: [&str; 2] = [
    "x264enc pass=qual quantizer=18 bitrate=100000 speed-preset=veryfast bframes=0",
    "openh264enc rate-control=off qp-min=18 qp-max=18",
];
/// Each with the samples of silence that it begins with.
const SOUND_ENCODERS: [(&str, u32); 3] =
    [("avenc_aac bitrate=192000", 1024), ("fdkaacenc", 2048), ("voaacenc", 1600)];

/// Pictures, or blocks of sound, that may wait for their encoder.
const BACKLOG: u64 = 4;
/// An encoder that takes nothing for this long is stuck.
const PATIENCE: Duration = Duration::from_secs(120);
const FAILED: &str = "cannot set up the MP4 encoder";

pub struct Mp4 {
    /// Started by the first picture, which gives the size and the rate.
    encoder: Option<Encoder>,
    staged: Staged,
    /// The encoder writes to its descriptor.
    file: File,
    /// `None` for a silent film.
    mixdown: Option<Mixdown>,
    takes_media_sound: bool,
}

struct Encoder {
    pipeline: gst::Pipeline,
    bus: gst::Bus,
    pictures: AppSrc,
    /// Of the pictures that are on their way to the muxer.
    durations: Arc<Mutex<VecDeque<Duration>>>,
    size: Size,
    sound: Option<AppSrc>,
}

impl Mp4 {
    pub fn create(
        path: &Path,
        inputs: &Inputs,
        animation: &Animation,
        description: &Description,
        audio: &Audio,
    ) -> Result<Self> {
        let (staged, file) = Staged::file(path, inputs)?;
        video::init()?;
        let takes_media_sound = matches!(audio.track, Track::MediaOr(_))
            && animation.parts.iter().any(|part| has_sound(part, description));
        let mut mixdown = takes_media_sound.then(|| Mixdown::new(audio.volume));
        let music = match &audio.track {
            Track::GivenMusic(path) => {
                // The mixer would only warn of music that cannot play.
                audio::decode(&Blob::file(path))?;
                Some(path)
            }
            Track::DevicesMusic(path) => Some(path),
            Track::MediaOr(found) => found.as_ref().filter(|_| !takes_media_sound),
            Track::Silence => None,
        };
        if let Some(music) = music.map(|path| Blob::file(path)) {
            let cue =
                Cue::Play { lane: Lane::Music, at: Duration::ZERO, sound: Sound::File(music) };
            mixdown.insert(Mixdown::new(audio.volume)).follow([cue]);
        }
        Ok(Self { encoder: None, staged, file, mixdown, takes_media_sound })
    }
}

fn has_sound(part: &Part, description: &Description) -> bool {
    let (Content::Video(_) | Content::Pipeline) = &part.content else {
        return part.audio.is_some();
    };
    video::has_sound(part, description).unwrap_or(false)
}

impl Sink for Mp4 {
    fn push(&mut self, tick: Rendered<'_>) -> Result<()> {
        let encoder = match &mut self.encoder {
            Some(encoder) => encoder,
            none => none.insert(Encoder::start(&self.file, &tick, self.mixdown.is_some())?),
        };
        let (end, unwritable) = (tick.end(), |error| self.staged.unwritable(error));
        encoder.add_picture(&tick).map_err(unwritable)?;
        let (Some(mixdown), Some(source)) = (&mut self.mixdown, &encoder.sound) else {
            return Ok(());
        };
        if self.takes_media_sound {
            mixdown.follow(tick.cues);
        }
        let mut start = mixdown.seconds();
        while let Some(samples) = mixdown.next_until(end) {
            let bytes = samples.as_flattened().iter().flat_map(|value| value.to_le_bytes());
            let span = [start, mixdown.seconds()];
            encoder.feed(source, bytes.collect(), span).map_err(unwritable)?;
            start = span[1];
        }
        Ok(())
    }

    fn takes_media_sound(&self) -> bool {
        self.takes_media_sound
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        let encoder = self.encoder.take().ok_or_else(super::no_ticks)?;
        encoder.finish().map_err(|error| self.staged.unwritable(error))?;
        if self.mixdown.is_some() {
            let (_, silence) = sound_encoder()?;
            priming::skip(&self.file, silence).map_err(|error| self.staged.unwritable(error))?;
        }
        self.staged.publish()
    }
}

impl Encoder {
    fn start(file: &File, first: &Rendered<'_>, has_sound: bool) -> Result<Self> {
        // 4:2:0, the only kind that every player takes, needs even sides.
        let Size { width, height } = first.bitmap.size;
        let size = Size::new(width.next_multiple_of(2), height.next_multiple_of(2));
        let fps = first.duration.as_secs_f64().recip().clamp(1.0, 1000.0);
        let pipeline = gst::parse::launch(&describe(size, fps, has_sound)?).context(FAILED)?;
        dylib::load(c"libgstapp-1.0.so.0")?;
        let missing = || Error::new(FAILED);
        let pipeline: gst::Pipeline = pipeline.downcast().map_err(|_| missing())?;
        pipeline.by_name("file").ok_or_else(missing)?.set_property("fd", file.as_raw_fd());
        let source = |name| pipeline.by_name(name).and_downcast::<AppSrc>();
        let (pictures, sound) = (source("pictures").ok_or_else(missing)?, source("sound"));
        let bus = pipeline.bus().ok_or_else(missing)?;

        let durations = Arc::default();
        let coded = pipeline.by_name("coded").and_then(|queue| queue.static_pad("sink"));
        restore_durations(&coded.ok_or_else(missing)?, Arc::clone(&durations));

        let encoder = Self { pipeline, bus, pictures, durations, size, sound };
        encoder.pipeline.set_state(gst::State::Playing).context(FAILED)?;
        Ok(encoder)
    }

    fn add_picture(&self, tick: &Rendered<'_>) -> io::Result<()> {
        let Size { width, height } = self.size;
        let mut pixels = Vec::with_capacity(self.size.area() * 4);
        let last_row = tick.bitmap.rows().last();
        for row in tick.bitmap.rows().chain(last_row).take(height as usize) {
            pixels.extend_from_slice(bytemuck::cast_slice(row));
            pixels.extend_from_within(pixels.len() - (width as usize - row.len()) * 4..);
        }
        lock(&self.durations).push_back(tick.duration);
        self.feed(&self.pictures, pixels, [tick.at, tick.end()].map(|time| time.as_secs_f64()))
    }

    /// Waits for the end of the stream, and says whether it came.
    fn has_ended(&self, wait: ClockTime) -> io::Result<bool> {
        let message = self.bus.timed_pop_filtered(wait, &[MessageType::Eos, MessageType::Error]);
        match message.as_ref().map(|message| message.view()) {
            Some(MessageView::Error(fault)) => match fault.error().kind() {
                Some(gst::ResourceError::NoSpaceLeft) => Err(rustix::io::Errno::NOSPC.into()),
                _ => Err(io::Error::other(fault.error())),
            },
            message => Ok(message.is_some()),
        }
    }

    /// `span` is the start and the end, in seconds.
    fn feed(&self, source: &AppSrc, bytes: Vec<u8>, span: [f64; 2]) -> io::Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        // A blocking source would wait for ever on a pipeline that has failed.
        let deadline = Instant::now() + PATIENCE;
        while source.current_level_buffers() >= BACKLOG {
            self.has_ended(ClockTime::from_mseconds(2))?;
            if Instant::now() > deadline {
                return Err(stuck());
            }
        }
        let [start, end] = span.map(ClockTime::from_seconds_f64);
        let mut buffer = gst::Buffer::from_mut_slice(bytes);
        buffer.make_mut().set_pts(start);
        buffer.make_mut().set_duration(end.saturating_sub(start));
        let pushed = source.push_buffer(buffer);
        self.has_ended(ClockTime::ZERO)?;
        pushed.map(drop).map_err(io::Error::other)
    }

    fn finish(self) -> io::Result<()> {
        for source in [&self.pictures].into_iter().chain(&self.sound) {
            // If it refuses, the bus has the reason.
            let _ = source.end_of_stream();
        }
        let patience = ClockTime::from_seconds(PATIENCE.as_secs());
        if self.has_ended(patience)? { Ok(()) } else { Err(stuck()) }
    }
}

impl Drop for Encoder {
    fn drop(&mut self) {
        let _ = self.pipeline.set_state(gst::State::Null);
    }
}

/// The parser makes every picture as long as the first, and the muxer believes that of the last.
fn restore_durations(coded: &gst::Pad, durations: Arc<Mutex<VecDeque<Duration>>>) {
    coded.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
        if let Some((buffer, duration)) = info.buffer_mut().zip(lock(&durations).pop_front()) {
            buffer.make_mut().set_duration(ClockTime::try_from(duration).ok());
        }
        gst::PadProbeReturn::Ok
    });
}

fn stuck() -> io::Error {
    io::Error::other("the encoder is stuck")
}

fn describe(size: Size, fps: f64, has_sound: bool) -> Result<String> {
    let (Size { width, height }, millihertz) = (size, (fps * 1000.0).round());
    let encoder = VIDEO_ENCODERS.into_iter().find(|encoder| is_installed(encoder));
    let encoder = encoder.ok_or_else(|| no_encoder("H.264", "gstreamer1.0-plugins-ugly"))?;
    let mut description = format!(
        "mp4mux name=mux ! fdsink name=file sync=false \
         appsrc name=pictures format=time max-bytes=0 \
         ! video/x-raw,format=BGRx,width={width},height={height},framerate={millihertz}/1000 \
         ! videoconvert ! video/x-raw,format=I420,colorimetry=bt709 ! {encoder} ! h264parse \
         ! queue name=coded ! mux."
    );
    if has_sound {
        let (encoder, _) = sound_encoder()?;
        // The muxer waits for pictures that their encoder holds back. Sound waits with it, encoded.
        description += &format!(
            " appsrc name=sound format=time max-bytes=0 \
             ! audio/x-raw,format=F32LE,layout=interleaved,rate={},channels=2 \
             ! audioconvert ! {encoder} \
             ! queue max-size-buffers=0 max-size-bytes=0 max-size-time=0 ! mux.",
            audio::RATE,
        );
    }
    Ok(description)
}

fn sound_encoder() -> Result<(&'static str, u32)> {
    let encoder = SOUND_ENCODERS.into_iter().find(|(encoder, _)| is_installed(encoder));
    encoder.ok_or_else(|| no_encoder("AAC", "gstreamer1.0-libav"))
}

fn is_installed(encoder: &str) -> bool {
    encoder.split(' ').next().and_then(gst::ElementFactory::find).is_some()
}

fn no_encoder(codec: &str, package: &str) -> Error {
    Error::new(format_args!("no encoder for {codec}")).remedy(format_args!("install {package}"))
}
