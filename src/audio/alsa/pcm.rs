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
use crate::audio::resampler::RATES;

const FORMAT: alsa::pcm::Format = alsa::pcm::Format::s16();
const ACCESS: alsa::pcm::Access = alsa::pcm::Access::RWInterleaved;

/// Interleaved 16-bit stereo.
pub struct Device {
    handle: *mut alsa_sys::snd_pcm_t,
    /// [`RATE`] if the card has it.
    pub rate: u32,
}

fn checked(code: impl Into<i64>) -> io::Result<i64> {
    match code.into() {
        code @ ..0 => Err(io::Error::from_raw_os_error(-code as c_int)),
        count => Ok(count),
    }
}

impl Device {
    /// Opens it with room for about as long as `capacity` samples of the mix last.
    pub fn open(name: &str, capacity: i64) -> io::Result<Self> {
        Self::open_exactly(&CString::new(name)?, capacity).or_else(|error| {
            // Bare hardware may not have our format or channels. The plug layer converts.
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
        let mut device = Self { handle, rate: RATE };
        let own_rate = device.nearest_own_rate().ok().filter(|rate| RATES.contains(rate));
        device.rate = own_rate.unwrap_or(RATE);
        let (format, access) = (FORMAT as _, ACCESS as _);
        let microseconds = (capacity * 1_000_000 / i64::from(RATE)) as u32;
        // SAFETY: the handle is open.
        checked(unsafe {
            alsa_sys::snd_pcm_set_params(handle, format, access, 2, device.rate, 1, microseconds)
        })?;
        if own_rate.is_none() {
            log::warn!("the sound device {name:?} does not tell its rates, so ALSA may resample");
        }
        Ok(device)
    }

    /// The rate closest to ours that it plays without ALSA's resampling. This only asks the driver.
    fn nearest_own_rate(&self) -> io::Result<u32> {
        use alsa_sys::*;
        let (handle, mut choices, mut rate) = (self.handle, std::ptr::null_mut(), RATE);
        // SAFETY: the handle is open, and `choices` is used only between its allocation and its end.
        unsafe {
            checked(snd_pcm_hw_params_malloc(&mut choices))?;
            let mut narrow = || {
                checked(snd_pcm_hw_params_any(handle, choices))?;
                checked(snd_pcm_hw_params_set_rate_resample(handle, choices, 0))?;
                checked(snd_pcm_hw_params_set_access(handle, choices, ACCESS as _))?;
                checked(snd_pcm_hw_params_set_format(handle, choices, FORMAT as _))?;
                checked(snd_pcm_hw_params_set_channels(handle, choices, 2))?;
                checked(snd_pcm_hw_params_set_rate_near(handle, choices, &mut rate, &mut 0))
            };
            let outcome = narrow();
            snd_pcm_hw_params_free(choices);
            outcome.map(|_| rate)
        }
    }

    /// The hardware behind it, if there is any.
    pub fn address(&self) -> Option<Address> {
        let mut info = std::ptr::null_mut();
        // SAFETY: the handle is open, and `info` is used only between its allocation and its end.
        unsafe {
            checked(alsa_sys::snd_pcm_info_malloc(&mut info)).ok()?;
            let address = checked(alsa_sys::snd_pcm_info(self.handle, info)).map(|_| Address {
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
        checked(unsafe { alsa_sys::snd_pcm_delay(self.handle, &mut delay) })?;
        checked(delay.max(0))
    }

    /// Returns how many samples there was room for.
    pub fn write(&self, samples: &[[i16; 2]]) -> io::Result<i64> {
        let (start, count) = (samples.as_ptr().cast(), samples.len() as _);
        // SAFETY: the handle is open, and the slice has the format that it was set to.
        match checked(unsafe { alsa_sys::snd_pcm_writei(self.handle, start, count) }) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(0),
            result => result,
        }
    }

    /// Takes back up to `count` samples, and returns how many that was.
    pub fn rewind(&self, count: i64) -> i64 {
        // SAFETY: the handle is open.
        unsafe {
            match checked(alsa_sys::snd_pcm_rewindable(self.handle)).unwrap_or(0).min(count) {
                count @ 1.. => {
                    checked(alsa_sys::snd_pcm_rewind(self.handle, count as _)).unwrap_or(0)
                }
                _ => 0,
            }
        }
    }

    pub fn start(&self) {
        // SAFETY: the handle is open. The call fails if writing has started the device already.
        unsafe { alsa_sys::snd_pcm_start(self.handle) };
    }

    /// Stops, discards what is queued, and gets ready to start again.
    pub fn reset(&self) -> io::Result<()> {
        // SAFETY: the handle is open.
        unsafe {
            alsa_sys::snd_pcm_drop(self.handle);
            checked(alsa_sys::snd_pcm_prepare(self.handle)).map(drop)
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and is not used again.
        unsafe { alsa_sys::snd_pcm_close(self.handle) };
    }
}
