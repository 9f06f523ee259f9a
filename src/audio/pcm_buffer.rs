//! A moving window on a decoded sound, between the thread that decodes it and the one that plays.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::{JITTER, RATE, Sample};
use crate::base::Watched;

/// How far decoding may run ahead of playing. It exceeds how far apart files keep sound and picture.
const LOOKAHEAD: i64 = 3 * RATE as i64;

#[derive(Default)]
struct Window {
    /// The position of `samples[0]`.
    first: i64,
    samples: VecDeque<Sample>,
    /// Nothing before this will be read again.
    played: i64,
    is_complete: bool,
    is_abandoned: bool,
}

/// The playing end.
pub struct PcmReader(Arc<Watched<Window>>);

/// The decoding end. Dropping it ends the sound.
pub struct PcmWriter(Arc<Watched<Window>>);

impl Window {
    fn end(&self) -> i64 {
        self.first + self.samples.len() as i64
    }

    fn forget_before(&mut self, position: i64) {
        self.played = self.played.max(position);
        let count = (self.played - self.first).clamp(0, self.samples.len() as i64);
        self.samples.drain(..count as usize);
        self.first += count;
    }
}

impl PcmReader {
    pub fn new() -> (PcmWriter, Self) {
        let window = Arc::<Watched<Window>>::default();
        (PcmWriter(window.clone()), Self(window))
    }

    /// How far it has been decoded, and whether that is all.
    pub fn extent(&self) -> (i64, bool) {
        self.0.read(|window| (window.end(), window.is_complete))
    }

    pub fn wait_for(&self, position: i64, patience: Duration) {
        drop(self.0.wait_at_most(patience, |it| it.is_complete || it.end() >= position));
    }

    /// What has not been written is silence.
    pub fn read(&self, from: i64, count: usize) -> Vec<Sample> {
        self.0.read(|window| {
            let sample = |position: i64| window.samples.get(position.try_into().ok()?).copied();
            (from - window.first..).take(count).map(|it| sample(it).unwrap_or_default()).collect()
        })
    }

    pub fn forget_before(&self, position: i64) {
        self.0.update(|window| window.forget_before(position));
    }
}

impl Drop for PcmReader {
    fn drop(&mut self) {
        self.0.update(|window| *window = Window { is_abandoned: true, ..Window::default() });
    }
}

impl PcmWriter {
    pub fn position(&self) -> i64 {
        self.0.read(Window::end)
    }

    /// Blocks while it is far ahead. Returns false once nobody listens.
    pub fn append(&self, samples: &[Sample]) -> bool {
        self.append_unless(&|| false, samples)
    }

    fn append_unless(&self, is_cancelled: &dyn Fn() -> bool, samples: &[Sample]) -> bool {
        let is_over = |window: &Window| window.is_abandoned || is_cancelled();
        drop(self.0.wait_until(|it| it.end() < it.played + LOOKAHEAD || is_over(it)));
        self.0.update(|window| {
            let is_wanted = !is_over(window);
            if is_wanted {
                window.samples.extend(samples);
                window.forget_before(window.played);
            }
            is_wanted
        })
    }

    /// Has a write that is blocked ask again whether it is cancelled.
    pub fn interrupt(&self) {
        self.0.update(|_| ());
    }

    /// Appends, but keeps to `position` across a gap or an overlap in the time stamps.
    pub fn write_at(&self, position: i64, samples: &[Sample], is_cancelled: &dyn Fn() -> bool) {
        const SILENCE: [Sample; 1024] = [[0.0; 2]; 1024];
        let append = |samples| self.append_unless(is_cancelled, samples);
        let gap = position - self.position();
        if gap.abs() <= JITTER && self.position() > 0 {
            append(samples);
            return;
        }
        while let missing @ 1.. = position - self.position() {
            if !append(&SILENCE[..missing.min(SILENCE.len() as i64) as usize]) {
                return;
            }
        }
        append(&samples[(-gap).clamp(0, samples.len() as i64) as usize..]);
    }

    /// Makes room whether or not the playing end does.
    pub fn give_up_before(&self, position: i64) {
        self.0.update(|window| window.forget_before(position));
    }

    pub fn finish(&self) {
        self.0.update(|window| window.is_complete = true);
    }
}

impl Drop for PcmWriter {
    fn drop(&mut self) {
        self.finish();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_real_gaps_and_overlaps_but_not_jitter() {
        let (writer, reader) = PcmReader::new();
        writer.write_at(2, &[[1.0; 2]], &|| false);
        writer.write_at(40, &[[2.0; 2]], &|| false);
        assert_eq!(reader.read(1, 4), [[0.0; 2], [1.0; 2], [2.0; 2], [0.0; 2]]);
        writer.write_at(5000, &[[3.0; 2]], &|| false);
        writer.write_at(2000, &[[4.0; 2]; 3002], &|| false);
        assert_eq!(reader.read(4999, 4), [[0.0; 2], [3.0; 2], [4.0; 2], [0.0; 2]]);
    }

    #[test]
    fn a_writer_far_ahead_is_freed_when_the_reader_is_dropped() {
        let (writer, reader) = PcmReader::new();
        let recording = std::thread::spawn(move || while writer.append(&[[0.5; 2]; 1000]) {});
        reader.wait_for(LOOKAHEAD, Duration::from_secs(30));
        assert_eq!(reader.extent(), (LOOKAHEAD, false));
        drop(reader);
        recording.join().unwrap();
    }

    #[test]
    fn a_cancelled_write_returns_though_nothing_has_been_played() {
        let ((writer, reader), is_cancelled) = (PcmReader::new(), Watched::<bool>::default());
        std::thread::scope(|scope| {
            let is_set = || is_cancelled.read(|it| *it);
            let writer = &writer;
            scope.spawn(move || writer.write_at(2 * LOOKAHEAD, &[[0.5; 2]], &is_set));
            reader.wait_for(LOOKAHEAD, Duration::from_secs(30));
            is_cancelled.update(|it| *it = true);
            writer.interrupt();
        });
        assert!(reader.extent().0 < 2 * LOOKAHEAD);
    }
}
