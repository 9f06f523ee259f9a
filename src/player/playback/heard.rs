//! Which parts have had their sound, for the option `sound-once`.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use crate::base::lock;
use crate::formats::animation::Animation;

/// Clones share one record, so that it outlasts a playback that is started again.
#[derive(Clone, Default)]
pub struct HeardParts(Arc<Mutex<BTreeSet<(String, usize)>>>);

impl HeardParts {
    pub(super) fn add(&self, animation: &Animation, part: usize) {
        lock(&self.0).insert((animation.name.clone(), part));
    }

    pub(super) fn contains(&self, animation: &Animation, part: usize) -> bool {
        lock(&self.0).contains(&(animation.name.clone(), part))
    }
}
