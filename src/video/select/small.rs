//! When openh264 stands in for libav. It is 1 MiB from flash and not 30, but it has one thread,
//! takes twice libav's time, and gets B-frames and some long-term references wrong.

use crate::video::headers::PlainStream;

pub const SMALL_DECODER: &str = "openh264dec";
pub const SMALL_PLUGIN: &str = "openh264";

const LARGEST_PICTURE: u64 = 1280 * 800;

/// By the speed of one core. A Zen core takes 15 cycles a pixel. Each limit leaves half of a core
/// to drawing and to the boot, at the estimate that is given for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Processor {
    /// Cortex-A7 and whatever is unknown: 70 cycles a pixel at 1 GHz.
    #[default]
    Slow,
    /// Cortex-A53 and A55: 50 cycles at 1.2 GHz.
    InOrder,
    /// x86-64, and Cortex-A57 and its successors: 25 cycles at 1.5 GHz.
    OutOfOrder,
}

impl Processor {
    /// Judges by the slowest core in an ARM kernel's `/proc/cpuinfo`, as a thread may land on any.
    pub fn of_arm(cpuinfo: &str) -> Self {
        let part = |line: &str| {
            let (_, number) = line.strip_prefix("CPU part")?.split_once("0x")?;
            Some(match u16::from_str_radix(number.trim(), 16) {
                // A34, A35 and A32 are no faster than an A7.
                Ok(0xd03 | 0xd05 | 0xd46 | 0xd80) => Self::InOrder,
                Ok(0xd07..=0xdff) => Self::OutOfOrder,
                _ => Self::Slow,
            })
        };
        cpuinfo.lines().filter_map(part).min().unwrap_or_default()
    }

    pub fn keeps_up(self, stream: PlainStream, fps: f64) -> bool {
        // In whole macroblocks.
        let area_at_30_fps = match self {
            Self::Slow => 640 * 368,
            Self::InOrder => 864 * 480,
            Self::OutOfOrder => LARGEST_PICTURE,
        };
        is_small(stream) && fps > 0.0 && stream.area as f64 * fps <= (30 * area_at_30_fps) as f64
    }
}

/// What can be told without the rate.
pub fn is_small(stream: PlainStream) -> bool {
    stream.area <= LARGEST_PICTURE
}

#[cfg(test)]
mod tests {
    use super::Processor::{InOrder, OutOfOrder, Slow};
    use super::*;

    #[test]
    fn a_processor_is_as_fast_as_its_slowest_core() {
        let cases = [
            ("c07 c07", Slow),
            ("d04", Slow),
            ("d03", InOrder),
            ("d0b d05 d0b", InOrder),
            ("d08 d08", OutOfOrder),
            ("d08 zzz", Slow),
            ("", Slow),
        ];
        for (parts, expected) in cases {
            let core = |part| format!("CPU variant\t: 0x0\nCPU part\t: 0x{part}\n\n");
            let cpuinfo: String = parts.split_whitespace().map(core).collect();
            assert_eq!(Processor::of_arm(&cpuinfo), expected, "{parts}");
        }
    }

    #[test]
    fn each_processor_has_its_pixel_rate() {
        let cases = [
            (640 * 368, 30.0, Some(Slow)),
            (800 * 480, 30.0, Some(InOrder)),
            (1280 * 720, 10.0, Some(InOrder)),
            (720 * 1280, 30.0, Some(OutOfOrder)),
            (1280 * 720, 60.0, None),
            (1920 * 1088, 1.0, None),
            (16 * 16, 0.0, None),
            (16 * 16, f64::NAN, None),
        ];
        for (area, fps, expected) in cases {
            let stream = PlainStream { area };
            let slowest =
                [Slow, InOrder, OutOfOrder].into_iter().find(|it| it.keeps_up(stream, fps));
            assert_eq!(slowest, expected, "{area} at {fps}");
        }
    }
}
