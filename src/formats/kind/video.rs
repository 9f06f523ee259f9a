//! The first bytes of videos, and whether their last ones are there.

use super::has;
use crate::base::{Error, Result};
use crate::formats::blob::{Blob, BlobReader};
use crate::formats::mp4::{Atom, LONGEST_HEADER, MOST_BOXES};
use crate::formats::{ebml, image};

pub fn is_mp4(head: &[u8]) -> bool {
    has(head, 4, &[b"ftyp", b"styp", b"moov", b"mdat"])
        || has(head, 0, &[b"\0"]) && has(head, 4, &[b"free", b"wide", b"skip"])
}

/// Every packet of a transport stream starts with this.
pub const TRANSPORT_SYNC: u8 = 0x47;

/// Where a transport stream's first packet starts, and how far apart they are. A disc's are longer.
pub fn transport_packets(head: &[u8]) -> Option<(usize, usize)> {
    let fits = |&(first, stride): &(usize, usize)| {
        (0..4).all(|packet| head.get(first + packet * stride) == Some(&TRANSPORT_SYNC))
    };
    [188, 192]
        .into_iter()
        .flat_map(|stride| (0..stride).map(move |first| (first, stride)))
        .find(fits)
}

pub fn is_video(head: &[u8]) -> bool {
    let elementary = has(head, 0, &[b"\0\0\x01\xba", b"\0\0\x01\xb3", b"\0\0\0\x01"]);
    const MXF: &[u8] = b"\x06\x0e\x2b\x34\x02\x05\x01\x01";
    let containers: &[&[u8]] =
        &[ebml::MAGIC, b"OggS", b"FLV", b"DKIF", b"YUV4MPEG", b"0&\xb2\x75", MXF];
    image::unsupported_format(head).is_none()
        && (is_mp4(head)
            || has(head, 0, containers)
            || has(head, 8, &[b"AVI "])
            || transport_packets(head).is_some()
            || elementary)
}

/// Finds an MP4 or WebM that was cut short, which a decoder reports late and vaguely, if at all.
pub fn require_whole_video(blob: &Blob) -> Result<()> {
    let (head, reader) = (blob.head()?, blob.open()?);
    let size = reader.size();
    let needed = if is_mp4(&head) {
        mp4_length(&reader)
    } else if head.starts_with(ebml::MAGIC) {
        Some(matroska_length(&head).unwrap_or(size))
    } else {
        Some(size)
    };
    let cause = match needed {
        Some(needed) if needed <= size => return Ok(()),
        Some(needed) => format!("the video is truncated: it has {size} of at least {needed} bytes"),
        None => "the video is truncated or unfinished: its index (moov) is missing".into(),
    };
    Err(Error::new(cause).in_file(blob.name()).remedy("copy or export it again"))
}

/// Where the first `moov` and the first `mdat` begin. Any other file has neither.
pub fn mp4_index_and_media(reader: &BlobReader) -> Vec<u64> {
    let (mut index, mut media) = (None, None);
    for atom in Atom::of_file(reader).children() {
        match &atom.name {
            b"moov" => index = index.or(Some(atom.start)),
            b"mdat" => media = media.or(Some(atom.start)),
            b"ftyp" | b"styp" | b"free" | b"wide" | b"skip" => {}
            _ if atom.start == 0 => break,
            _ => {}
        }
        if index.is_some() && media.is_some() {
            break;
        }
    }
    index.into_iter().chain(media).collect()
}

/// Where the top-level boxes that matter end, or `None` if there is no `moov` among them.
fn mp4_length(reader: &BlobReader) -> Option<u64> {
    let (mut end, mut is_indexed, mut count) = (0, false, 0);
    for atom in Atom::of_file(reader).children() {
        // A few stray bytes at the end are not taken for a box.
        let is_stray = reader.size() - atom.start < LONGEST_HEADER as u64;
        if is_stray || atom.body.end > reader.size() && !atom.is_essential() {
            break;
        }
        is_indexed |= atom.name == *b"moov";
        end = atom.body.end;
        count += 1;
    }
    // The index may lie in the part that is missing, or beyond the boxes that were read.
    (is_indexed || end > reader.size() || count == MOST_BOXES).then_some(end)
}

/// Where the segment ends, or `None` for a live stream, which does not say.
fn matroska_length(head: &[u8]) -> Option<u64> {
    let (id, body) = ebml::elements(&head, 0..u64::MAX).nth(1)?;
    (id == ebml::SEGMENT && body.end != u64::MAX).then_some(body.end)
}
