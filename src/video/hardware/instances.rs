//! Counts the hardware decoders that we have open, as boards limit them and their memory.

use std::sync::LazyLock;
use std::time::Duration;

use crate::base::Watched;

static OPEN: LazyLock<Watched<usize>> = LazyLock::new(Watched::default);

/// Counts for as long as it lives.
pub struct Instance {
    /// Whether another was open when this one came.
    pub has_rivals: bool,
}

impl Instance {
    pub fn beside_others() -> Self {
        Self { has_rivals: OPEN.update(|open| std::mem::replace(open, *open + 1) > 0) }
    }

    /// Waits until no other is open, for as long as it `is_wanted`.
    pub fn alone(is_wanted: impl Fn() -> bool) -> Option<Self> {
        while is_wanted() {
            let mut open = OPEN.wait_at_most(Duration::from_millis(100), |open| *open == 0);
            if *open == 0 {
                *open = 1;
                return Some(Self { has_rivals: false });
            }
        }
        None
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        OPEN.update(|open| *open -= 1);
    }
}
