//! Gives the element named `source` its media: as a property, or by putting an `appsrc` there.

use std::io::{Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use gst::prelude::*;
use gst_app::{AppSrc, AppSrcCallbacks, AppStreamType};

use super::elements::make_app_source;
use crate::animation::{Blob, Frame};
use crate::error::{Context, Result};
use crate::image::{self, BLACK, Bitmap};
use crate::scene::Finish;
use crate::sync::lock;
use crate::video::channel::FrameSender;
use crate::video::options::Input;

pub fn connect(
    pipeline: &gst::Pipeline,
    source: &gst::Element,
    input: &Input,
    sender: &FrameSender,
) -> Result<()> {
    let replacement = match input {
        Input::None => return Ok(()),
        Input::File(blob) => match blob.path().and_then(|path| path.to_str()) {
            Some(path) if source.has_property_with_type("location", String::static_type()) => {
                source.set_property("location", path);
                return Ok(());
            }
            _ => from_bytes(blob, sender)?,
        },
        Input::Images { frames, fps } => from_images(frames.clone(), *fps, sender)?,
    };
    let attempt = "cannot feed the pipeline's source";
    let next = source.static_pad("src").and_then(|pad| pad.peer());
    pipeline.remove(source).and_then(|()| pipeline.add(&replacement)).context(attempt)?;
    let pads = replacement.static_pad("src").zip(next).ok_or("it is linked to nothing");
    let (output, next) = pads.context(attempt)?;
    output.link(&next).map(drop).context(attempt)
}

/// For a video inside an archive, which the demuxer reads in place.
fn from_bytes(blob: &Blob, sender: &FrameSender) -> Result<AppSrc> {
    let (source, reader) = (make_app_source()?, blob.open()?);
    // tsdemux, left to seek, fails on short streams. Its packets start with 0x47, on disc at byte 4.
    let is_transport_stream = blob.head()?.iter().step_by(4).take(2).any(|byte| *byte == 0x47);
    source.set_stream_type(if is_transport_stream {
        AppStreamType::Stream
    } else {
        AppStreamType::RandomAccess
    });
    source.set_property("blocksize", 64u32 << 10);
    source.set_size(reader.size() as i64);
    let reader = Arc::new(Mutex::new(reader));
    let (seeker, sender) = (reader.clone(), sender.clone());
    let callbacks = AppSrcCallbacks::builder()
        .seek_data(move |_, offset| lock(&seeker).seek(SeekFrom::Start(offset)).is_ok())
        .need_data(move |source, length| {
            let mut bytes = Vec::new();
            let read = lock(&reader).by_ref().take(length.into()).read_to_end(&mut bytes);
            if let Err(error) = read.context("cannot read it") {
                sender.finish(Err(error));
            }
            // Either fails only while the pipeline is stopping.
            let _ = match bytes.is_empty() {
                true => source.end_of_stream(),
                false => source.push_buffer(gst::Buffer::from_mut_slice(bytes)),
            };
        });
    source.set_callbacks(callbacks.build());
    Ok(source)
}

fn from_images(frames: Arc<[Frame]>, fps: f64, sender: &FrameSender) -> Result<AppSrc> {
    let source = make_app_source()?;
    source.set_format(gst::Format::Time);
    let (mut images, sender) =
        (Images { frames, fps, next: 0, last: None, fault: None }, sender.clone());
    let callbacks = AppSrcCallbacks::builder().need_data(move |source, _| {
        let sample = images.next_sample(&sender).unwrap_or_else(|error| {
            sender.finish(Err(error));
            None
        });
        // Either fails only while the pipeline is stopping.
        let _ = sample.map_or_else(|| source.end_of_stream(), |sample| source.push_sample(&sample));
    });
    source.set_callbacks(callbacks.build());
    Ok(source)
}

struct Images {
    frames: Arc<[Frame]>,
    fps: f64,
    next: usize,
    /// Stands in for an image that cannot be decoded.
    last: Option<(gst::Buffer, gst::Caps)>,
    fault: Option<(crate::error::Error, bool)>,
}

/// Lends pixels to GStreamer without copying them.
struct Pixels(Bitmap);

impl AsRef<[u8]> for Pixels {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0.pixels)
    }
}

impl Images {
    /// Fails if there is no image at all that can be decoded.
    fn next_sample(&mut self, sender: &FrameSender) -> Result<Option<gst::Sample>> {
        while let Some(frame) = self.frames.get(self.next) {
            let time = |index: usize| {
                gst::ClockTime::from_nseconds((index as f64 * 1e9 / self.fps) as u64)
            };
            let (start, end) = (time(self.next), time(self.next + 1));
            self.next += 1;
            match self.decode(&frame.image) {
                Ok(decoded) => self.last = Some(decoded),
                Err(error) => {
                    _ = self.fault.get_or_insert((error.in_file(frame.image.name()), false))
                }
            }
            let Some((mut buffer, caps)) = self.last.clone() else { continue };
            if let Some((error, is_reported @ false)) = &mut self.fault {
                sender.warn(error.clone());
                *is_reported = true;
            }
            buffer.make_mut().set_pts(start);
            buffer.make_mut().set_duration(end - start);
            return Ok(Some(gst::Sample::builder().buffer(&buffer).caps(&caps).build()));
        }
        self.fault.take().filter(|_| self.last.is_none()).map_or(Ok(None), |(error, _)| Err(error))
    }

    fn decode(&self, blob: &Blob) -> Result<(gst::Buffer, gst::Caps)> {
        let mut bitmap = Bitmap::default();
        image::decode(&blob.read()?, &mut bitmap)?;
        Finish::Over(BLACK).apply(&mut bitmap.pixels);
        let caps = gst_video::VideoCapsBuilder::new()
            .format(gst_video::VideoFormat::Bgrx)
            .width(bitmap.size.width as i32)
            .height(bitmap.size.height as i32)
            .framerate(gst::Fraction::approximate_f64(self.fps).unwrap_or(gst::Fraction::new(0, 1)))
            .build();
        Ok((gst::Buffer::from_slice(Pixels(bitmap)), caps))
    }
}
