//! Opus, through libopus, which is loaded by the first sound that needs it.
//!
//! Its few functions are looked up here and not through `dylib`, so that building needs no libopus.

use std::ffi::{CStr, c_int, c_void};
use std::ptr::NonNull;
use std::sync::LazyLock;

use crate::base::{Error, Result};

pub const RATE: u32 = 48_000;
/// 120 ms.
const LONGEST_PACKET: usize = 5760;

/// For three to eight channels: where in Vorbis's order each channel of WAV's order is.
const SURROUND: [&[usize]; 6] = [
    &[0, 2, 1],
    &[0, 1, 2, 3],
    &[0, 2, 1, 3, 4],
    &[0, 2, 1, 5, 3, 4],
    &[0, 2, 1, 6, 5, 3, 4],
    &[0, 2, 1, 7, 5, 6, 3, 4],
];

struct Library {
    create: unsafe extern "C" fn(i32, c_int, c_int, c_int, *const u8, *mut c_int) -> *mut c_void,
    decode: unsafe extern "C" fn(*mut c_void, *const u8, i32, *mut f32, c_int, c_int) -> c_int,
    destroy: unsafe extern "C" fn(*mut c_void),
}

static LIBRARY: LazyLock<Option<Library>> = LazyLock::new(|| {
    /// `F` must be the type of the function.
    unsafe fn find<F>(library: NonNull<c_void>, name: &CStr) -> Option<F> {
        // SAFETY: the handle is open, and a function pointer is as large as an address.
        unsafe {
            let address = NonNull::new(libc::dlsym(library.as_ptr(), name.as_ptr()))?;
            Some(std::mem::transmute_copy(&address))
        }
    }
    // SAFETY: the library is never closed, and the types are those of `opus_multistream.h`.
    unsafe {
        let library = NonNull::new(libc::dlopen(c"libopus.so.0".as_ptr(), libc::RTLD_LAZY))?;
        Some(Library {
            create: find(library, c"opus_multistream_decoder_create")?,
            decode: find(library, c"opus_multistream_decode_float")?,
            destroy: find(library, c"opus_multistream_decoder_destroy")?,
        })
    }
});

pub struct Opus {
    pub channels: usize,
    pub pre_skip: u16,
    gain: f32,
    library: &'static Library,
    state: NonNull<c_void>,
}

impl Opus {
    /// `header` is an `OpusHead`.
    pub fn new(header: &[u8]) -> Result<Self> {
        let missing = || Error::new("Opus needs libopus.so.0, which cannot be loaded");
        let library = LIBRARY.as_ref().ok_or_else(|| missing().remedy("install libopus0"))?;
        if !header.starts_with(b"OpusHead") {
            return Err(Error::new("Opus is read only from Ogg, WebM and MP4"));
        }
        Self::start(library, header).ok_or_else(|| Error::new("its Opus header is damaged"))
    }

    fn start(library: &'static Library, header: &[u8]) -> Option<Self> {
        let (fields, table) = header.get(8..)?.split_first_chunk::<11>()?;
        let [version, channels, .., family] = *fields;
        // Version 0 is MP4's form of it.
        let word = if version == 0 { u16::from_be_bytes } else { u16::from_le_bytes };
        let (pre_skip, gain) = (word([fields[2], fields[3]]), word([fields[8], fields[9]]) as i16);
        let (streams, pairs, mapping) = match (family, table) {
            (0, _) => (1, u8::from(channels == 2), &[0, 1][..]),
            (_, [streams, pairs, mapping @ ..]) => (*streams, *pairs, mapping),
            _ => return None,
        };
        let mut mapping = mapping.get(..channels.into())?.to_vec();
        if let (1, 3..=8) = (family, channels) {
            mapping = SURROUND[mapping.len() - 3].iter().map(|&place| mapping[place]).collect();
        }
        let [count, streams, pairs] = [channels, streams, pairs].map(c_int::from);
        // SAFETY: the mapping has an entry for each channel, and libopus checks all the numbers.
        let state = unsafe {
            (library.create)(RATE as i32, count, streams, pairs, mapping.as_ptr(), &mut 0)
        };
        // The gain is in 256ths of a decibel.
        let gain = 10f32.powf(f32::from(gain) / 256.0 / 20.0);
        let state = NonNull::new(state)?;
        Some(Self { channels: channels.into(), pre_skip, gain, library, state })
    }

    pub fn decode(&mut self, packet: &[u8], values: &mut Vec<f32>) -> Result<()> {
        let damaged = || Error::new("an Opus packet is damaged");
        // libopus would take an empty one for a loss, and make up sound to fill all the room.
        let length = i32::try_from(packet.len()).ok().filter(|it| *it > 0).ok_or_else(damaged)?;
        values.resize(LONGEST_PACKET * self.channels, 0.0);
        let (state, room) = (self.state.as_ptr(), LONGEST_PACKET as c_int);
        // SAFETY: the state is live, the packet has this length, and `values` has this much room.
        let count = unsafe {
            (self.library.decode)(state, packet.as_ptr(), length, values.as_mut_ptr(), room, 0)
        };
        values.truncate(usize::try_from(count).map_err(|_| damaged())? * self.channels);
        values.iter_mut().for_each(|value| *value *= self.gain);
        Ok(())
    }
}

// SAFETY: the state is plain memory, which only its owner uses.
unsafe impl Send for Opus {}

impl Drop for Opus {
    fn drop(&mut self) {
        // SAFETY: the state is live, and is not used again.
        unsafe { (self.library.destroy)(self.state.as_ptr()) };
    }
}
