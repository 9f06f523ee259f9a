//! The line that is being typed, and the keys that edit it.

use std::time::{Duration, Instant};

use super::secret::Secret;

const CTRL_C: u8 = 0x03;
const CTRL_D: u8 = 0x04;
const CTRL_H: u8 = 0x08;
const CTRL_U: u8 = 0x15;
const CTRL_W: u8 = 0x17;
const ESCAPE: u8 = 0x1b;
const BACKSPACE: u8 = 0x7f;

/// The bytes of one key follow each other sooner, even on a slow serial line.
const LONGEST_GAP: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct Line {
    pub typed: Secret,
    escape: Escape,
    /// Whether the last key was Enter, and when it came.
    last_key: Option<(bool, Instant)>,
}

/// What was entered, or `None` if the prompt was cancelled.
pub type Answer = Option<Secret>;

/// How far into the bytes of an arrow or a function key we are. Those keys do nothing.
#[derive(Clone, Copy, Default, PartialEq)]
enum Escape {
    #[default]
    Outside,
    Begun,
    Inside,
}

impl Line {
    /// Returns `None` until the line ends. Later keys are dropped: they are not for the next prompt.
    pub fn press(&mut self, keys: &[u8], now: Instant) -> Option<Answer> {
        for &key in keys {
            let is_enter = |key| key == b'\r' || key == b'\n';
            let before = self.last_key.replace((is_enter(key), now));
            let before = before.filter(|(_, at)| now - *at <= LONGEST_GAP);
            if before.is_none() {
                self.escape = Escape::Outside;
            }
            match key {
                _ if self.is_part_of_escape(key) => {}
                // The second half of a CR LF, or Enter held down, would spoil the next prompt's try.
                _ if is_enter(key) && before.is_some_and(|(was_enter, _)| was_enter) => {}
                _ if is_enter(key) => return Some(Some(std::mem::take(&mut self.typed))),
                CTRL_D if !self.typed.is_empty() => {}
                CTRL_C | CTRL_D => {
                    self.typed = Secret::default();
                    return Some(None);
                }
                BACKSPACE | CTRL_H => self.typed.erase_character(),
                CTRL_U | CTRL_W => self.typed = Secret::default(),
                b'\t' | b' '.. => self.typed.push(key),
                _ => {}
            }
        }
        None
    }

    fn is_part_of_escape(&mut self, key: u8) -> bool {
        let before = std::mem::take(&mut self.escape);
        self.escape = match (before, key) {
            (_, ESCAPE) => Escape::Begun,
            // The Linux console's first five function keys have a second bracket.
            (Escape::Begun, b'[' | b'O') | (Escape::Inside, b'[' | b' '..=b'?') => Escape::Inside,
            (Escape::Inside, b'@'..=b'~') => return true,
            _ => return false,
        };
        true
    }
}

#[cfg(test)]
mod tests {
    use super::super::secret::CAPACITY;
    use super::*;

    fn entered(keys: &[u8]) -> Vec<u8> {
        let (mut line, now) = (Line::default(), Instant::now());
        match keys.iter().find_map(|key| line.press(&[*key], now)) {
            Some(Some(secret)) => secret.to_vec(),
            Some(None) => b"(cancelled)".to_vec(),
            None => b"(not ended)".to_vec(),
        }
    }

    #[test]
    fn keys_edit_the_line() {
        for (keys, expected) in [
            ("a b\tc\r", "a b\tc"),
            ("grüß€\x7f\x08n\n", "grün"),
            ("\x7f\x7fwrong\x15also\x17right\n", "right"),
            ("a\x1b[Ab\x1b[3~c\x1b[[Ad\x1bOPe\x1b[1;5C\x01\n", "abcde"),
            ("\x1ba\x1b\n", "a"),
            ("a\x04b\n", "ab"),
            ("\n", ""),
            ("a\x03", "(cancelled)"),
            ("\x04", "(cancelled)"),
        ] {
            assert_eq!(entered(keys.as_bytes()), expected.as_bytes(), "{keys:?}");
        }
    }

    #[test]
    fn a_pause_tells_two_keys_from_the_bytes_of_one() {
        let (mut line, start) = (Line::default(), Instant::now());
        let mut ends =
            |keys: &[u8], ms| line.press(keys, start + Duration::from_millis(ms)).is_some();
        assert!(ends(b"pw\r", 0) && !ends(b"\n", 3) && ends(b"\r", 1000));
        assert!(!ends(b"\x1b", 2000) && !ends(b"OK", 3000));
        assert_eq!(*line.typed, *b"OK");
    }

    #[test]
    fn an_eight_bit_keymaps_bytes_are_kept_and_erased_singly() {
        assert_eq!(entered(b"a\xfc\xdf\xb0\xe4\x7f\n"), b"a\xfc\xdf\xb0");
    }

    #[test]
    fn a_key_that_is_held_down_fills_the_line_and_no_more() {
        assert_eq!(entered(&[&[b'x'; 3 * CAPACITY][..], b"\n"].concat()).len(), CAPACITY);
    }
}
