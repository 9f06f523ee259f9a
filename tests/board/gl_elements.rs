//! Pipelines with GL elements on a card that has planes for video, under GStreamer 1.26.

use crate::boards::AS_A_GPU;
use crate::rig::MAIN;
use crate::scanout::take_without_decoder;
use crate::support::gl;
use crate::support::machine::stories::gl_pipeline_plays;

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
fn auto_waits_for_a_late_gpu_and_draws_their_textures() {
    // Mesa's software GL crashes on a decoder's buffer, which a GPU would be given.
    let rig = take_without_decoder();
    let driver = "/sys/bus/platform/drivers/etnaviv";
    rig.run(&format!("add_gpu etnaviv && echo fde60000.gpu >{driver}/unbind"));
    rig.write("a.mp4", gl::video());
    rig.write("a.gst", gl::EVERY_ELEMENT);
    let debug = "GST_REGISTRY_UPDATE=no GST_DEBUG=glmemory:7 GST_DEBUG_FILE=/tmp/gl.log";
    let args = "a.mp4 --pipeline a.gst --stall-timeout 60 --no-fallback --linger 600";
    let player = rig.play_under(&format!("{AS_A_GPU} {REGISTRY} {debug}"), args);
    player.wait_for_log("until the GPU fde60000.gpu has a driver");
    rig.run(&format!("echo fde60000.gpu >{driver}/bind"));
    let trace = player.wait_until("the end", |trace| trace.due("video").len() == gl::PICTURES);
    assert_eq!(trace.runs_of("renderer"), ["gl"]);
    rig.run("test -s /tmp/gl.log && ! grep 'attempting download' /tmp/gl.log");

    rig.run("bootplay quit");
    player.wait_for("released");
    rig.wait_until(MAIN, "the last picture", |picture| picture.distance(&gl::expected(2)) < 2.5);
    player.signal("TERM");
    player.wait().succeeds();
}
