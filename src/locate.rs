//! Where media is looked for, and the properties that turn the animation or its sound off.

use std::path::{Path, PathBuf};

/// Looks up an Android property.
pub type Property<'a> = &'a dyn Fn(&str) -> Option<String>;

/// Under the root, in order.
pub const FOLDERS: [&str; 7] = [
    "data/local",
    "etc/bootplay",
    "product/media",
    "oem/media",
    "vendor/media",
    "system/media",
    "usr/share/bootplay",
];

const BOOT_VIDEOS: &[&str] =
    &["boot.mp4", "bootvideo.mp4", "bootanimation.mp4", "bootanimation.ts", "bootvideo"];
const BOOT_MUSIC: &[&str] = &["boot.wav", "bootaudio.mp3", "boot.ogg"];
const SHUTDOWN_MEDIA: &[&str] =
    &["shutdown.mp4", "shutvideo.mp4", "shutdownanimation.zip", "shutanimation.zip"];
const SHUTDOWN_MUSIC: &[&str] = &["shutdown.wav", "shutaudio.mp3"];
const ENCRYPTED: &str = "system/media/bootanimation-encrypted.zip";

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Found {
    /// Best first. One that fails gives way to the next.
    pub media: Vec<PathBuf>,
    pub music: Option<PathBuf>,
}

pub fn search(root: &Path, shutdown: bool, property: Property<'_>) -> Found {
    let existing = |names: &[&str]| -> Vec<PathBuf> {
        let folders = FOLDERS.iter().map(|folder| root.join(folder)).filter(|it| it.is_dir());
        let paths = folders.flat_map(|folder| names.iter().map(move |name| folder.join(name)));
        paths.filter(|path| is_present(path)).collect()
    };
    let first = |names| existing(names).into_iter().next();
    if shutdown {
        return Found { media: existing(SHUTDOWN_MEDIA), music: first(SHUTDOWN_MUSIC) };
    }

    let dark = number(property, "ro.boot.theme") == Some(1);
    let dark: &[&str] = if dark { &["bootanimation-dark.zip"] } else { &[] };
    let mut media = existing(&[BOOT_VIDEOS, dark, &["bootanimation.zip"]].concat());
    if is_decrypting(property) && is_present(&root.join(ENCRYPTED)) {
        media.insert(0, root.join(ENCRYPTED));
    }
    Found { media, music: first(BOOT_MUSIC) }
}

/// A dangling link counts, so that its owner is told why it does not play.
fn is_present(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

pub fn is_shutdown(property: Property<'_>) -> bool {
    word(property, "sys.powerctl").is_some()
}

/// Why nothing is to play, if so.
pub fn animation_disabled(property: Property<'_>) -> Option<String> {
    ["debug.sf.nobootanimation", "ro.boot.quiescent"].into_iter().find_map(|name| {
        let value = word(property, name)?;
        (truth(&value) == Some(true)).then(|| format!("{name} is {value}"))
    })
}

/// Why there is to be no sound, if so.
pub fn sound_disabled(property: Property<'_>) -> Option<String> {
    let reason = |name: &str, silences: fn(&str) -> bool| {
        let value = word(property, name)?;
        silences(&value).then(|| format!("{name} is {value}"))
    };
    // Newer boot loaders add detail after a comma: `kernel_panic,sysrq`.
    let is_crash = |reason: &str| {
        matches!(reason.split(',').next(), Some("kernel_panic" | "panic" | "watchdog"))
    };
    reason("persist.sys.bootanim.play_sound", |value| truth(value) == Some(false))
        .or_else(|| reason("ro.boot.bootreason", is_crash))
}

fn is_decrypting(property: Property<'_>) -> bool {
    number(property, "vold.decrypt").is_some_and(|number| number != 0)
        || word(property, "vold.decrypt").as_deref() == Some("trigger_restart_min_framework")
}

/// The value in lower case, unless it is unset or blank.
fn word(property: Property<'_>, name: &str) -> Option<String> {
    Some(property(name)?.trim().to_ascii_lowercase()).filter(|value| !value.is_empty())
}

fn number(property: Property<'_>, name: &str) -> Option<i64> {
    word(property, name)?.parse().ok()
}

fn truth(word: &str) -> Option<bool> {
    match word {
        "y" | "yes" | "on" | "true" => Some(true),
        "n" | "no" | "off" | "false" => Some(false),
        _ => word.parse().ok().map(|number: i64| number != 0),
    }
}

#[cfg(test)]
mod tests {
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
        let found = |media: &[&str], music| Found {
            media: media.iter().map(|path| root.join(path)).collect(),
            music: Some(root.join(music)),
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
    fn properties_switch_off_the_animation_or_its_sound() {
        let reason = animation_disabled(&only("ro.boot.quiescent", "1"));
        assert_eq!(reason.as_deref(), Some("ro.boot.quiescent is 1"));
        assert!(animation_disabled(&only("debug.sf.nobootanimation", "2")).is_some());
        assert!(animation_disabled(&only("debug.sf.nobootanimation", "0")).is_none());

        for (value, off) in [("false", true), ("0", true), ("No", true), ("1", false), ("", false)]
        {
            let property = only("persist.sys.bootanim.play_sound", value);
            assert_eq!(sound_disabled(&property).is_some(), off, "{value}");
        }
        for (value, off) in [("Watchdog", true), ("kernel_panic,sysrq", true), ("reboot", false)] {
            assert_eq!(
                sound_disabled(&only("ro.boot.bootreason", value)).is_some(),
                off,
                "{value}"
            );
        }
        assert!(is_shutdown(&only("sys.powerctl", "reboot")));
        assert!(!is_shutdown(&only("sys.powerctl", "")));
    }
}
