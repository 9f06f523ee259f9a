//! Says which elements a pipeline has, in case one of them crashes.

use std::sync::{Arc, Mutex};

use gst::prelude::*;

use super::decoders::decodes_pictures;
use crate::base::crash::{self, Keeper, Role, Suspect};
use crate::base::lock;

/// Every stream passes through these, and none can be done without.
const PLUMBING: [&str; 3] = ["coreelements", "playback", "app"];

#[derive(Default)]
pub struct Suspects {
    all: Mutex<Vec<Suspect>>,
    keeper: Keeper,
}

impl Suspects {
    /// For an element that may be made next, which can already crash.
    pub fn add(&self, factory: &gst::ElementFactory) {
        let is_plumbing = factory.plugin_name().is_some_and(|name| PLUMBING.contains(&&*name));
        let (name, mut all) = (factory.name(), lock(&self.all));
        // A crash in GL is its driver's.
        if is_plumbing || name.starts_with("gl") || all.iter().any(|known| known.name == name) {
            return;
        }
        let role = match factory.klass() {
            _ if decodes_pictures(factory) => Role::PictureDecoder,
            class if class.contains("Decoder") => Role::SoundDecoder,
            class if class.contains("Demuxer") => Role::Demuxer,
            _ => Role::Other,
        };
        // The kernel knows a library by its real name.
        let file = factory.plugin().and_then(|plugin| plugin.filename()).unwrap_or_default();
        let file = std::fs::read_link(&file).unwrap_or(file);
        all.push(Suspect::new(
            &name,
            role,
            &file.file_name().unwrap_or_default().to_string_lossy(),
        ));
        self.keeper.keep(all.iter().map(Suspect::to_note));
    }

    /// One plugin may have both of a video's decoders, and then only the thread tells them apart.
    pub fn follow(self: &Arc<Self>, element: &gst::Element, factory: &gst::ElementFactory) {
        self.add(factory);
        let Some(input) = element.static_pad("sink") else { return };
        let (this, name) = (Arc::downgrade(self), factory.name());
        input.add_probe(gst::PadProbeType::BUFFER, move |_, _| {
            if let Some(this) = this.upgrade() {
                let mut all = lock(&this.all);
                all.iter_mut()
                    .filter(|known| known.name == name)
                    .for_each(Suspect::runs_on_this_thread);
                this.keeper.keep(all.iter().map(Suspect::to_note));
            }
            gst::PadProbeReturn::Remove
        });
    }
}

/// For the bins that we do not steer, as in `playbin`.
pub fn unrank_barred() {
    for factory in
        crash::barred_elements().iter().filter_map(|name| gst::ElementFactory::find(name))
    {
        factory.set_rank(gst::Rank::NONE);
    }
}
