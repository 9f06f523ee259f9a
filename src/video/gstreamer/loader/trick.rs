//! Lets `scripts/bench loader` leave a trick out, to measure what it gains.

use std::sync::LazyLock;

/// Without the feature `trick-switch` this is always true, and the variable is never read.
pub fn is_on(trick: &str) -> bool {
    static LEFT_OUT: LazyLock<String> =
        LazyLock::new(|| std::env::var("BOOTPLAY_WITHOUT_TRICK").unwrap_or_default());
    !cfg!(feature = "trick-switch") || *LEFT_OUT != trick
}
