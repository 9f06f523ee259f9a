//! What stock GStreamer decodes in hardware, bootplay does too.

use serde_json::Value;

use crate::boards::{ADD_MPP, ADD_VA};
use crate::clips::{H265, INTRO, PITCH, assert_unbroken, has_passes, short, tagged};
use crate::decoding::{has_loaded_libav, is_uncopied};
use crate::rig::Rig;
use crate::support::media::Animation;
use crate::test_card::BT709;

const ADD_FUSSY: &str = "remove_decoder && add_plugin vpu && touch /dev/mxc_vpu";
const THE_STOCK_WAY: &str = "vpudec is set up as stock GStreamer does it";

#[test]
fn a_decoder_that_the_shortcuts_do_not_suit_is_tried_the_stock_way_before_software() {
    let rig = Rig::take();
    rig.run(ADD_FUSSY);
    rig.write("a.mp4", &*INTRO);
    let player = rig.play("a.mp4 --at-end loop");
    rig.wait_for_plane("the decoder's buffer", is_uncopied);
    rig.listen(0.5).assert_pitch(PITCH);
    assert_unbroken(&player.wait_until("three passes", has_passes(3)));
    rig.assert_test_card(BT709, "the decoder's picture");
    assert!(!has_loaded_libav(&rig, &player));
    let remedy = "it starts later this way, so please report it with `bootplay doctor --try`";
    let log = player.stop().says(THE_STOCK_WAY).says(remedy).stderr;
    assert_eq!(log.lines().count(), 1, "{log}");

    let report = rig.doctor("", "a.mp4 --try=0.5");
    assert_eq!(report["media"][0]["videos"][0]["hardware"], true);
    for said in [&report["problems"], &report["trial"]["fallbacks"]] {
        assert!(said.to_string().contains(THE_STOCK_WAY), "{report:#}");
    }

    // It refuses this one either way.
    rig.write("b.mp4", short(&tagged("-", "-", "-")));
    let player = rig.play("b.mp4");
    player.wait_for("frame");
    let log = player.stop().says("decoded in software, because vpudec failed").stderr;
    assert_eq!(log.lines().count(), 1, "{log}");
}

/// Each file's name, and ffmpeg's options for it. The first is the usual MP4.
fn videos() -> Vec<(&'static str, String)> {
    vec![
        ("bt709.mp4", String::new()),
        ("bt709-full.mp4", tagged("bt709", "bt709", "pc")),
        ("bt601.mp4", tagged("smpte170m", "smpte170m", "tv")),
        ("matrix-only.mp4", tagged("smpte170m", "-", "tv")),
        ("bt2020.mp4", "-colorspace bt2020nc -color_primaries bt2020 -color_trc bt2020-10".into()),
        ("untagged.mp4", tagged("-", "-", "-")),
        ("baseline.mp4", "-profile:v baseline".into()),
        ("main.mov", "-profile:v main -f mov".into()),
        ("interlaced.mp4", "-flags +ildct".into()),
        ("high-10.mp4", "-pix_fmt yuv420p10".into()),
        ("fragmented.mp4", "-movflags frag_keyframe+empty_moov".into()),
        ("matroska.mkv", "-f matroska".into()),
        ("broadcast.ts", "-f mpegts".into()),
        ("h265.mp4", H265.into()),
    ]
}

/// It has no software decoder, so a picture has come from the hardware. It is stopped at the first
/// one, as a stateful decoder may miss a short clip's end and wait for ever.
fn stock_decodes(rig: &Rig, name: &str) -> bool {
    let plugins =
        "GST_PLUGIN_SYSTEM_PATH=/tmp/hardware-only GST_REGISTRY=/tmp/hardware-only/registry";
    let pipeline = format!(
        "filesrc location=videos/{name} ! decodebin ! identity error-after=1 ! fakevideosink sync=false"
    );
    let launch = rig.try_run(&format!("{plugins} timeout 60 gst-launch-1.0 {pipeline}"));
    launch.stdout.contains("Failed after iterations as requested")
}

#[test]
fn what_gst_launch_decodes_in_hardware_bootplay_does_too() {
    let rig = Rig::take();
    let videos = videos();
    let parts = String::from_iter(videos.iter().map(|(name, _)| format!("c 1 0 {name}\n")));
    let mut animation = Animation::new(&format!("640 360 5\n{parts}"));
    for (name, options) in &videos {
        animation = animation.file(name, short(options));
    }
    animation.unpack(&rig.path("videos"));

    rig.run("add_display model=vc4");
    let stand_ins = [
        ("add_stateful_decoder", "video4linux2"),
        ("add_stateful_decoder wave5=1", "video4linux2"),
        ("add_decoder columns=1", "v4l2codecs"),
        (ADD_VA, "va"),
        (ADD_MPP, "rockchipmpp"),
        (ADD_FUSSY, "vpu"),
    ];
    for (add, plugin) in stand_ins {
        rig.run(&format!("remove_plugins && unload gpu && {add}"));
        rig.run(&format!(
            "rm -rf /tmp/hardware-only && mkdir /tmp/hardware-only && for name in {plugin} coreelements \
             debugutilsbad isomp4 matroska mpegtsdemux playback typefindfunctions videoparsersbad; do \
             ln -s $plugins/libgst$name.so /tmp/hardware-only; done"
        ));
        let mut report = rig.doctor("", "videos");
        let Value::Array(ours) = report["media"][0]["videos"].take() else { panic!("{report:#}") };
        assert_eq!(ours.len(), videos.len(), "{add}: {report:#}");
        // The peer need only be asked where bootplay has given up, once it is known to work.
        assert!(stock_decodes(&rig, videos[0].0), "{add}");
        for ((name, _), ours) in videos.iter().zip(ours) {
            let is_matched = ours["hardware"] == true || !stock_decodes(&rig, name);
            assert!(is_matched, "{name} after {add}: {:#}", report["problems"]);
        }
    }
}
