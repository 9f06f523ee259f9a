//! A stretch of a decoded sound, as one of rodio's sources.

use std::ops::Range;
use std::sync::Weak;
use std::time::Duration;

use rodio::{ChannelCount, SampleRate, Source};

use super::PcmReader;
use super::engine::{OUR_RATE, STEREO};

/// So many samples are read at a time, as each read takes a lock.
const BLOCK: i64 = 256;
/// So much silence stands in for a decoder that is late, before it is asked again.
const GAP: i64 = 32;

/// A rodio mixer cannot be told to remove a source. So an [`Excerpt`] ends when this is dropped.
pub struct Lease;

pub struct Excerpt {
    /// The mixer must not keep a decoder alive.
    reader: Weak<PcmReader>,
    lease: Weak<Lease>,
    /// The reader's positions that are still to be read.
    unread: Range<i64>,
    block: std::vec::IntoIter<f32>,
}

impl Excerpt {
    pub fn new(reader: Weak<PcmReader>, positions: Range<i64>, lease: Weak<Lease>) -> Self {
        Self { reader, lease, unread: positions, block: Vec::new().into_iter() }
    }

    fn read_block(&mut self) -> Option<Vec<f32>> {
        let (reader, Range { start, end }) = (self.reader.upgrade()?, self.unread.clone());
        let count = match reader.extent() {
            (decoded, _) if decoded > start => (decoded - start).min(BLOCK),
            (_, false) => GAP,
            (_, true) => return None,
        };
        self.unread.start = end.min(start + count);
        Some(reader.read(start, (self.unread.start - start) as usize).into_flattened())
    }
}

impl Iterator for Excerpt {
    type Item = f32;

    fn next(&mut self) -> Option<f32> {
        if self.lease.strong_count() == 0 {
            return None;
        }
        if self.block.len() == 0 {
            self.block = self.read_block()?.into_iter();
        }
        self.block.next()
    }
}

impl Source for Excerpt {
    fn current_span_len(&self) -> Option<usize> {
        None
    }

    fn channels(&self) -> ChannelCount {
        STEREO
    }

    fn sample_rate(&self) -> SampleRate {
        OUR_RATE
    }

    fn total_duration(&self) -> Option<Duration> {
        None
    }
}
