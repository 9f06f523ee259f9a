//! Tests of what `scripts/package --arch` makes for ARM: its files, and its players on ARM kernels.

#[path = "../support/mod.rs"]
mod support;

mod board;
mod files;
mod playing;

use std::path::{Path, PathBuf};

use support::machine::Processor;

/// One of the files in `target/package`.
fn shipped(name: &str, processor: Processor, extension: &str) -> PathBuf {
    let file = format!("{name}_{}_{}{extension}", env!("CARGO_PKG_VERSION"), processor.name());
    Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("package").join(file)
}

/// Makes a test for each processor out of each function.
macro_rules! on_both {
    ($($module:ident::$test:ident,)*) => {
        on_both!(arm64, Arm64, $($module::$test)*);
        on_both!(armhf, Armhf, $($module::$test)*);
    };
    ($name:ident, $processor:ident, $($module:ident::$test:ident)*) => {
        mod $name {
            $(#[test]
            fn $test() {
                crate::$module::$test(crate::Processor::$processor);
            })*
        }
    };
}

on_both! {
    playing::a_video_and_its_track_play_until_the_flag,
    playing::a_broken_video_gives_way_to_the_zip_with_its_music,
    playing::modetest_follows_the_zip_with_no_black_or_console_between,
    playing::the_zip_and_the_logo_play_though_gstreamer_is_broken,
    playing::the_static_player_loads_no_library_and_draws_on_fbdev,
    playing::a_zip_and_its_music_play_after_2038,
    playing::pictures_are_the_same_as_on_x86_64,
    files::the_player_needs_only_the_c_library_that_the_manual_states,
    files::the_archive_installs_under_systemd_and_an_upgrade_keeps_what_was_changed,
    files::the_package_and_the_archive_take_plymouths_place,
    files::the_archive_installs_under_busybox_init,
}
