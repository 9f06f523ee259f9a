//! `doctor --try`, on the hardware decoder and the planes.

use serde_json::{Value, json};

use crate::clips::{FPS, INTRO, PITCH};
use crate::rig::Rig;
use crate::support::GREEN;
use crate::support::media::{self, Video};

fn try_out(rig: &Rig, prefix: &str, media: &str) -> Value {
    rig.doctor(prefix, &format!("{media} --try=1.5 --stall-timeout 60"))["trial"].take()
}

fn route(trial: &Value) -> Value {
    json!([trial["hardware"], trial["renderer"], trial["uncopied"]])
}

#[test]
fn a_trial_goes_uncopied_from_the_hardware_decoder_to_a_plane_with_sound() {
    let rig = Rig::take();
    rig.write("intro.mp4", &*INTRO);
    rig.run("bootplay setprop service.bootanim.exit 1");
    let trial = try_out(&rig, "", "intro.mp4");
    assert_eq!(route(&trial), json!([true, "plane", true]), "{trial:#}");
    assert_eq!((&trial["decoder"], &trial["fallbacks"]), (&json!("v4l2slh264dec"), &json!([])));
    assert_eq!(trial["uncopied_pictures"], trial["shown"]);
    rig.listen(0.3).assert_pitch(PITCH);

    let refused = try_out(&rig, "stand-in --no-import", "intro.mp4");
    assert_eq!(route(&refused), json!([true, "plane", false]), "{refused:#}");
    assert!(refused["fallbacks"].to_string().contains("refuses the decoder's buffers"));
}

#[test]
fn a_trial_says_why_it_fell_back_to_software_and_to_the_cpu_renderer() {
    let rig = Rig::take();
    let frames = media::numbered(320, 180, GREEN, 2);
    rig.write(
        "small.avi",
        Video::new(&frames, FPS).options(&["-c:v", "msmpeg4", "-f", "avi"]).encode(),
    );
    let trial = try_out(&rig, "", "small.avi --at-end exit");
    assert_eq!(route(&trial), json!([false, "cpu", false]), "{trial:#}");
    for (of, reason) in [("decoder", "does not decode"), ("renderer", "does not scale")] {
        let is_it = |it: &Value| it["of"] == of && it["reason"].to_string().contains(reason);
        assert!(trial["fallbacks"].as_array().unwrap().iter().any(is_it), "{trial:#}");
    }
}
