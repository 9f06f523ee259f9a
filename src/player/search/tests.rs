use super::*;

fn only(name: &str, value: &str) -> impl Fn(&str) -> Option<String> {
    move |wanted| (wanted == name).then(|| value.to_owned())
}

#[test]
fn searches_by_folder_then_video_before_zip_with_variants_when_asked() {
    const BOOT: [&str; 4] = [
        "data/local/bootanimation.zip",
        "oem/media/bootvideo",
        "oem/media/bootanimation.zip",
        "usr/share/bootplay/boot.mp4",
    ];
    const DARK: &str = "oem/media/bootanimation-dark.zip";
    const SHUTDOWN: [&str; 2] = ["oem/media/shutvideo.mp4", "oem/media/shutanimation.zip"];
    const MUSIC: [&str; 3] =
        ["oem/media/boot.ogg", "system/media/boot.wav", "system/media/shutaudio.mp3"];
    let root = tempfile::tempdir().unwrap();
    let root = root.path();
    for path in [&BOOT[..], &SHUTDOWN, &MUSIC, &[DARK, ENCRYPTED]].concat() {
        std::fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
        std::fs::write(root.join(path), "").unwrap();
    }
    let found = |media: &[&str], music| {
        (media.iter().map(|path| root.join(path)).collect::<Vec<_>>(), Some(root.join(music)))
    };
    let search = |root, shutdown, property: Property<'_>| {
        let Found { media, music, .. } = search(root, shutdown, property);
        (media, music)
    };

    assert_eq!(search(root, false, &only("vold.decrypt", "0")), found(&BOOT, MUSIC[0]));
    assert_eq!(search(root, true, &only("vold.decrypt", "1")), found(&SHUTDOWN, MUSIC[2]));
    let dark = [&BOOT[..2], &[DARK], &BOOT[2..]].concat();
    assert_eq!(search(root, false, &only("ro.boot.theme", "1")), found(&dark, MUSIC[0]));
    for value in ["1", "trigger_restart_min_framework"] {
        let expected = found(&[&[ENCRYPTED][..], &BOOT].concat(), MUSIC[0]);
        assert_eq!(search(root, false, &only("vold.decrypt", value)), expected);
    }
}

#[test]
fn a_folder_too_long_to_list_still_gives_up_its_exact_names() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("data/local");
    std::fs::create_dir_all(&folder).unwrap();
    let others = (0..3 * listing::MAX_ENTRIES).map(|number| number.to_string());
    for name in others.chain(BOOT_VIDEOS.iter().map(|&name| name.to_owned())) {
        std::fs::write(folder.join(name), "").unwrap();
    }
    let expected: Vec<_> = BOOT_VIDEOS.iter().map(|name| folder.join(name)).collect();
    assert_eq!(search(root.path(), false, &|_| None).media, expected);
}

#[test]
fn properties_switch_off_the_animation_or_its_sound() {
    let reason = animation_disabled(&only("ro.boot.quiescent", "1"));
    assert_eq!(reason.as_deref(), Some("ro.boot.quiescent is 1"));
    for (values, off) in [(["2", "true", "Yes", "on"], true), (["0", "false", "no", "x"], false)] {
        for value in values {
            let reason = animation_disabled(&only("debug.sf.nobootanimation", value));
            assert_eq!(reason.is_some(), off, "{value}");
        }
    }

    for (value, off) in [("false", true), ("0", true), ("No", true), ("1", false), ("", false)] {
        let property = only("persist.sys.bootanim.play_sound", value);
        assert_eq!(sound_disabled(&property).is_some(), off, "{value}");
    }
    for (value, off) in [("Watchdog", true), ("kernel_panic,sysrq", true), ("reboot", false)] {
        assert_eq!(sound_disabled(&only("ro.boot.bootreason", value)).is_some(), off, "{value}");
    }
    assert!(is_shutdown(&only("sys.powerctl", "reboot")));
    assert!(!is_shutdown(&only("sys.powerctl", "")));
}
