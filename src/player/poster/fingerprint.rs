//! Tells whether a poster was made from this video.
//!
//! Times, inodes and paths change when an image is built, and may stay the same when the video is
//! replaced. So it goes by the size, and by those parts of the file that the demuxer is about to
//! read anyway.

use std::io::{self, Read, Seek, SeekFrom};

use crate::base::Result;
use crate::base::os::file;
use crate::formats::blob::Blob;
use crate::formats::kind;
use crate::video::Description;

/// Read at each of four places at most.
const SAMPLE: u64 = 48 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint {
    pub(super) size: u64,
    pub(super) content: u32,
    pub(super) pipeline: u32,
}

impl Fingerprint {
    pub fn of(video: &Blob, description: &Description) -> Result<Self> {
        let mut reader = video.open()?;
        let size = reader.size();
        let mut places = kind::mp4_index_and_media(&reader);
        places.extend([0, size.saturating_sub(SAMPLE)]);
        let content = checksum(&mut reader, places)
            .map_err(|error| file::unreadable(error).in_file(video.name()))?;
        Ok(Self { size, content, pipeline: checksum_of_pipeline(description) })
    }
}

/// A file that it names and cannot read is left for its element to complain of.
fn checksum_of_pipeline(description: &Description) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(description.text.as_bytes());
    for path in description.other_files() {
        let Ok(mut reader) = Blob::file(&path).open() else { continue };
        let size = reader.size();
        let ends = checksum(&mut reader, vec![0, size.saturating_sub(SAMPLE)]).unwrap_or_default();
        hasher.update(&size.to_le_bytes());
        hasher.update(&ends.to_le_bytes());
    }
    hasher.finalize()
}

/// In the order of the file, and no byte twice.
fn checksum(reader: &mut (impl Read + Seek), mut places: Vec<u64>) -> io::Result<u32> {
    places.sort_unstable();
    let (mut hasher, mut done) = (crc32fast::Hasher::new(), 0);
    let mut sample = Vec::with_capacity(SAMPLE as usize);
    for place in places {
        let start = reader.seek(SeekFrom::Start(place.max(done)))?;
        done = place.saturating_add(SAMPLE);
        sample.clear();
        reader.take(done - start).read_to_end(&mut sample)?;
        hasher.update(&sample);
    }
    Ok(hasher.finalize())
}
