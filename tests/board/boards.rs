//! The habits of each family of boards: its decoder, its display controller and its GPU.

use serde_json::json;

use crate::clips::{self, H265, SILENT, short, tagged};
use crate::decoding::is_uncopied;
use crate::rig::Rig;
use crate::scanout::{showing, take_without_decoder};
use crate::support::{GREEN, Picture, Trace, media};
use crate::test_card::{BT601, BT709};

/// Makes Mesa's software GL pass for that of the GPU which `add_gpu` adds.
pub const AS_A_GPU: &str = "force_gl_renderer=Mali-G52";
pub const ADD_VA: &str = "remove_decoder && add_plugin va && add_gpu i915";
pub const ADD_MPP: &str = "remove_decoder && add_plugin rockchipmpp && touch /dev/mpp_service";

#[test]
fn a_raspberry_pis_h265_goes_to_the_plane_in_columns_once_the_display_can_take_them() {
    let rig = Rig::take();
    rig.write("a.mp4", short(H265));
    rig.run("add_decoder columns=1");
    let player = rig.play("a.mp4 --at-end loop --display-wait 600");
    rig.wait_for_plane("a copied frame", |plane| plane.format == "YU12" && !plane.imported);
    rig.run("add_display model=vc4");
    rig.wait_for_plane("the decoder's buffer", is_uncopied);
    rig.assert_test_card(BT709, "the columns");
    let log = player.stop().says("gives only NV12:0x0700000000000004").stderr;
    assert_eq!(log.matches("a.mp4").count(), 1, "{log}");

    let report = rig.doctor("", "a.mp4");
    let video = &report["media"][0]["videos"][0];
    assert_eq!(json!([video["decoder"], report["problems"]]), json!(["v4l2slh265dec", []]));
    rig.write(
        "a.gst",
        "filesrc name=source ! qtdemux ! h265parse ! v4l2slh265dec ! queue ! kmssink",
    );
    rig.run("cache_registry");
    let player = showing(&rig, "", "a.mp4 --pipeline a.gst --no-fallback");
    assert!(rig.planes().iter().any(is_uncopied));
    assert_eq!(player.stop().stderr, "");
}

#[test]
fn each_of_rockchips_controllers_gets_the_colours_that_it_is_wired_for_uncopied_from_mpp() {
    let rig = Rig::take();
    rig.run(ADD_MPP);
    rig.write("601.mp4", short(&tagged("smpte170m", "smpte170m", "tv")));
    rig.write("709.mp4", short(&format!("{H265} {}", tagged("bt709", "-", "-"))));
    let cases = [
        ("vop2", "709.mp4", BT709, None),
        ("vop2", "601.mp4", BT601, Some("encode it as BT.709")),
        ("vop", "601.mp4", BT601, None),
        ("vop", "709.mp4", BT709, Some("encode it as BT.601")),
    ];
    for (model, name, colours, remedy) in cases {
        rig.run(&format!("add_display model={model}"));
        let player = showing(&rig, "", name);
        assert_eq!(rig.planes().iter().any(is_uncopied), remedy.is_none(), "{name} on {model}");
        rig.assert_test_card(colours, &format!("{name} on {model}"));
        let log = player.stop().says(remedy.unwrap_or_default()).stderr;
        assert_eq!(log.lines().count(), remedy.iter().count(), "{log}");
    }
}

#[test]
fn va_api_gives_dma_bufs_and_is_taken_up_when_its_gpu_comes_late() {
    let rig = take_without_decoder();
    rig.run("add_plugin va");
    rig.write("a.mp4", &*SILENT);
    let player = rig.play("a.mp4 --at-end loop");
    rig.wait_for_plane("a copied frame", |plane| plane.format == "YU12" && !plane.imported);
    rig.run("add_gpu i915");
    rig.wait_for_plane("the decoder's buffer", is_uncopied);
    rig.assert_test_card(BT709, "the decoder's picture");
    assert_eq!(player.stop().stderr, "");
}

#[test]
fn a_decoder_that_is_a_bin_finds_its_elements_and_is_known_for_hardware() {
    let rig = take_without_decoder();
    rig.run("add_plugin vaapi && add_gpu i915");
    // The player plugs the first by hand, and decodebin the second.
    for (name, options) in [("a.mp4", ""), ("a.mkv", "-f matroska")] {
        rig.write(name, short(options));
        let player = showing(&rig, "", name);
        assert!(rig.planes().iter().any(is_uncopied), "{name}");
        rig.assert_test_card(BT709, name);
        assert_eq!(player.stop().stderr, "");
    }
    assert_eq!(rig.doctor("", "a.mp4")["media"][0]["videos"][0]["decoder"], "vaapidecodebin");
}

#[test]
fn on_an_imx_8m_plus_a_late_gpu_takes_over_and_the_processors_buffers_are_freed() {
    // Mesa's software GL crashes on a decoder's buffer, which a GPU would be given.
    let rig = take_without_decoder();
    let driver = "/sys/bus/platform/drivers/etnaviv";
    rig.run("add_display model=lcdif overlays=0 && add_gpu etnaviv");
    rig.run(&format!("echo fde60000.gpu >{driver}/unbind"));
    rig.write("a.mp4", &*SILENT);
    let reason = rig.doctor("", "a.mp4")["renderer"].take();
    assert_eq!(reason, json!({"name": "cpu", "reason": "the GPU fde60000.gpu has no driver"}));

    let player = rig.play_under(AS_A_GPU, "a.mp4 --at-end loop --stall-timeout 60");
    player.wait_until("a few pictures", |trace| trace.count("frame") > 2);
    rig.run(&format!("echo fde60000.gpu >{driver}/bind"));
    let drawn_by_gl = |trace: &Trace| {
        trace.all("frame").into_iter().filter(|frame| frame.text("renderer") == "gl").count()
    };
    let trace = player.wait_until("a few from gl", |trace| drawn_by_gl(trace) > 3);
    assert_eq!(trace.runs_of("renderer"), ["cpu", "gl"]);
    // GL has two or three, and the processor had two.
    let framebuffers = rig.run("cat /sys/kernel/debug/dri/board/framebuffer");
    assert!(framebuffers.matches("allocated by = bootplay").count() <= 3, "{framebuffers}");
    // A plane for packed YUV is no plane for videos, and is not worth a warning.
    let log = player.stop().says("until the GPU fde60000.gpu has a driver").stderr;
    assert_eq!(log.matches("bootplay: ").count(), 1, "{log}");
}

#[test]
fn a_controller_that_would_shear_gls_padded_rows_is_left_to_the_processor() {
    let rig = take_without_decoder();
    rig.run("add_display model=lcdif overlays=0");
    rig.write("a.mp4", clips::clip(&media::numbered(400, 300, GREEN, 2), &[], None));
    // Mesa's software GL pads rows to 64 pixels. Neither mode is the console's.
    for (width, height, renderer) in [(800, 600, "cpu"), (1024, 768, "gl")] {
        let args = format!("a.mp4 --renderer gl --mode {width}x{height} --stall-timeout 60");
        let player = showing(&rig, "", &args);
        let picture = rig.photograph();
        picture.assert_like(&Picture::numbered(width, height, GREEN, picture.number()), 4.0, &args);
        assert_eq!(player.trace().runs_of("renderer"), [renderer]);
        let log = player.stop().stderr;
        assert_eq!(log.contains("cannot change to GL's padded rows"), renderer == "cpu", "{log}");
    }

    // Where the pitch has to differ from the console's, the controller is turned off and on.
    rig.write("a.png", Picture::quadrants(640, 360).png());
    let player = showing(&rig, "stand-in --primary-formats RG16", "a.png");
    rig.photograph().assert_like(&Picture::quadrants(640, 360), 4.0, "another format");
    player.stop();
}
