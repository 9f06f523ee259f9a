//! Gives a pipeline's source its media: as a property, or by putting an `appsrc` there.

use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex};

use gst::glib::subclass::SignalId;
use gst::prelude::*;
use gst_app::{AppSrc, AppSrcCallbacks, AppStreamType};

use super::elements::{elements_of, make_app_source};
use super::images;
use crate::base::{Context, Result, lock};
use crate::formats::blob::Blob;
use crate::video::channel::FrameSender;
use crate::video::options::{Attempt, Input};

const CANNOT_FEED: &str = "cannot feed the pipeline's source";
const SETUP: &str = "source-setup";

pub fn connect(pipeline: &gst::Pipeline, attempt: &Attempt, sender: &FrameSender) -> Result<()> {
    let (input, name) = (&attempt.input, attempt.options.description.source.as_deref());
    let is_source = |element: &gst::Element| Some(element.name().as_str()) == name;
    let Some(source) = &elements_of(pipeline).find(is_source) else { return Ok(()) };
    let has = |property| source.has_property_with_type(property, String::static_type());
    let path = match input {
        Input::None => return Ok(()),
        Input::File(blob) | Input::AnimatedImage(blob) => blob.path(),
        Input::Images { .. } => None,
    };
    match (path, path.and_then(Path::to_str)) {
        (_, Some(path)) if has("location") => source.set_property("location", path),
        (Some(path), _) if has("uri") => source.set_property("uri", uri_of(path)?),
        _ if has("uri") && SignalId::lookup(SETUP, source.type_()).is_some() => {
            feed_inner_source(source, input.clone(), sender.clone())?;
        }
        _ => {
            let replacement = make_app_source()?;
            feed(&replacement, input, sender)?;
            replace(pipeline, source, &replacement)?;
        }
    }
    Ok(())
}

fn uri_of(path: &Path) -> Result<gst::glib::GString> {
    let absolute = std::path::absolute(path).context(CANNOT_FEED)?;
    gst::glib::filename_to_uri(absolute, None).context(CANNOT_FEED)
}

/// For a bin that makes its own source, as `playbin` does.
fn feed_inner_source(bin: &gst::Element, input: Input, sender: FrameSender) -> Result<()> {
    // This loads what the bin is about to need.
    make_app_source()?;
    bin.set_property("uri", "appsrc://");
    bin.connect(SETUP, false, move |values| {
        let fed = values[1].get().context(CANNOT_FEED).and_then(|it| feed(&it, &input, &sender));
        sender.finish_on_error(fed);
        None
    });
    Ok(())
}

fn replace(pipeline: &gst::Pipeline, source: &gst::Element, replacement: &AppSrc) -> Result<()> {
    let next = source.static_pad("src").and_then(|pad| pad.peer());
    pipeline.remove(source).and_then(|()| pipeline.add(replacement)).context(CANNOT_FEED)?;
    let pads = replacement.static_pad("src").zip(next).ok_or("it is linked to nothing");
    let (output, next) = pads.context(CANNOT_FEED)?;
    output.link(&next).map(drop).context(CANNOT_FEED)
}

fn feed(source: &AppSrc, input: &Input, sender: &FrameSender) -> Result<()> {
    match input {
        Input::None => {}
        Input::File(blob) | Input::AnimatedImage(blob) => feed_bytes(source, blob, sender)?,
        Input::Images { frames, fps } => images::feed(source, frames.clone(), *fps, sender),
    }
    Ok(())
}

/// For a video inside an archive, which the demuxer reads in place.
fn feed_bytes(source: &AppSrc, blob: &Blob, sender: &FrameSender) -> Result<()> {
    let reader = blob.open()?;
    // tsdemux, left to seek, fails on short streams. Its packets start with 0x47, on disc at byte 4.
    let is_transport_stream = blob.head()?.iter().step_by(4).take(2).any(|byte| *byte == 0x47);
    let kind =
        if is_transport_stream { AppStreamType::Stream } else { AppStreamType::RandomAccess };
    source.set_stream_type(kind);
    source.set_property("blocksize", 64u32 << 10);
    source.set_size(reader.size() as i64);
    let reader = Arc::new(Mutex::new(reader));
    let (seeker, sender) = (reader.clone(), sender.clone());
    let callbacks = AppSrcCallbacks::builder()
        .seek_data(move |_, offset| lock(&seeker).seek(SeekFrom::Start(offset)).is_ok())
        .need_data(move |source, length| {
            let mut bytes = Vec::new();
            let read = lock(&reader).by_ref().take(length.into()).read_to_end(&mut bytes);
            sender.finish_on_error(read.map(drop).context("cannot read it"));
            // Either fails only while the pipeline is stopping.
            let _ = match bytes.is_empty() {
                true => source.end_of_stream(),
                false => source.push_buffer(gst::Buffer::from_mut_slice(bytes)),
            };
        });
    source.set_callbacks(callbacks.build());
    Ok(())
}
