//! Lets `scripts/bench loader` leave a trick out, to measure what it gains.

use std::sync::LazyLock;

const WITHOUT: &str = "BOOTPLAY_WITHOUT_TRICK";

#[derive(Clone, Copy)]
pub enum Trick {
    Prefetch,
    Preload,
    HeadStart,
    LibavFilter,
    Mp4Filter,
}

impl Trick {
    pub fn is_on(self) -> bool {
        static LEFT_OUT: LazyLock<String> =
            LazyLock::new(|| std::env::var(WITHOUT).unwrap_or_default());
        *LEFT_OUT
            != match self {
                Self::Prefetch => "prefetch",
                Self::Preload => "preload",
                Self::HeadStart => "head-start",
                Self::LibavFilter => "libav-filter",
                Self::Mp4Filter => "mp4-filter",
            }
    }
}
