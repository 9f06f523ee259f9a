//! The numbers of a parameter set.

/// More than a set takes, even with all its scaling lists.
const LONGEST: usize = 4096;

pub struct Bits {
    bytes: Vec<u8>,
    position: usize,
}

impl Bits {
    /// A 3 after two zeros only keeps them from looking like a start code.
    pub fn unescaped(bytes: &[u8]) -> Self {
        let is_escape = |index: usize| bytes[..=index].ends_with(&[0, 0, 3]);
        let kept = (0..bytes.len().min(LONGEST)).filter(|index| !is_escape(*index));
        Self { bytes: kept.map(|index| bytes[index]).collect(), position: 0 }
    }

    pub fn flag(&mut self) -> Option<bool> {
        let bit = self.bytes.get(self.position / 8)? >> (7 - self.position % 8) & 1;
        self.position += 1;
        Some(bit == 1)
    }

    pub fn take(&mut self, count: u32) -> Option<u32> {
        (0..count).try_fold(0, |value, _| Some(value << 1 | u32::from(self.flag()?)))
    }

    /// Going past the end fails the next reading.
    pub fn skip(&mut self, count: usize) {
        self.position = self.position.saturating_add(count);
    }

    pub fn golomb(&mut self) -> Option<u32> {
        let mut zeros = 0;
        while !self.flag()? {
            zeros += 1;
            if zeros == u32::BITS {
                return None;
            }
        }
        Some((1 << zeros) - 1 + self.take(zeros)?)
    }

    pub fn signed_golomb(&mut self) -> Option<i64> {
        let code = i64::from(self.golomb()?);
        Some(if code % 2 == 1 { (code + 1) / 2 } else { -code / 2 })
    }

    pub fn skip_golombs(&mut self, count: u32) -> Option<()> {
        for _ in 0..count {
            self.golomb()?;
        }
        Some(())
    }
}
