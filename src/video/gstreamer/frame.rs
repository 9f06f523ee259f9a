//! From GStreamer's samples to the frames that the renderers draw.

use std::sync::Arc;
use std::time::Duration;

use gst_video::prelude::*;
use gst_video::video_frame::Readable;
use gst_video::{VideoInfo, VideoMeta};

use super::dma_buf::DmaBufPool;
use super::gl::Textures;
use super::loans::Loans;
use super::pass::Pass;
use super::sink_pad::{self, Sample};
use super::stream_colours::{History, StreamColours};
use super::{alpha, colour, limits, negotiate};
use crate::base::frame::{Encoding, Layout, PixelFormat, PixelPlane, VideoFrame};
use crate::base::{Context, Error, Picture, Pixel, Result, Size};
use crate::video::channel::Decoded;

const UNREADABLE: &str = "the pipeline yields a picture that cannot be read";

/// Describes the samples of one stream.
#[derive(Default)]
pub struct Frames {
    /// With `None`, every frame is mapped by GStreamer.
    pool: Option<Arc<DmaBufPool>>,
    /// For a pipeline with GL elements.
    textures: Option<Textures>,
    loans: Arc<Loans>,
    colours: Arc<StreamColours>,
    /// Kept for as long as the caps stay the same.
    format: Option<Format>,
    /// Whether the decoder has been asked to leave pictures out.
    pub may_skip: bool,
    /// A user's pipeline may lose pictures, as in a leaky queue, and then marks the next one.
    may_lose: bool,
    /// For a stream with alpha, what it is laid over.
    background: Option<Pixel>,
    /// In place of that in the caps.
    pixel_shape: Option<gst::Fraction>,
    /// The last picture's time: as it was stated, and as it was taken.
    last: Option<[Duration; 2]>,
    end_of_last: Duration,
}

/// What the caps say of every picture.
struct Format {
    caps: gst::Caps,
    info: VideoInfo,
    encoding: Encoding,
    drm: Option<PixelFormat>,
    /// Where the caps have only a decoder's idea of the colours.
    own_colours: Option<History>,
}

struct MemoryFrame {
    mapped: gst_video::VideoFrame<Readable>,
    encoding: Encoding,
}

impl Frames {
    pub fn new(pass: &Pass, has_alpha: bool) -> Result<Self> {
        let options = &pass.attempt.options;
        let pool = options.may_use_dma_bufs.then(|| pass.dma_bufs.clone());
        let background = has_alpha.then_some(options.background);
        let (textures, loans) = (pass.gl.textures(&pass.sender)?, pass.loans.clone());
        let (colours, may_lose) = (pass.colours.clone(), !options.description.is_default);
        let pixel_shape = pass.pixel_shape.get().copied();
        Ok(Self {
            pool,
            textures,
            loans,
            colours,
            background,
            may_lose,
            pixel_shape,
            ..Self::default()
        })
    }

    pub fn describe(&mut self, pad: &gst::Pad, sample: Sample) -> Result<Decoded> {
        let Sample { buffer, caps, time } = sample;
        let follows_loss = self.may_lose
            && self.last.is_some()
            && buffer.flags().contains(gst::BufferFlags::DISCONT);
        let time = self.time_for(time);
        let known = self.format.take().filter(|known| known.caps.as_ptr() == caps.as_ptr());
        let format = match known {
            Some(known) => known,
            None => {
                // The decoder has new buffers for it.
                if let Some(pool) = &self.pool {
                    pool.forget_buffers();
                }
                let own_colours = self.colours.of_pictures(pad, &caps);
                Format::of(caps, &buffer, own_colours)?
            }
        };
        let format = &*self.format.insert(format);
        let encoding = format.encoding_at(buffer.pts());

        let rate = format.info.fps();
        let nominal = f64::from(rate.denom()) / f64::from(rate.numer());
        let duration = buffer.duration().map(Duration::from).filter(|length| !length.is_zero());
        let duration = duration.or(Duration::try_from_secs_f64(nominal).ok());
        let duration = duration.unwrap_or(Duration::from_secs(1) / 30);
        let gap = time.saturating_sub(std::mem::replace(&mut self.end_of_last, time + duration));
        let skipped = if self.may_skip || follows_loss {
            gap.div_duration_f64(duration).round() as usize
        } else {
            0
        };

        let orientation = sink_pad::orientation(pad);
        let pixel_shape = self.pixel_shape.unwrap_or(format.info.par());
        let shape = orientation.size(in_square_pixels(encoding.size, pixel_shape));
        let in_texture =
            |textures: &mut Textures| textures.share(&buffer, &format.info, encoding, &self.loans);
        let in_dma_buf = || self.pool.as_ref()?.frame(&buffer, format.drm?, encoding, &self.loans);
        let shared = self.textures.as_mut().and_then(in_texture).or_else(in_dma_buf);
        let mut frame = shared.map_or_else(|| format.map(buffer, encoding), Ok)?;
        // The `gl` renderer lays a texture over the background as it draws.
        if let Some(background) = self.background.filter(|_| frame.texture().is_none()) {
            frame = Arc::new(alpha::flatten(&*frame, background)?);
        }
        if let Some(textures) = &self.textures {
            frame = textures.guard(frame);
        }
        Ok(Decoded { picture: Picture::Video(frame), time, duration, skipped, shape, orientation })
    }

    /// Some of libav's decoders give a picture that has not changed the time of the last one that did.
    fn time_for(&mut self, stated: Option<Duration>) -> Duration {
        let Some(stated) = stated else { return self.end_of_last };
        let time = match self.last {
            Some([last_stated, _]) if stated == last_stated => self.end_of_last,
            Some([last_stated, last]) if stated > last_stated => stated.max(last),
            _ => stated,
        };
        self.last = Some([stated, time]);
        time
    }
}

impl Format {
    fn of(caps: gst::Caps, first: &gst::Buffer, own_colours: Option<History>) -> Result<Self> {
        let mut info = VideoInfo::from_caps(&caps).context(UNREADABLE)?;
        let size = Size::new(info.width(), info.height());
        limits::require_legal(size)?;
        if size.area() == 0 {
            return Err(Error::new(UNREADABLE));
        }
        let drm = negotiate::drm_format(&caps);
        let is_opaque = drm.is_some_and(|format| Layout::of(format) == Layout::Opaque);
        // The caps of a DMA-BUF name no format that can be mapped. And in GStreamer 1.26.0 to 1.26.3,
        // a stateful V4L2 decoder that has changed to the format we asked for announces its old one.
        if let Some(actual) = first.meta::<VideoMeta>().map(|meta| meta.format())
            && actual != info.format()
            && !is_opaque
            && (drm.is_none() || negotiate::layout_of(actual).is_some())
        {
            let builder = VideoInfo::builder(actual, size.width, size.height);
            info = builder.par(info.par()).fps(info.fps()).build().context(UNREADABLE)?;
        }
        let layout = drm.map(Layout::of).or_else(|| negotiate::layout_of(info.format()));
        let layout = layout.ok_or(info.format()).context("cannot draw this format")?;
        let (matrix, full_range) = colour::of(colour::colorimetry(&caps));
        let encoding = Encoding { size, layout, matrix, full_range };
        let own_colours = own_colours.filter(|_| layout.is_yuv());
        Ok(Self { caps, info, encoding, drm: drm.or(layout.format()), own_colours })
    }

    fn encoding_at(&self, time: Option<gst::ClockTime>) -> Encoding {
        let Some(colours) = self.own_colours.as_ref().and_then(|history| history.at(time)) else {
            return self.encoding;
        };
        let (matrix, full_range) = colour::of(colours);
        Encoding { matrix, full_range, ..self.encoding }
    }

    /// Mapping can be slow, and here it holds up only the decoder.
    fn map(&self, buffer: gst::Buffer, encoding: Encoding) -> Result<Arc<dyn VideoFrame>> {
        let mapped = negotiate::layout_of(self.info.format())
            .and_then(|_| gst_video::VideoFrame::from_buffer_readable(buffer, &self.info).ok());
        let unreadable = || Error::new(UNREADABLE).remedy("end the pipeline in plain video/x-raw");
        Ok(Arc::new(MemoryFrame { mapped: mapped.ok_or_else(unreadable)?, encoding }))
    }
}

impl VideoFrame for MemoryFrame {
    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn planes(&self) -> Vec<PixelPlane<'_>> {
        let plane = |(index, &stride): (u32, &i32)| {
            let bytes = self.mapped.plane_data(index).ok()?;
            Some(PixelPlane { bytes, stride: stride.try_into().ok()? })
        };
        (0..).zip(self.mapped.plane_stride()).map_while(plane).collect()
    }
}

/// Changes the width, as ffmpeg does.
fn in_square_pixels(size: Size, pixel_shape: gst::Fraction) -> Size {
    let ratio = f64::from(pixel_shape.numer()) / f64::from(pixel_shape.denom());
    let width = (f64::from(size.width) * ratio).round() as u32;
    if (1..=4 * Size::MAX_SIDE).contains(&width) { Size { width, ..size } } else { size }
}
