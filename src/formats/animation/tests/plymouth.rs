use super::*;
use crate::base::Bitmap;
use crate::formats::image::encode_png;

const TWO_STEP: &str = "[Plymouth Theme]\nModuleName=two-step\n[two-step]\n";
const SCRIPT: &str = "[Plymouth Theme]\nModuleName=script\n[script]\nScriptFile=/x/t.script\n";

/// `names` are those of images, less their extension.
fn load_theme(settings: &str, names: &str) -> Result<Loaded> {
    let png = encode_png(&Bitmap::filled(Size::new(4, 4), 0)).unwrap();
    let names: Vec<_> = names.split(' ').map(|name| format!("t/{name}.png")).collect();
    let mut files: Vec<_> = names.iter().map(|name| (&**name, &*png)).collect();
    files.push(("t/t.plymouth", settings.as_bytes()));
    files.push(("t/t.plymouth.in", b"a template"));
    files.push(("t/t.script", b"# White\nWindow.SetBackgroundTopColor (1, 1.0, 51/255);\n"));
    load_in(&unpacked(&files), "t")
}

fn story(loaded: &Loaded) -> String {
    let line = |part: &Part| {
        let names = frame_names(part).join(" ").replace(".png", "");
        format!("{} {} at {}: {names}", part.on_exit.letter(), part.count, part.fps)
    };
    loaded.animation.parts.iter().map(line).collect::<Vec<_>>().join("; ")
}

#[test]
fn two_step_loops_its_throbber_and_ends_with_its_animation() {
    let both = "throbber-10 throbber-9 animation-1 lock";
    let cases: [(_, _, _, &[&str]); 8] = [
        ("", both, "c 0 at 1: throbber-9 throbber-10; c 1 at 30: animation-1", &[]),
        ("[boot-up]\nUseEndAnimation = False", both, "p 0 at 1: throbber-9 throbber-10", &[]),
        (
            "[shutdown]\nUseEndAnimation=false",
            "throbber-1 animation-1 startup-animation-1 shutdown-animation-1",
            "c 0 at 30: throbber-1; c 1 at 30: startup-animation-1",
            &[],
        ),
        ("", "animation-1 animation-2 entry", "p 0 at 30: animation-1 animation-2", &[]),
        ("", "progress-1 progress-2", "p 0 at 25: progress-1 progress-2", &["do not follow"]),
        ("", "throbber-1 watermark", "p 0 at 30: throbber-1", &["without `watermark.png`"]),
        ("ImageDir=/a/t/art/", "art/throbber-2 throbber-1", "p 0 at 30: throbber-2", &[]),
        ("ImageDir=/themes/other", "../other/throbber-1", "p 0 at 30: throbber-1", &[]),
    ];
    for (settings, names, expected, warnings) in cases {
        let loaded = load_theme(&format!("{TWO_STEP}{settings}"), names).unwrap();
        assert_eq!(story(&loaded), expected);
        assert_says(&[loaded.warnings, loaded.remarks].concat(), warnings);
    }
}

#[test]
fn a_script_theme_loops_its_numbered_frames_on_its_background() {
    for (names, expected) in [
        ("progress-10 progress-8 progress-9 dot1 dot2 box", "progress-8 progress-9 progress-10"),
        ("a/1 a/2 shutdown/1 shutdown/2 shutdown/3", "1 2"),
        ("f_0_delay-0.1s f_1_delay-0.1s", "f_0_delay-0.1s f_1_delay-0.1s"),
        ("splash bullet1 bullet2 art_720 art_1080", "splash"),
    ] {
        let loaded = load_theme(SCRIPT, names).unwrap();
        assert_eq!(story(&loaded), format!("p 0 at 25: {expected}"));
        assert_eq!(loaded.animation.parts[0].background, 0xffff_ff33);
        assert_says(&loaded.warnings, &["t.plymouth: the theme's script is not run"]);
    }
    assert_refused(load_theme(SCRIPT, "lock entry"), "has no frames, and its script is not run");
}

#[test]
fn mistakes_in_the_settings_are_named() {
    let loaded = load_theme("Title\nBackgroundStartColor=blue\n", "throbber-1").unwrap();
    let expected = ["plymouth:1: `Title`", "`two-step` is assumed", "plymouth:2: the value `blue`"];
    assert_says(&loaded.warnings, &expected);
    let themes = zip(&[("a/a.plymouth", b""), ("b/b.plymouth", b"")]);
    assert_refused(load_bytes(&themes), "several animations: `a`, `b`");
}
