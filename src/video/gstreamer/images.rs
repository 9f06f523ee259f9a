//! A folder of images, as a stream of raw pictures.

use std::sync::Arc;

use gst_app::{AppSrc, AppSrcCallbacks};

use crate::base::{BLACK, Bitmap, Error, Finish, Result};
use crate::formats::animation::Frame;
use crate::formats::blob::Blob;
use crate::formats::image;
use crate::video::channel::FrameSender;

pub fn feed(source: &AppSrc, frames: Arc<[Frame]>, fps: f64, sender: &FrameSender) {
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
}

struct Images {
    frames: Arc<[Frame]>,
    fps: f64,
    next: usize,
    /// Stands in for an image that cannot be decoded.
    last: Option<(gst::Buffer, gst::Caps)>,
    fault: Option<(Error, bool)>,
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
