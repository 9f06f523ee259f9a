//! An ALSA playback device that never blocks.
//!
//! rodio's own output cannot open every PCM by name, tell how much is queued, or take any of it
//! back, and keeping time and stopping at once need all three.
//!
//! One binary serves 32-bit systems with either size of `time_t`. So nothing may call an ALSA
//! function that has a `timespec` or a `timeval` in it, such as `snd_pcm_htimestamp` or
//! `snd_pcm_status_get_tstamp`.

use std::ffi::{CStr, CString, c_int};
use std::io;

use super::choice::Address;
use crate::audio::RATE;

/// Interleaved 16-bit stereo at [`RATE`].
pub struct Device(*mut alsa_sys::snd_pcm_t);

fn checked(code: impl Into<i64>) -> io::Result<i64> {
    match code.into() {
        code @ ..0 => Err(io::Error::from_raw_os_error(-code as c_int)),
        count => Ok(count),
    }
}

impl Device {
    /// Opens it with room for about `capacity` samples.
    pub fn open(name: &str, capacity: i64) -> io::Result<Self> {
        Self::open_exactly(&CString::new(name)?, capacity).or_else(|error| {
            // Bare hardware may not have our rate or format. The plug layer converts.
            if !name.starts_with("hw:") {
                return Err(error);
            }
            Self::open_exactly(&CString::new(format!("plug{name}"))?, capacity)
        })
    }

    fn open_exactly(name: &CStr, capacity: i64) -> io::Result<Self> {
        let (mut handle, stream) = (std::ptr::null_mut(), alsa_sys::SND_PCM_STREAM_PLAYBACK);
        let mode = alsa_sys::SND_PCM_NONBLOCK as c_int;
        // SAFETY: the name is a C string, and the handle is used only after a success.
        checked(unsafe { alsa_sys::snd_pcm_open(&mut handle, name.as_ptr(), stream, mode) })?;
        let device = Self(handle);
        let (format, access) =
            (alsa::pcm::Format::s16() as _, alsa::pcm::Access::RWInterleaved as _);
        let microseconds = (capacity * 1_000_000 / i64::from(RATE)) as u32;
        // SAFETY: the handle is open.
        checked(unsafe {
            alsa_sys::snd_pcm_set_params(handle, format, access, 2, RATE, 1, microseconds)
        })?;
        Ok(device)
    }

    /// The hardware behind it, if there is any.
    pub fn address(&self) -> Option<Address> {
        let mut info = std::ptr::null_mut();
        // SAFETY: the handle is open, and `info` is used only between its allocation and its end.
        unsafe {
            checked(alsa_sys::snd_pcm_info_malloc(&mut info)).ok()?;
            let address = checked(alsa_sys::snd_pcm_info(self.0, info)).map(|_| Address {
                card: alsa_sys::snd_pcm_info_get_card(info),
                device: alsa_sys::snd_pcm_info_get_device(info),
            });
            alsa_sys::snd_pcm_info_free(info);
            address.ok().filter(|address| address.card >= 0)
        }
    }

    /// How many samples have been written but not heard. An underrun is a broken pipe.
    /// A time stamp would be more exact, but its size differs between systems.
    pub fn queued(&self) -> io::Result<i64> {
        let mut delay = 0;
        // SAFETY: the handle is open.
        checked(unsafe { alsa_sys::snd_pcm_delay(self.0, &mut delay) })?;
        checked(delay.max(0))
    }

    /// Returns how many samples there was room for.
    pub fn write(&self, samples: &[[i16; 2]]) -> io::Result<i64> {
        let (start, count) = (samples.as_ptr().cast(), samples.len() as _);
        // SAFETY: the handle is open, and the slice has the format that it was set to.
        match checked(unsafe { alsa_sys::snd_pcm_writei(self.0, start, count) }) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(0),
            result => result,
        }
    }

    /// Takes back up to `count` samples, and returns how many that was.
    pub fn rewind(&self, count: i64) -> i64 {
        // SAFETY: the handle is open.
        unsafe {
            match checked(alsa_sys::snd_pcm_rewindable(self.0)).unwrap_or(0).min(count) {
                count @ 1.. => checked(alsa_sys::snd_pcm_rewind(self.0, count as _)).unwrap_or(0),
                _ => 0,
            }
        }
    }

    pub fn start(&self) {
        // SAFETY: the handle is open. The call fails if writing has started the device already.
        unsafe { alsa_sys::snd_pcm_start(self.0) };
    }

    /// Stops, discards what is queued, and gets ready to start again.
    pub fn reset(&self) -> io::Result<()> {
        // SAFETY: the handle is open.
        unsafe {
            alsa_sys::snd_pcm_drop(self.0);
            checked(alsa_sys::snd_pcm_prepare(self.0)).map(drop)
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and is not used again.
        unsafe { alsa_sys::snd_pcm_close(self.0) };
    }
}
