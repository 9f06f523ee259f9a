//! The ELD: what a display driver tells a sound card about the screen on a port.

/// The name follows the header and the fixed fields.
const NAME_START: usize = 20;
const LONGEST_NAME: usize = 16;
const DESCRIPTOR_SIZE: usize = 3;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Screen {
    /// Printable ASCII, and perhaps empty.
    pub name: String,
    pub has_speakers: bool,
}

/// Gives `None` for an ELD that is empty, blank or cut short.
pub fn parse(eld: &[u8]) -> Option<Screen> {
    let (fixed, rest) = eld.split_at_checked(NAME_START)?;
    let version = fixed[0] >> 3;
    let name_length = usize::from(fixed[4] & 0x1f);
    if version == 0 || name_length > LONGEST_NAME {
        return None;
    }
    let (name, descriptors) = rest.split_at_checked(name_length)?;
    let printable = name.iter().filter(|byte| matches!(byte, b' '..=b'~'));
    let name: String = printable.copied().map(char::from).collect();
    // A screen has a descriptor for each format of sound that it takes.
    let has_speakers = fixed[5] >> 4 > 0 && descriptors.len() >= DESCRIPTOR_SIZE;
    Some(Screen { name: name.trim().to_owned(), has_speakers })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn eld(name: &[u8], descriptors: u8) -> Vec<u8> {
        let mut eld = vec![0; NAME_START];
        (eld[0], eld[4], eld[5]) = (0x10, 0x60 | name.len() as u8, descriptors << 4);
        [eld, name.to_vec(), [0x09, 0x07, 0x07].repeat(descriptors.into())].concat()
    }

    #[test]
    fn a_screen_has_speakers_if_it_takes_any_format() {
        let screen = |name: &str, has_speakers| Some(Screen { name: name.into(), has_speakers });
        for (bytes, expected) in [
            (vec![], None),
            (vec![0; 128], None),
            (vec![0xff; 128], None),
            (eld(b"Monitor", 0), screen("Monitor", false)),
            (eld(b"Television", 2), screen("Television", true)),
            (eld(b"", 1), screen("", true)),
            (eld(b"T\x1b\xffV \n", 1), screen("TV", true)),
        ] {
            assert_eq!(parse(&bytes), expected, "{bytes:x?}");
        }
    }

    #[test]
    fn an_eld_that_is_cut_short_has_no_speakers() {
        let whole = eld(b"Television", 1);
        for length in 0..whole.len() {
            assert!(parse(&whole[..length]).is_none_or(|screen| !screen.has_speakers));
        }
    }
}
