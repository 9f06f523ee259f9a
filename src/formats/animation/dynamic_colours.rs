//! Android's dynamic colouring.

use crate::base::picture::mix;
use crate::base::{Finish, Pixel};

/// The frames are masks for four colours, which move from `start` to the user's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DynamicColours {
    pub start: [Pixel; 4],
    pub transition: Transition,
}

/// Where a part stands in the change of colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transition {
    Before,
    During { start: u32, end: u32 },
    After,
}

impl DynamicColours {
    /// `end` is the user's colours, of which any may be unset.
    pub fn finish(self, end: [Option<Pixel>; 4], frame: usize) -> Finish {
        let progress = match self.transition {
            Transition::Before => 0.0,
            Transition::During { start, end } => {
                (frame as f64 - f64::from(start)) / f64::from(end.saturating_sub(start).max(1))
            }
            Transition::After => 1.0,
        };
        let amount = (progress.clamp(0.0, 1.0) * 256.0).round() as u32;
        Finish::Mask(std::array::from_fn(|index| {
            let start = self.start[index];
            mix(start, end[index].unwrap_or(start), amount)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn masks_take_their_colours_part_of_the_way() {
        let transition = Transition::During { start: 2, end: 6 };
        let colours = DynamicColours { start: [0x80_0000, 0x00_8000, 0, 0x11_2233], transition };
        let at = |frame, mask| colours.finish([Some(0x00_0080), None, None, None], frame).of(mask);
        assert_eq!(at(0, 0x00ff_0000), 0xff80_0000);
        assert_eq!(at(4, 0x00ff_0000), 0xff40_0040);
        assert_eq!(at(9, 0x00ff_ff00), 0xff00_8080);
        assert_eq!(at(9, 0xff00_0000), 0xff11_2233);
        assert_eq!(at(9, 0x4080_c0c0), 0xff90_9090);
    }
}
