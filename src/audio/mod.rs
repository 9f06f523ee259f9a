//! Sound. Everything is decoded to one rate, for a [`PcmReader`], and given a time on the playback clock, so
//! a late card, an underrun and a pause are all the same case: play from where the clock is.

#[cfg(feature = "audio")]
pub mod alsa;
#[cfg(feature = "audio")]
mod decode;
#[cfg(feature = "audio")]
mod engine;
#[cfg(feature = "audio")]
mod excerpt;
#[cfg(feature = "audio")]
mod inbox;
#[cfg(feature = "audio")]
mod mix;
#[cfg(not(feature = "audio"))]
mod mute;
mod pcm_buffer;
#[cfg(any(feature = "audio", feature = "video"))]
pub mod resampler;
#[cfg(feature = "audio")]
mod speaker;
#[cfg(all(test, feature = "audio"))]
mod tests;

use std::time::Duration;

#[cfg(feature = "tools")]
pub use self::decode::to_stereo;
#[cfg(not(feature = "audio"))]
pub use self::mute::Speaker;
pub use self::pcm_buffer::{PcmReader, PcmWriter};
#[cfg(feature = "audio")]
pub use self::{
    decode::decode,
    decode::packets::{Codec, PacketDecoder},
    mix::Mix,
    speaker::Speaker,
};
use crate::formats::blob::Blob;
use crate::formats::kind::Kind;

pub const RATE: u32 = 48_000;
/// Time stamps that are off by no more samples than this are no gap: containers round them.
pub const JITTER: i64 = RATE as i64 / 50;

/// Left and right.
pub type Sample = [f32; 2];

#[derive(Clone)]
pub struct SpeakerOptions {
    /// An ALSA PCM name, or `auto`.
    pub device: String,
    pub volume: u8,
    pub unmute: Option<String>,
}

/// A change to what is heard.
pub enum Cue {
    /// From `at` on, the lane plays this instead of what it did.
    Play { lane: Lane, at: Duration, sound: Sound },
    /// Takes back whatever was to start after this time.
    Withdraw { after: Duration },
}

/// Lanes are heard together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    Music,
    Clip,
    Video,
}

pub enum Sound {
    Silence,
    File(Blob),
    /// A video's track, of which `skip` lies before its first picture.
    Track {
        reader: PcmReader,
        skip: Duration,
    },
}

/// Keeps PulseAudio's library from starting a server, which would outlive us and hold the card.
/// ALSA's plugin has no switch for that, so the library is given a program that fails.
///
/// # Safety
///
/// It sets an environment variable, so no other thread may be running.
pub unsafe fn forbid_autospawn() {
    // SAFETY: the caller has promised that this is the only thread.
    unsafe { std::env::set_var("PULSE_BINARY", "/bin/false") };
}

/// The number of samples in a time, which is how readers and the mix count.
pub fn samples_in(time: Duration) -> i64 {
    (time.as_secs_f64() * f64::from(RATE)).round().min(1e18) as i64
}

/// Whether a file is a sound. That may take more than its first bytes, as an MP4 can be one.
pub fn is_sound(file: &Blob) -> bool {
    #[cfg(feature = "audio")]
    if decode::container::is_sound_only(file) {
        return true;
    }
    file.head().is_ok_and(|head| Kind::of(&head) == Kind::Sound)
}
