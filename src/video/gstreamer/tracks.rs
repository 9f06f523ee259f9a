//! Follows how far a container's tracks reach. Parsers and decoders drop damaged pictures in
//! silence, and a sound that outlasts the pictures is decoded only as it is played.

use std::cmp::Reverse;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use gst::prelude::*;

use super::caps::{is_sound, media_type};
use super::demuxed::span_of;
use super::promises;
use crate::base::lock;
use crate::video::channel::FrameSender;
use crate::video::damage::Stream;

/// Files keep sound and picture closer than this, unless the pictures have paused or ended.
const FAR_APART: Duration = Duration::from_secs(2);
/// How much coded sound may then wait in memory.
const MOST_QUEUED: u32 = 64 << 20;

pub struct Tracks {
    sender: FrameSender,
    /// In a broadcast stream, sound before the first picture is only what is left of a cut.
    is_broadcast: bool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// How far the first video track has been read, if there is one.
    picture: Option<Duration>,
    sounds: Vec<Sound>,
    has_made_room: bool,
}

struct Sound {
    rank: Rank,
    until: Option<Duration>,
    has_ended: bool,
}

/// The lowest is the best.
pub type Rank = Reverse<(bool, bool)>;

/// Puts the track that its file marks as the default first, and those that are turned off last.
pub fn rank(pad: &gst::Pad) -> Rank {
    let start = pad.sticky_event::<gst::event::StreamStart>(0);
    let flags = start.map_or(gst::StreamFlags::empty(), |start| start.stream_flags());
    Reverse((!flags.contains(gst::StreamFlags::UNSELECT), flags.contains(gst::StreamFlags::SELECT)))
}

impl Tracks {
    pub fn new(demuxer: &str, sender: &FrameSender) -> Arc<Self> {
        let is_broadcast = ["tsdemux", "mpegpsdemux"].contains(&demuxer);
        sender.note(|stream| stream.is_broadcast = is_broadcast);
        Arc::new(Self { sender: sender.clone(), is_broadcast, state: Mutex::default() })
    }

    /// Takes a demuxer's new pad, and returns whether it has the pictures that are shown.
    pub fn follow(self: &Arc<Self>, pad: &gst::Pad) -> bool {
        let caps = pad.current_caps().unwrap_or_else(gst::Caps::new_empty);
        let is_video = pad.name().starts_with("video") || media_type(&caps).starts_with("video/");
        if is_video && lock(&self.state).picture.is_none() {
            self.follow_picture(pad);
            return true;
        } else if is_sound(&caps) {
            self.follow_sound(pad);
        }
        false
    }

    fn follow_picture(self: &Arc<Self>, pad: &gst::Pad) {
        lock(&self.state).picture = Some(Duration::ZERO);
        promises::follow_pictures(pad, self.is_broadcast, &self.sender);
        let this = self.clone();
        pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
            if let Some(span @ [start, _]) = info.buffer().and_then(|buffer| span_of(pad, buffer)) {
                lock(&this.state).picture = Some(start);
                this.sender.expect_picture(span);
            }
            gst::PadProbeReturn::Ok
        });
    }

    fn follow_sound(self: &Arc<Self>, pad: &gst::Pad) {
        let (this, mut state) = (self.clone(), lock(&self.state));
        let index = state.sounds.len();
        state.sounds.push(Sound { rank: rank(pad), until: None, has_ended: false });
        self.sender.set_sound_end(state.sound_end());
        self.sender.note(|stream| stream.has_sound_track = true);
        let kinds = gst::PadProbeType::BUFFER | gst::PadProbeType::EVENT_DOWNSTREAM;
        pad.add_probe(kinds, move |pad, info| {
            if let Some(span) = info.buffer().and_then(|buffer| span_of(pad, buffer)) {
                this.hear(index, span, pad);
                if info.buffer().is_some_and(|packet| promises::is_blank_sound(pad, packet)) {
                    this.sender.tally(Stream::Sound, |tally| tally.spoil(Some(span)));
                }
            } else if info.event().is_some_and(|event| event.type_() == gst::EventType::Eos) {
                let mut state = lock(&this.state);
                state.sounds[index].has_ended = true;
                this.sender.set_sound_end(state.sound_end());
            }
            gst::PadProbeReturn::Ok
        });
    }

    fn hear(&self, index: usize, [from, until]: [Duration; 2], pad: &gst::Pad) {
        let mut state = lock(&self.state);
        let is_first = state.sounds[index].until.replace(until).is_none();
        if state.heard() == Some(index) {
            self.sender.tally(Stream::Sound, |tally| tally.promise([from, until]));
        }
        if is_first && state.heard() == Some(index) && !self.is_broadcast {
            self.sender.set_sound_start(from);
        }
        if state.picture.is_some_and(|picture| until > picture + FAR_APART) {
            self.sender.made_progress();
            if !std::mem::replace(&mut state.has_made_room, true) {
                drop(state);
                make_room(pad);
            }
        }
    }
}

impl State {
    fn heard(&self) -> Option<usize> {
        (0..self.sounds.len()).min_by_key(|&index| self.sounds[index].rank)
    }

    /// `None` until it is known.
    fn sound_end(&self) -> Option<Duration> {
        let heard = &self.sounds[self.heard()?];
        heard.has_ended.then_some(heard.until.unwrap_or_default())
    }
}

/// Most demuxers tell that the pictures have ended only at the end of the file, and until then the
/// decoder keeps the last ones back. So the sound before that point needs somewhere to wait.
fn make_room(demuxers_pad: &gst::Pad) {
    let bin = demuxers_pad.parent().and_then(|demuxer| demuxer.parent()).and_downcast::<gst::Bin>();
    let Some(bin) = bin else { return };
    // A decodebin would put its queue back to its own limit.
    let elements = [bin.clone().upcast()].into_iter().chain(bin.children());
    let has_queue = |it: &gst::Element| {
        it.factory().is_some_and(|it| ["decodebin", "multiqueue"].contains(&it.name().as_str()))
    };
    elements.filter(has_queue).for_each(|it| it.set_property("max-size-bytes", MOST_QUEUED));
}
