//! Our resampler as a GStreamer element. At its default quality `audioresample` lets false tones
//! through at -43 dB. At twice the work it still aliases at -70 dB, and it takes any rate at all.

use std::sync::{LazyLock, Mutex, Once};
use std::time::Duration;

use gst::prelude::*;
use gst::subclass::ElementMetadata;
use gst::subclass::prelude::*;
use gst::{FlowError, FlowSuccess, glib};

use super::sink_pad::Flow;
use crate::audio::resampler::{BLOCK, Resampler};
use crate::audio::{JITTER, RATE, Sample, samples_in};
use crate::base::{Error, Result, lock};

/// It takes interleaved stereo `F32LE` at any rate, and gives the same at [`RATE`].
pub fn make() -> Result<gst::Element> {
    const FACTORY: &str = "bootplayresample";
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| {
        // Only an element from a factory has a class. If this fails, making it gives the error.
        let _ = gst::Element::register(None, FACTORY, gst::Rank::NONE, Element::static_type());
    });
    super::elements::make(FACTORY, &[])
}

fn caps(rate: impl Into<glib::Value> + Send) -> gst::Caps {
    let caps = gst::Caps::builder("audio/x-raw").field("format", "F32LE");
    caps.field("layout", "interleaved").field("channels", 2).field("rate", rate).build()
}

/// Sound of one rate with no gap in it.
struct Stretch {
    resampler: Resampler,
    rate: u32,
    /// The time stamp of its first sample.
    start: Option<Duration>,
    taken: u64,
    given: u64,
}

impl Stretch {
    fn new(rate: u32) -> Result<Self> {
        Ok(Self { resampler: Resampler::new(rate, RATE)?, rate, start: None, taken: 0, given: 0 })
    }

    fn time_after(&self, samples: u64, rate: u32) -> Option<Duration> {
        self.start?.checked_add(Duration::from_secs(samples) / rate)
    }

    fn is_broken_by(&self, time: Option<Duration>) -> bool {
        let times = time.zip(self.time_after(self.taken, self.rate));
        times.is_some_and(|(time, expected)| samples_in(time.abs_diff(expected)) > JITTER)
    }

    fn convert(&mut self, samples: &[Sample], time: Option<Duration>) -> Result<gst::Buffer> {
        if self.taken == 0 {
            self.start = time;
        }
        self.taken += samples.len() as u64;
        let output = self.resampler.convert(samples)?;
        Ok(self.stamp(&output))
    }

    /// What comes next begins a new stretch.
    fn finish(&mut self) -> Result<gst::Buffer> {
        let output = self.resampler.finish()?;
        let buffer = self.stamp(&output);
        (self.start, self.taken, self.given) = (None, 0, 0);
        Ok(buffer)
    }

    fn stamp(&mut self, samples: &[Sample]) -> gst::Buffer {
        let bytes = samples.as_flattened().iter().flat_map(|value| value.to_le_bytes());
        let mut buffer = gst::Buffer::from_mut_slice(Vec::from_iter(bytes));
        let clock_time = |time: Duration| gst::ClockTime::try_from(time).ok();
        let count = samples.len() as u64;
        buffer.make_mut().set_pts(self.time_after(self.given, RATE).and_then(clock_time));
        buffer.make_mut().set_duration(clock_time(Duration::from_secs(count) / RATE));
        self.given += count;
        buffer
    }
}

pub struct ResamplerElement {
    sink: gst::Pad,
    source: gst::Pad,
    /// `None` while the sound already has our rate.
    stretch: Mutex<Option<Stretch>>,
}

glib::wrapper! {
    pub struct Element(ObjectSubclass<ResamplerElement>) @extends gst::Element, gst::Object;
}

#[glib::object_subclass]
impl ObjectSubclass for ResamplerElement {
    const NAME: &str = "BootplayResampler";
    type Type = Element;
    type ParentType = gst::Element;

    fn new() -> Self {
        let [sink, source] = TEMPLATES.each_ref().map(gst::Pad::builder_from_template);
        let sink = sink
            .chain_function(|_, parent, buffer| {
                Self::catch_panic_pad_function(
                    parent,
                    || Err(FlowError::Error),
                    |this| this.take(buffer),
                )
            })
            .event_function(|_, parent, event| {
                Self::catch_panic_pad_function(parent, || false, |this| this.follow(event))
            });
        Self { sink: sink.build(), source: source.build(), stretch: Mutex::default() }
    }
}

static TEMPLATES: LazyLock<[gst::PadTemplate; 2]> = LazyLock::new(|| {
    let template = |name, direction, caps| {
        gst::PadTemplate::new(name, direction, gst::PadPresence::Always, &caps)
            .expect("the template is fixed")
    };
    [
        template("sink", gst::PadDirection::Sink, caps(gst::IntRange::new(1, i32::MAX))),
        template("src", gst::PadDirection::Src, caps(RATE as i32)),
    ]
});

impl ObjectImpl for ResamplerElement {
    fn constructed(&self) {
        self.parent_constructed();
        for pad in [&self.sink, &self.source] {
            self.obj().add_pad(pad).expect("the pads are new, and their names differ");
        }
    }
}

impl GstObjectImpl for ResamplerElement {}

impl ElementImpl for ResamplerElement {
    fn metadata() -> Option<&'static ElementMetadata> {
        // The word "Audio" in the class has its errors blamed on the sound, so the picture plays on.
        static METADATA: LazyLock<ElementMetadata> = LazyLock::new(|| {
            let (name, description) = ("Built-in resampler", "Brings sound to the mixer's rate");
            ElementMetadata::new(name, "Filter/Converter/Audio", description, "bootplay")
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        &*TEMPLATES
    }
}

impl ResamplerElement {
    fn take(&self, buffer: gst::Buffer) -> Flow {
        let time = buffer.pts().map(Duration::from);
        let is_broken = lock(&self.stretch).as_ref().map(|stretch| stretch.is_broken_by(time));
        match is_broken {
            None => return self.source.push(buffer),
            Some(true) => self.push(Stretch::finish)?,
            Some(false) => FlowSuccess::Ok,
        };
        let bytes = buffer.map_readable().map_err(|_| FlowError::Error)?;
        for block in bytes.as_chunks().0.chunks(2 * BLOCK) {
            let values: Vec<_> = block.iter().copied().map(f32::from_le_bytes).collect();
            self.push(|stretch| stretch.convert(values.as_chunks().0, time))?;
        }
        Ok(FlowSuccess::Ok)
    }

    fn follow(&self, event: gst::Event) -> bool {
        use gst::EventView::{Caps, Eos, FlushStop, Gap, Segment, SegmentDone};
        if let Caps(_) | Eos(_) | FlushStop(_) | Gap(_) | Segment(_) | SegmentDone(_) = event.view()
        {
            // The pad refuses this during a flush, which is to discard it. The event goes on anyway.
            let _ = self.push(Stretch::finish);
        }
        let Caps(new) = event.view() else { return self.source.push_event(event) };
        let rate = new.caps().structure(0).and_then(|fields| fields.get::<i32>("rate").ok());
        let stretch = match rate.unwrap_or(0) as u32 {
            RATE => None,
            rate => match Stretch::new(rate) {
                Ok(stretch) => Some(stretch),
                Err(error) => {
                    self.fail(&error);
                    return false;
                }
            },
        };
        *lock(&self.stretch) = stretch;
        self.source.push_event(gst::event::Caps::new(&caps(RATE as i32)))
    }

    /// The lock is not held while the next pad blocks.
    fn push(&self, make: impl FnOnce(&mut Stretch) -> Result<gst::Buffer>) -> Flow {
        let made = lock(&self.stretch).as_mut().map(make);
        match made {
            Some(Ok(buffer)) if buffer.size() > 0 => self.source.push(buffer),
            Some(Ok(_)) | None => Ok(FlowSuccess::Ok),
            Some(Err(error)) => {
                self.fail(&error);
                Err(FlowError::Error)
            }
        }
    }

    fn fail(&self, error: &Error) {
        gst::element_imp_error!(self, gst::StreamError::Format, ("{}", error.cause));
    }
}
