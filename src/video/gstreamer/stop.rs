//! Stops a pipeline at any moment.

use std::sync::mpsc;
use std::time::Duration;

use gst::prelude::*;

/// Only a decoder that waits for another stream takes this long, and that one is safe to stop.
const PATIENCE: Duration = Duration::from_secs(2);

/// Our sinks must have stopped waiting for room.
pub fn stop(pipeline: &gst::Pipeline) {
    let elements = pipeline.iterate_recurse().into_iter().flatten();
    for decoder in elements.filter(is_libav_video_decoder) {
        cut_input(&decoder);
    }
    let _ = pipeline.set_state(gst::State::Null);
}

fn is_libav_video_decoder(element: &gst::Element) -> bool {
    element.factory().is_some_and(|it| it.name().starts_with("avdec_"))
        && element.is::<gst_video::VideoDecoder>()
}

/// Returns once no thread is in the decoder, and lets none in. libav's follow a null pointer if
/// their output is shut while they drain, as those of a short clip do from the first picture on.
fn cut_input(decoder: &gst::Element) {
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
