//! Stops a pipeline at any moment.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use gst::prelude::*;
use gst_video::VideoDecoder;
use gst_video::prelude::*;

use crate::base::sync;

/// Only a decoder that waits for another stream takes this long, and that one is safe to stop.
const PATIENCE: Duration = Duration::from_secs(2);
/// A stop that takes longer may be stuck. Waking a decoder that is only slow does no harm.
const USUAL_STOP: Duration = Duration::from_millis(500);

/// Our sinks must have stopped waiting for room.
pub fn stop(pipeline: &gst::Pipeline) {
    let elements = pipeline.iterate_recurse().into_iter().flatten();
    let decoders = Vec::from_iter(elements.filter_map(|element| element.downcast().ok()));
    for decoder in decoders.iter().filter(|decoder| is_from("libav", decoder)) {
        cut_input(decoder);
    }
    let stateful = decoders.into_iter().filter(|decoder| is_from("video4linux2", decoder));
    let _alarms = Vec::from_iter(stateful.map(wake_if_stuck));
    let _ = pipeline.set_state(gst::State::Null);
}

fn is_from(plugin: &str, decoder: &VideoDecoder) -> bool {
    decoder.factory().and_then(|factory| factory.plugin_name()).is_some_and(|name| name == plugin)
}

/// Returns once no thread is in the decoder, and lets none in. libav's follow a null pointer if
/// their output is shut while they drain, as those of a short clip do from the first picture on.
fn cut_input(decoder: &VideoDecoder) {
    let Some(feeder) = decoder.static_pad("sink").and_then(|pad| pad.peer()) else { return };
    // `Drop` would do the same, but makes GStreamer 1.22 complain of each buffer.
    feeder.add_probe(gst::PadProbeType::DATA_DOWNSTREAM, |_, _| gst::PadProbeReturn::Handled);
    let (is_idle, until_idle) = mpsc::channel();
    feeder.add_probe(gst::PadProbeType::IDLE, move |_, _| {
        let _ = is_idle.send(());
        gst::PadProbeReturn::Remove
    });
    let _ = until_idle.recv_timeout(PATIENCE);
}

/// A stop wakes a stateful V4L2 decoder's thread through its pool. One that is between two pools
/// misses that, and would keep the device for ever. Dropping the result calls the alarm off.
fn wake_if_stuck(decoder: VideoDecoder) -> mpsc::Sender<()> {
    let (alarm, until_stopped) = mpsc::channel();
    let _ = sync::spawn("stop", move || {
        if until_stopped.recv_timeout(USUAL_STOP) == Err(RecvTimeoutError::Timeout) {
            // This takes the lock that the thread holds until it has its new pool.
            drop(decoder.oldest_frame());
            decoder.sink_pad().send_event(gst::event::FlushStart::new());
        }
    });
    alarm
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decoder_that_is_draining_is_not_shut_under_its_thread() {
        super::super::loader::init().unwrap();
        let description = "filesrc name=file ! qtdemux ! video/x-h264 ! identity eos-after=2 \
                           ! avdec_h264 name=decoder max-threads=4 ! fakesink async=false";
        let pipeline: gst::Pipeline = gst::parse::launch(description).unwrap().downcast().unwrap();
        let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/media/demo.mp4");
        pipeline.by_name("file").unwrap().set_property("location", demo);

        let (report, is_shut) = mpsc::channel();
        let output = pipeline.by_name("decoder").unwrap().static_pad("src").unwrap();
        output.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |pad, info| {
            if info.event().is_none_or(|event| event.type_() != gst::EventType::Caps) {
                return gst::PadProbeReturn::Ok;
            }
            report.send(!pad.is_active()).unwrap();
            std::thread::sleep(Duration::from_millis(200));
            // As linking our sink does.
            pad.mark_reconfigure();
            report.send(!pad.is_active()).unwrap();
            gst::PadProbeReturn::Remove
        });
        pipeline.set_state(gst::State::Playing).unwrap();
        assert_eq!(is_shut.recv_timeout(Duration::from_secs(60)), Ok(false));
        stop(&pipeline);
        assert_eq!(is_shut.recv(), Ok(false));
        assert_eq!(pipeline.current_state(), gst::State::Null);
    }
}
