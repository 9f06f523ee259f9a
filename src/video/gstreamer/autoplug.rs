//! Steers `decodebin`: which elements it may use, what they put out, and what is said when there
//! is none.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use gst::glib::{Value, ValueArray};
use gst::prelude::*;

use super::caps::{field, is_parsed, is_picture, is_sound, media_type};
use super::decoders::{self, Choice, decodes_pictures, kind_of};
use super::negotiate::{self, DecoderFamily};
use super::promises;
use super::steering::Steering;
use crate::base::Error;
use crate::video::fault::Culprit;
use crate::video::formats;
use crate::video::select::Kind;

impl Steering {
    pub fn connect(self: &Arc<Self>, decodebin: &gst::Element) {
        let on = |signal, handle: fn(&Self, &gst::Caps) -> Option<Value>| {
            let this = self.clone();
            decodebin.connect(signal, false, move |values| {
                handle(&this, &values[2].get().unwrap_or_else(|_| gst::Caps::new_empty()))
            });
        };
        on("autoplug-continue", |this, caps| Some(this.wants_decoded(caps).into()));
        on("autoplug-factories", |this, caps| Some(this.candidates_for(caps).into()));
        on("unknown-type", |this, caps| {
            this.report_undecodable(caps);
            None
        });
        if !self.is_stock() {
            let this = self.clone();
            decodebin.connect("autoplug-query", false, move |values| {
                Some(this.answer(&values[2], &values[3]).into())
            });
        }
        self.take_spare_streams(decodebin);
    }

    pub fn take_spare_streams(self: &Arc<Self>, decodebin: &gst::Element) {
        self.sinks.has_decodebin.store(true, Ordering::Relaxed);
        let this = self.clone();
        decodebin.connect_no_more_pads(move |decodebin| {
            promises::look_for_missing_sound(&this.sinks.pass.attempt, &this.sender);
            this.sinks.offer(decodebin.src_pads());
            if this.sees_everything() && !this.sender.stream_info().has_video {
                let error =
                    Error::new("it has no video track").remedy("give the sound to --music instead");
                this.sender.finish(Err(error));
            }
        });
    }

    /// A decoder settles its output before decodebin has a pad that our sink could be linked to.
    fn answer(&self, asker: &Value, query: &Value) -> bool {
        let factory = asker.get::<gst::Element>().ok().and_then(|element| element.factory());
        let Some(factory) = factory.filter(decodes_pictures) else { return false };
        // SAFETY: the signal's last argument is the query, which is lent to us to be answered. The
        // safe getter would take a reference, and so make it read-only.
        let query = unsafe {
            let query = gst::glib::gobject_ffi::g_value_get_boxed(query.as_ptr());
            gst::QueryRef::from_mut_ptr(query.cast())
        };
        // Another pipeline may have elements behind the decoder that need plain pictures in memory.
        let is_direct = self.sees_everything();
        match query.view_mut() {
            gst::QueryViewMut::Caps(query) => {
                self.sinks.pass.preferences(is_direct).answer(query, DecoderFamily::of(&factory))
            }
            gst::QueryViewMut::Allocation(query) if is_direct => {
                negotiate::answer_allocation(query, &factory.name());
                true
            }
            _ => false,
        }
    }

    pub fn wants_decoded(&self, caps: &gst::Caps) -> bool {
        let media_type = media_type(caps);
        if is_sound(caps) {
            self.sender.note(|stream| stream.has_sound = true);
        } else if is_picture(caps) && media_type != "video/x-raw" {
            self.sender.note(|stream| stream.codec = formats::name_of(media_type).to_owned());
        }
        // Another pipeline may have more elements that wait for the decoded sound.
        let is_unheard = is_sound(caps) && !self.options.sound && self.sees_everything();
        // decodebin would not take a DMA-BUF for a finished picture.
        !is_unheard && media_type != "video/x-raw"
    }

    fn candidates_for(&self, caps: &gst::Caps) -> ValueArray {
        if caps.is_empty() || caps.is_any() || media_type(caps).ends_with("/x-raw") {
            return ValueArray::new(Vec::<gst::ElementFactory>::new());
        }
        ValueArray::new(self.accept(caps, self.choose(caps, false)))
    }

    pub fn choose(&self, caps: &gst::Caps, may_spare_libav: bool) -> Choice {
        decoders::choose(caps, &self.options, may_spare_libav, &self.sender)
    }

    /// Tells the player what has been chosen, and gives the elements to plug.
    pub fn accept(&self, caps: &gst::Caps, choice: Choice) -> Vec<gst::ElementFactory> {
        for factory in &choice.factories {
            self.suspects.add(factory);
        }
        let decoder = choice.factories.iter().find(|factory| kind_of(factory) != Kind::Parser);
        // Where only a parser is left to try, decodebin gives the stream up without a word.
        if decoder.is_none() && caps.is_fixed() && is_parsed(caps) {
            self.report_undecodable(caps);
        }
        if let Some(decoder) = decoder.filter(|factory| factory.klass().contains("Decoder"))
            && caps.is_fixed()
            && !is_sound(caps)
        {
            let may_do_better = kind_of(decoder) != Kind::Hardware && self.options.hardware.is_on();
            self.sender.note(|stream| {
                stream.why_software = choice.why_software;
                stream.chosen_among = may_do_better.then_some(choice.nodes);
                if kind_of(decoder) == Kind::Hardware && is_parsed(caps) {
                    stream.suspect = stream.suspect.max(Culprit::Hardware);
                }
                stream.decoder = decoder.name().into();
            });
        }
        choice.factories
    }

    fn report_undecodable(&self, caps: &gst::Caps) {
        let (media_type, stream) = (media_type(caps), self.sender.stream_info());
        let code = field::<i32>(caps, "fourcc");
        let code = code.filter(|_| media_type.ends_with("-unknown"));
        let name =
            code.map_or_else(|| formats::name_of(media_type).to_owned(), formats::name_of_code);
        let package = formats::package_for(media_type);
        // For a format that we do not know, libav is only a guess.
        let may_help = formats::find(media_type).is_some()
            || gst::Registry::get().find_plugin("libav").is_none();
        let error = Error::new(format_args!("no decoder for {name}"));
        if let Err(refusal) = decoders::require_none_barred(caps) {
            if is_sound(caps) {
                self.sender.note(|stream| stream.has_sound = false);
                self.sender.warn(refusal);
            } else {
                self.sender.finish(Err(refusal));
            }
        } else if media_type.starts_with("audio/") && stream.sound_is_built_in {
            self.sinks.pass.blame_sound();
            let cause = format!("the built-in decoder cannot take this {name}");
            self.sender.finish(Err(Error::new(cause)));
        } else if media_type.starts_with("audio/") {
            self.sender.note(|stream| stream.has_sound = false);
            let remedy = match may_help {
                true => format!("the video plays without sound until {package} is installed"),
                false => "the video plays without sound until that is re-encoded as AAC".to_owned(),
            };
            self.sender.warn(error.remedy(remedy));
        } else if matches!(stream.suspect, Culprit::Hardware | Culprit::SharedHardware) {
            let error = Error::new("the hardware decoder is busy, or refuses the stream");
            self.sender.finish(Err(error.remedy("use a software decoder")));
        } else if is_picture(caps) {
            let remedy = match &*name {
                _ if !may_help => "re-encode it as H.264 in MP4".to_owned(),
                "H.264" | "MP4" => format!("install {package}"),
                _ => format!("install {package}, or re-encode as H.264 in MP4"),
            };
            self.sender.finish(Err(error.remedy(remedy)));
        }
    }
}
