//! Pipelines with GL elements on a card that has planes for video, under GStreamer 1.26.

use crate::boards::AS_A_GPU;
use crate::clips::short;
use crate::rig::{MAIN, Rig};
use crate::scanout::{showing, take_without_decoder};
use crate::support::machine::stories::gl_pipeline_plays;
use crate::support::{Picture, WHITE, gl};
use crate::test_card::BT709;

const REGISTRY: &str = "GST_REGISTRY=/etc/gstreamer-registry.bin";

#[test]
fn without_a_gpu_they_run_in_software_and_open_no_card() {
    let rig = take_without_decoder();
    for renderer in ["cpu", "plane"] {
        let player = gl_pipeline_plays(&rig, MAIN, REGISTRY, renderer, "cpu");
        assert_eq!(player.stop().stderr, "");
    }
}

#[test]
fn auto_waits_for_a_late_gpu_and_draws_their_textures_even_after_the_pipeline() {
    // Mesa's software GL crashes on a decoder's buffer, which a GPU would be given.
    let rig = take_without_decoder();
    let driver = "/sys/bus/platform/drivers/etnaviv";
    rig.run(&format!("add_gpu etnaviv && echo fde60000.gpu >{driver}/unbind"));
    rig.write("a.mp4", gl::video());
    rig.write("a.gst", gl::EVERY_ELEMENT);
    let debug = "GST_DEBUG=glmemory:7 GST_DEBUG_FILE=/tmp/gl.log";
    let args = "a.mp4 --pipeline a.gst --stall-timeout 60 --no-fallback --at-end next";
    let player = rig.play_under(&format!("{AS_A_GPU} {REGISTRY} {} {debug}", gl::IN_A_GUEST), args);
    player.wait_for_log("until the GPU fde60000.gpu has a driver");
    rig.run(&format!("echo fde60000.gpu >{driver}/bind"));
    let trace = player.wait_until("the end", |trace| trace.due("video").len() == gl::PICTURES);
    assert_eq!(trace.runs_of("renderer"), ["gl"]);
    rig.run("test -s /tmp/gl.log && ! grep 'attempting download' /tmp/gl.log");

    // Nothing follows the video, so its pipeline ends and its last picture stays.
    let threads = format!("/proc/{}/task/*/comm", player.id);
    rig.run(&format!("while grep -qx video {threads}; do sleep 0.1; done; bootplay message Later"));
    let expected = gl::expected(2);
    let upper_half = |picture: &Picture| picture.crop(0, 0, 640, 180);
    let redrawn = rig.wait_until(MAIN, "the message", |picture| picture.share_of(WHITE) > 0.0);
    upper_half(&redrawn).assert_like(&upper_half(&expected), 2.5, "the last picture");
    assert_eq!(player.stop().stderr.matches("bootplay: ").count(), 1);
}

#[test]
fn a_hardware_decoders_pictures_keep_their_colours_and_do_not_crash_gl_in_software() {
    let rig = Rig::take();
    rig.write("a.mp4", short(""));
    // The first gives DMA-BUFs only if it is asked to, and the second always.
    for (add, decoder) in
        [("add_decoder", "v4l2slh264dec"), ("add_stateful_decoder", "v4l2h264dec")]
    {
        rig.run(&format!("{add} && rm -rf /tmp/.cache && cache_registry"));
        let decoding = format!("filesrc name=source ! qtdemux ! h264parse ! {decoder}");
        rig.write("a.gst", format!("{decoding} ! glupload ! glimagesink"));
        let args = "a.mp4 --pipeline a.gst --renderer gl --stall-timeout 60 --no-fallback";
        let player = showing(&rig, gl::IN_A_GUEST, args);
        assert_eq!(player.trace().runs_of("renderer"), ["gl"]);
        // The other draws a picture of its own.
        if decoder == "v4l2h264dec" {
            rig.assert_test_card(BT709, decoder);
        }
        assert!(!player.stop().stderr.contains("bootplay: "), "{decoder}");
    }
}
