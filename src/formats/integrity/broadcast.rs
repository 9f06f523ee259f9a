//! MPEG's transport and program streams, which promise no length and are made to be joined anywhere.

use std::collections::BTreeMap;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

use super::{Step, next_mark, walk};
use crate::formats::blob::{Blob, BlobReader};
use crate::formats::bytes::{big_endian, bytes_at};
use crate::formats::kind::{TRANSPORT_SYNC, transport_packets};

const PACKET: usize = 188;

struct Packet([u8; PACKET]);

pub fn program_stream(file: &BlobReader) -> Option<Range<u64>> {
    const PACK: &[u8; 4] = b"\0\0\x01\xba";
    /// A Video CD has this many zeros after a pack of sound.
    const PADDING: u64 = 20;
    let step = |position| match bytes_at::<6>(file, position) {
        Some([0, 0, 1, 0xba, version, _]) if version >> 6 != 1 => Step::Intact(position + 12),
        Some([0, 0, 1, 0xba, ..]) => {
            let [stuffing] = bytes_at(file, position + 13).unwrap_or_default();
            Step::Intact(position + 14 + u64::from(stuffing & 7))
        }
        Some([0, 0, 1, 0xbb..=0xff, length @ ..]) => {
            Step::Intact(position + 6 + big_endian(&length))
        }
        _ => match next_mark(file, position, PACK) {
            next if next - position <= PADDING + 4 => Step::Intact(next),
            next => Step::Broken(next),
        },
    };
    walk(0..file.size(), step)
}

/// H.264 or H.265 with no container. Its units have no zeros, and padding is shorter than a sector.
pub fn elementary_stream(file: &BlobReader) -> Option<Range<u64>> {
    const SECTOR: usize = 512;
    let mut reader = BufReader::with_capacity(64 << 10, file.clone());
    let step = |position: u64| {
        let (mut sector, next) = ([0; SECTOR], position + SECTOR as u64);
        match reader.read_exact(&mut sector) {
            Ok(()) if sector == [0; SECTOR] => Step::Broken(next),
            Ok(()) => Step::Intact(next),
            Err(_) => Step::End,
        }
    };
    walk(0..file.size(), step)
}

pub fn transport_stream(head: &[u8], file: &BlobReader) -> Option<Range<u64>> {
    const PADDING: u16 = 0x1fff;
    let (first, stride) = transport_packets(head)?;
    let (mut packets, mut counters) = (packets(file, first, stride), BTreeMap::new());
    let step = |position: u64| {
        let next = (position + stride as u64).min(file.size());
        let Some(packet) = packets.next().filter(Packet::is_intact) else {
            return Step::Broken(next);
        };
        if packet.payload().is_none() || packet.stream() == PADDING {
            return Step::Intact(next);
        }
        let before = counters.insert(packet.stream(), packet.counter());
        // A packet may be sent twice, and files are joined where a picture starts.
        let follows = before.is_none_or(|before| packet.counter().wrapping_sub(before) & 0xf < 2);
        if follows || packet.starts_unit() { Step::Intact(next) } else { Step::Broken(next) }
    };
    walk(first as u64..file.size(), step)
}

/// The codec of a sound track that a transport stream lists. GStreamer's demuxer leaves out one that
/// it does not know, without a word.
pub fn declared_sound(blob: &Blob) -> Option<&'static str> {
    /// A broadcast repeats its tables ten times a second.
    const MOST_PACKETS: usize = 5000;
    const PROGRAMME_TABLE: u8 = 2;
    let (first, stride) = transport_packets(&blob.head().ok()?)?;
    let table_in = |packet: Packet| {
        let (skip, rest) = packet.payload().filter(|_| packet.starts_unit())?.split_first()?;
        let table = rest.get(usize::from(*skip)..)?;
        table.starts_with(&[PROGRAMME_TABLE]).then(|| table.to_vec())
    };
    let table = packets(&blob.open().ok()?, first, stride).take(MOST_PACKETS).find_map(table_in)?;
    let length = |at: &[u8]| Some((big_endian(at.get(..2)?) & 0xfff) as usize);
    let end = (length(table.get(1..)?)?.checked_sub(1)?).min(table.len());
    let mut streams = table.get(12 + length(table.get(10..)?)?..end)?;
    loop {
        let descriptors = streams.get(5..5 + length(streams.get(3..)?)?)?;
        if let Some(codec) = sound_codec(streams[0], descriptors) {
            return Some(codec);
        }
        streams = &streams[5 + descriptors.len()..];
    }
}

fn sound_codec(stream_type: u8, descriptors: &[u8]) -> Option<&'static str> {
    const PRIVATE: u8 = 6;
    let is_registered_as = |name: &[u8]| descriptors.windows(name.len()).any(|bytes| bytes == name);
    match stream_type {
        0x03 | 0x04 => Some("MPEG"),
        0x0f | 0x11 | 0x1c => Some("AAC"),
        0x81 | 0x84 | 0x87 => Some("AC-3"),
        0x82 | 0x85 | 0x8a => Some("DTS"),
        0x83 => Some("TrueHD"),
        PRIVATE if is_registered_as(b"DTS") => Some("DTS"),
        PRIVATE if is_registered_as(b"Opus") => Some("Opus"),
        PRIVATE if is_registered_as(b"BSSD") => Some("PCM"),
        _ => None,
    }
}

fn packets(file: &BlobReader, first: usize, stride: usize) -> impl Iterator<Item = Packet> + use<> {
    let mut reader = BufReader::with_capacity(64 << 10, file.clone());
    let _ = reader.seek(SeekFrom::Start(first as u64));
    std::iter::from_fn(move || {
        let mut packet = Packet([0; PACKET]);
        reader.read_exact(&mut packet.0).ok()?;
        reader.seek_relative((stride - PACKET) as i64).ok().map(|()| packet)
    })
}

impl Packet {
    /// A receiver marks one that it could not mend.
    fn is_intact(&self) -> bool {
        self.0[0] == TRANSPORT_SYNC && self.0[1] & 0x80 == 0
    }

    fn starts_unit(&self) -> bool {
        self.0[1] & 0x40 != 0
    }

    fn stream(&self) -> u16 {
        u16::from_be_bytes([self.0[1] & 0x1f, self.0[2]])
    }

    fn counter(&self) -> u8 {
        self.0[3] & 0xf
    }

    fn payload(&self) -> Option<&[u8]> {
        match self.0[3] >> 4 & 3 {
            1 => Some(&self.0[4..]),
            3 => self.0.get(5 + usize::from(self.0[4])..),
            _ => None,
        }
    }
}
