//! The account of one stream: what the demuxer has promised, and what the decoder has delivered.

use std::collections::BTreeSet;
use std::time::Duration;

/// When something starts and ends.
pub type Span = [Duration; 2];

/// Containers round their times, and a decoder of sound shifts them by its delay.
const PICTURE_LEEWAY: Duration = Duration::from_millis(2);
const SOUND_LEEWAY: Duration = Duration::from_millis(60);
/// Beyond this nothing is being delivered, as when the sound is not decoded.
const MOST_AWAITED: usize = 4096;

pub struct Tally {
    leeway: Duration,
    /// Whether each promise stands for one delivery, as it does for pictures.
    is_one_for_one: bool,
    trust: Trust,
    awaited: BTreeSet<Span>,
    promises: usize,
    deliveries: usize,
    last: Option<Span>,
    /// Promises that no delivery has met.
    unmet: Option<Loss>,
    gaps: Option<Loss>,
    spoiled: Option<Span>,
}

/// How much of what is missing or reported counts as damage.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    /// The stream starts with a keyframe, so nothing that is shown after this time can be missing.
    From(Duration),
    /// It may have been cut out of a longer one, and so begin with what cannot be decoded.
    FromFirstDelivery,
    /// The decoder has been asked to leave pictures out.
    OnlyReports,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loss {
    pub count: usize,
    pub length: Duration,
    /// From the first that is lost to the last.
    pub span: Span,
}

impl Tally {
    pub(super) fn of_pictures() -> Self {
        Self {
            leeway: PICTURE_LEEWAY,
            is_one_for_one: true,
            trust: Trust::FromFirstDelivery,
            awaited: BTreeSet::new(),
            promises: 0,
            deliveries: 0,
            last: None,
            unmet: None,
            gaps: None,
            spoiled: None,
        }
    }

    pub(super) fn of_sound() -> Self {
        Self { leeway: SOUND_LEEWAY, is_one_for_one: false, ..Self::of_pictures() }
    }

    pub fn set_trust(&mut self, trust: Trust) {
        self.trust = trust;
    }

    pub fn promise(&mut self, span: Span) {
        if self.awaited.len() < MOST_AWAITED && self.awaited.insert(span) {
            self.promises += 1;
        }
    }

    pub fn deliver(&mut self, span @ [start, end]: Span) {
        self.settle_before(start.saturating_sub(self.leeway));
        while self.awaited.first().is_some_and(|promised| promised[0] < self.reach(span)) {
            self.awaited.pop_first();
        }
        let length = end.saturating_sub(start);
        if let Some([_, before]) = self.last.filter(|_| self.trust != Trust::OnlyReports)
            && start > before + self.leeway.max(length / 2)
        {
            let count = (start - before).div_duration_f64(length.max(self.leeway)).round() as usize;
            add(&mut self.gaps, count, [before, start]);
        }
        (self.last, self.deliveries) = (Some(span), self.deliveries + 1);
    }

    /// For a stream that has ended, and whose decoder is known to give all that it can.
    pub fn close(&mut self) {
        self.settle_before(Duration::MAX);
    }

    /// Takes a decoder's report. Without a span, it is about what comes next.
    pub fn spoil(&mut self, span: Option<Span>) {
        if self.last.is_some() || matches!(self.trust, Trust::From(_)) {
            let span = span.unwrap_or([self.end().unwrap_or_default(); 2]);
            self.spoiled = Some(joined(self.spoiled, span));
        }
    }

    pub(super) fn is_damaged(&self) -> bool {
        self.spoiled.is_some() || self.proven_loss().is_some()
    }

    /// Pictures that the demuxer itself has lost show only as gaps.
    pub(super) fn loss(&self, container_is_broken: bool) -> Option<Loss> {
        let gaps = self.gaps.filter(|_| container_is_broken);
        gaps.into_iter().chain(self.proven_loss()).max_by_key(|loss| (loss.length, loss.count))
    }

    pub(super) fn spoiled(&self) -> Option<Span> {
        self.spoiled
    }

    pub(super) fn delivered(&self) -> usize {
        self.deliveries
    }

    pub(super) fn end(&self) -> Option<Duration> {
        self.last.map(|[_, end]| end)
    }

    /// A decoder may give pictures other times than the demuxer did. Then none is short in number.
    fn proven_loss(&self) -> Option<Loss> {
        let loss = self.unmet?;
        let short = (self.promises - self.awaited.len()).saturating_sub(self.deliveries);
        let count = if self.is_one_for_one { loss.count.min(short) } else { loss.count };
        (count > 0).then_some(Loss { count, ..loss })
    }

    fn settle_before(&mut self, time: Duration) {
        while let Some(&span @ [start, _]) = self.awaited.first().filter(|span| span[0] < time) {
            self.awaited.pop_first();
            let is_lost = match (self.trust, self.last) {
                (Trust::OnlyReports, _) | (Trust::FromFirstDelivery, None) => false,
                (Trust::From(keyframe), None) => start >= keyframe,
                (_, Some(last)) => start >= self.reach(last),
            };
            if is_lost {
                add(&mut self.unmet, 1, span);
            }
        }
    }

    /// A delivery meets the promises that start before this. Those of a picture's second field do,
    /// and of the hidden frames that VP8 puts just after it.
    fn reach(&self, [start, end]: Span) -> Duration {
        match self.is_one_for_one {
            true => start + self.leeway.max(end.saturating_sub(start) * 3 / 4),
            false => end,
        }
    }
}

fn add(loss: &mut Option<Loss>, count: usize, span @ [start, end]: Span) {
    let (earlier, length) = loss.map_or((0, Duration::ZERO), |loss| (loss.count, loss.length));
    let (span, length) =
        (joined(loss.map(|loss| loss.span), span), length + end.saturating_sub(start));
    *loss = Some(Loss { count: earlier + count, length, span });
}

fn joined(earlier: Option<Span>, [start, end]: Span) -> Span {
    earlier.map_or([start, end], |[first, last]| [first.min(start), last.max(end)])
}
