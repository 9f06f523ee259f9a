//! The properties that choose among the media, or turn the animation or its sound off.

use crate::formats::text_file;

/// Looks up an Android property.
pub type Property<'a> = &'a dyn Fn(&str) -> Option<String>;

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

pub fn is_dark(property: Property<'_>) -> bool {
    number(property, "ro.boot.theme") == Some(1)
}

pub fn is_decrypting(property: Property<'_>) -> bool {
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
    text_file::boolean(word).or_else(|| word.parse().ok().map(|number: i64| number != 0))
}
