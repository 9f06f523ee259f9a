//! WAV, RF64 and AIFF, whose lengths are so often wrong. Each is shown to symphonia as a plain
//! header that tells the truth, followed by the samples.

use std::ops::Range;

use super::view::View;
use super::{COPY_AGAIN, Prepared, truncated};
use crate::audio::decode::codecs::no_decoder;
use crate::base::{Error, Result};
use crate::formats::blob::BlobReader;
use crate::formats::bytes::{bytes_at, start_of};

const MOST_CHUNKS: usize = 1000;
const LONGEST_FORMAT: u64 = 1024;
/// A writer that cannot go back to its header states 0, or a length near 2 or 4 GiB.
const OPEN_LENGTHS: u64 = 0x7e00_0000;
/// What a 32-bit header can describe, which is hours.
const MOST_SAMPLES: u64 = 0xffff_0000;

/// `None` for a file of another kind.
pub fn prepare(file: &BlobReader, start: u64) -> Option<Result<Prepared>> {
    let header = bytes_at::<12>(file, start)?;
    let (form, is_wav) = match (&header[..4], &header[8..]) {
        (b"RIFF" | b"RF64" | b"BW64", form @ b"WAVE") => (form, true),
        (b"FORM", form @ (b"AIFF" | b"AIFC")) => (form, false),
        _ => return None,
    };
    Some(find(file, start + 12, is_wav).and_then(|(format, samples)| {
        let truncation = (samples.end > file.size()).then(|| truncated(file, samples.end));
        let end = samples.end.min(file.size()).min(samples.start + MOST_SAMPLES);
        let (view, samples) = (View::empty(file), samples.start.min(end)..end);
        let view =
            if is_wav { wav(view, &format, samples) } else { aiff(view, form, &format, samples) };
        Ok(Prepared { truncation, ..view?.into() })
    }))
}

/// The format, and where the samples are stated to be, which may be past the end of the file.
fn find(file: &BlobReader, mut position: u64, is_wav: bool) -> Result<(Vec<u8>, Range<u64>)> {
    let number = if is_wav { u32::from_le_bytes } else { u32::from_be_bytes };
    let number_at = |position| bytes_at(file, position).map(number).map(u64::from);
    let (mut format, mut samples, mut long_length) = (None, None, None);
    for _ in 0..MOST_CHUNKS {
        let header = bytes_at::<4>(file, position).zip(number_at(position + 4));
        let Some((name, length)) = header else { break };
        let body = position + 8..position + 8 + length;
        position = body.end + length % 2;
        match &name {
            b"fmt " | b"COMM" => format = start_of(file, &body, LONGEST_FORMAT),
            b"ds64" => long_length = bytes_at(file, body.start + 8).map(u64::from_le_bytes),
            b"data" if length == u64::from(u32::MAX) => {
                samples = Some(extent(file, body.start, long_length.unwrap_or(length)));
            }
            b"data" => samples = Some(extent(file, body.start, length)),
            b"SSND" => {
                let skipped = 8 + number_at(body.start).unwrap_or(0);
                samples = Some(extent(file, body.start + skipped, length.saturating_sub(skipped)));
            }
            _ => {}
        }
        if let (Some(format), Some(samples)) = (&format, &samples) {
            return Ok((format.clone(), samples.clone()));
        }
    }
    let missing = if format.is_none() { "format" } else { "samples" };
    let cause = format!("it is truncated or damaged: the chunk with its {missing} is missing");
    Err(Error::new(cause).remedy(COPY_AGAIN))
}

/// A length that was left open reaches to the end of the file.
fn extent(file: &BlobReader, start: u64, length: u64) -> Range<u64> {
    let end = start.saturating_add(length);
    let is_open = match length {
        0 => !matches!(bytes_at(file, start).as_ref(), Some(b"LIST" | b"id3 " | b"ID3 ")),
        _ => length >= OPEN_LENGTHS && end > file.size(),
    };
    start..if is_open { file.size() } else { end }
}

fn wav(view: View, format: &[u8], samples: Range<u64>) -> Result<View> {
    const EXTENSIBLE: u16 = 0xfffe;
    let tag_at = |at: usize| format.get(at..)?.first_chunk().copied().map(u16::from_le_bytes);
    let tag = tag_at(0).and_then(|tag| if tag == EXTENSIBLE { tag_at(24) } else { Some(tag) });
    match tag.ok_or_else(damaged_format)? {
        // PCM, Microsoft's ADPCM, floats, A-law, mu-law and IMA's ADPCM.
        0x01..=0x03 | 0x06 | 0x07 | 0x11 => {}
        // MPEG audio and AAC in ADTS, whose packets describe themselves.
        0x50 | 0x55 | 0x1600 => return Ok(view.keep(samples)),
        0x31 => return Err(no_decoder("GSM in WAV")),
        0xff => return Err(no_decoder("AAC in WAV")),
        0x160..=0x163 => return Err(no_decoder("WMA in WAV")),
        0x2000 => return Err(no_decoder("AC-3 in WAV")),
        tag => return Err(no_decoder(format_args!("WAV's format {tag:#06x}"))),
    }
    let (format_length, length) = (format.len() as u32, (samples.end - samples.start) as u32);
    let [whole, format_length, length] =
        [format_length + length + 24, format_length, length].map(u32::to_le_bytes);
    let header = [b"RIFF", &whole[..], b"WAVEfmt ", &format_length, format, padding(format)];
    Ok(view.insert(&header).insert(&[b"data", &length]).keep(samples))
}

fn aiff(view: View, form: &[u8], format: &[u8], samples: Range<u64>) -> Result<View> {
    const KNOWN: &str = "none twos sowt raw  in24 in32 23ni fl32 fl64 alaw ulaw";
    let compression = format.get(18..22).filter(|_| form == b"AIFC").unwrap_or(b"none");
    let compression = String::from_utf8_lossy(compression);
    if compression == "ima4" {
        return ima4(view, format, samples).ok_or_else(damaged_format);
    } else if !KNOWN.contains(&compression.to_ascii_lowercase()) {
        return Err(no_decoder(format_args!("AIFF's compression `{compression}`")));
    }
    let (format_length, length) = (format.len() as u32, (samples.end - samples.start) as u32 + 8);
    let whole = format_length.next_multiple_of(2) + length + 20;
    let [whole, format_length, length] = [whole, format_length, length].map(u32::to_be_bytes);
    let header = [b"FORM", &whole[..], form, b"COMM", &format_length, format, padding(format)];
    Ok(view.insert(&header).insert(&[b"SSND", &length, &[0; 8]]).keep(samples))
}

/// symphonia reads Apple's ADPCM only from CAF, which lays it out in the same way.
fn ima4(view: View, format: &[u8], samples: Range<u64>) -> Option<View> {
    let word = |at: usize| format.get(at..)?.first_chunk().copied().map(u16::from_be_bytes);
    // The rate is an 80-bit float.
    let mantissa = u64::from_be_bytes(*format.get(10..)?.first_chunk()?) as f64;
    let rate = mantissa * 2f64.powi(i32::from(word(8)?) - 16383 - 63);
    let channels = u32::from(word(0)?);
    let [flags, bytes, instants, bits] = [0, 34 * channels, 64, 0];
    let layout = [flags, bytes, instants, channels, bits].map(u32::to_be_bytes);
    let length = (samples.end - samples.start + 4).to_be_bytes();
    let view = view.insert(&[b"caff\0\x01\0\0desc", &32u64.to_be_bytes(), &rate.to_be_bytes()]);
    Some(view.insert(&[b"ima4", layout.as_flattened(), b"data", &length, &[0; 4]]).keep(samples))
}

fn padding(chunk: &[u8]) -> &'static [u8] {
    &[0][..chunk.len() % 2]
}

fn damaged_format() -> Error {
    Error::new("the chunk with its format is damaged").remedy(COPY_AGAIN)
}
