//! The rig shows what is there.

use crate::crc::Crc;
use crate::planes::{Kind, Rect};
use crate::rig::{MAIN, Rig, SECOND};
use crate::scenes::{Scene, VIDEO, ZIP};
use crate::support::{BLUE, Picture};

const PEER: &str = "gst-launch-1.0 filesrc location=a.mp4 ! qtdemux ! h264parse ! v4l2slh264dec \
    ! kmssink driver-name=vkms can-scale=false";

#[test]
fn a_zip_is_photographed_and_filmed() {
    let rig = Rig::take();
    rig.write("loop.zip", &*ZIP);
    let console = rig.wait_for(MAIN, Scene::Console);
    assert_eq!(rig.film(MAIN, || {}), [Crc::of(&console)]);

    let mut player = None;
    rig.assert_no_gap(&console, || {
        let started = player.insert(rig.play("loop.zip --scale stretch --linger 0"));
        started.wait_until("five pictures", |trace| trace.count("frame") >= 5);
    });
    let picture = rig.wait_for_motion(MAIN, Scene::Zip);
    picture.assert_like(&Picture::numbered(640, 360, BLUE, picture.number()), 3.0, "the zip");
    assert_eq!(player.unwrap().stop().stderr, "");
}

#[test]
fn kmssink_scans_out_the_decoders_buffers() {
    let rig = Rig::take();
    rig.write("a.mp4", &*VIDEO);
    rig.run(&format!("cache_registry; {PEER} >peer.log 2>&1 &"));
    let video = rig.wait_for_plane("NV12", |plane| plane.format == "NV12");
    assert_eq!((video.kind, video.imported), (Kind::Overlay, true));
    assert_eq!(video.on_screen, Rect { x: 192, y: 108, width: 256, height: 144 });
    assert_ne!(rig.photograph().centre(), [170, 0, 170]);
    rig.run("wait $!");

    let refused = rig.try_run(&format!("stand-in --no-import {PEER}"));
    refused.prints("stand-in: refused an import");
    rig.try_run(&format!("stand-in --decoders 0 {PEER}")).prints("another instance of /dev/video0");
}

#[test]
fn a_player_under_a_stand_in_is_seen_and_signalled_as_ever() {
    let rig = Rig::take();
    rig.write("loop.zip", &*ZIP);
    rig.run("add_display outputs=2 overlays=0 && touch bad");
    let quirks = "stand-in --no-atomic --bad-link bad --decoders 1";
    let player = rig.play_under(quirks, "loop.zip --scale stretch --linger 0");
    for output in [MAIN, SECOND] {
        rig.wait_for_motion(output, Scene::Zip);
    }
    let planes: Vec<_> = rig.planes().iter().map(|plane| (plane.output, plane.kind)).collect();
    assert_eq!(planes, [(0, Kind::Primary), (1, Kind::Primary)]);
    player.signal("TERM");
    player.wait().succeeds();
}
