//! What the kernel says of a framebuffer device.

use std::ffi::c_ulong;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use rustix::ioctl::{Getter, IntegerSetter, Opcode, Updater, ioctl};

use crate::base::{Context, Error, Result, Size};
use crate::render::cpu::Format;

const GET_VARIABLE_INFO: Opcode = 0x4600;
const PUT_VARIABLE_INFO: Opcode = 0x4601;
const GET_FIXED_INFO: Opcode = 0x4602;
const GET_CONSOLE_MAP: Opcode = 0x460f;
const BLANK: Opcode = 0x4611;

/// `struct fb_var_screeninfo`
#[repr(C)]
#[derive(Default)]
struct VariableInfo {
    size: [u32; 2],
    _virtual_size: [u32; 2],
    offset: [u32; 2],
    bits_per_pixel: u32,
    _greyscale: u32,
    /// Red, green and blue, each as its offset, its length and its bit order.
    channels: [[u32; 3]; 3],
    _alpha: [u32; 3],
    _non_standard: u32,
    activate: u32,
    _rest: [u32; 18],
}

/// `struct fb_fix_screeninfo`
#[repr(C)]
struct FixedInfo {
    _name: [u8; 16],
    _memory: c_ulong,
    _kind: [u32; 4],
    _steps: [u16; 3],
    stride: u32,
    _registers: c_ulong,
    _rest: [u32; 4],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub size: Size,
    pub format: Format,
    pub stride: usize,
    /// Where in the device the visible part begins.
    pub start: u64,
}

impl Layout {
    /// Reading a framebuffer is slow, so these few rows stand for its picture.
    pub fn sample_rows(&self) -> impl Iterator<Item = usize> {
        let height = self.size.height as usize;
        (0..height).step_by(height.div_ceil(16))
    }

    pub fn read_row(&self, device: &File, row: usize) -> Option<Vec<u8>> {
        let mut bytes = vec![0; self.size.width as usize * self.format.bytes_per_pixel()];
        device.read_exact_at(&mut bytes, self.start + (row * self.stride) as u64).ok()?;
        Some(bytes)
    }

    pub fn of(device: &File) -> Result<Self> {
        let (variable, fixed) = read(device).context("cannot read the framebuffer's layout")?;
        Self::from_info(&variable, fixed.stride as usize)
    }

    fn from_info(info: &VariableInfo, stride: usize) -> Result<Self> {
        let (size, bits) = (Size::new(info.size[0], info.size[1]), info.bits_per_pixel);
        let unsupported = || {
            Error::new(format_args!("cannot draw on {size} at {bits} bits in this layout"))
                .remedy("set the framebuffer to RGB565 or to 32 bits")
        };
        let format = match (bits, info.channels.map(|[offset, ..]| offset)) {
            (32, [16, 8, 0]) => Format::Xrgb8888,
            (32, [0, 8, 16]) => Format::Xbgr8888,
            (16, [11, 5, 0]) => Format::Rgb565,
            (16, [0, 5, 11]) => Format::Bgr565,
            _ => return Err(unsupported()),
        };
        if !size.within_limits() {
            return Err(unsupported());
        }
        // Some drivers leave the stride at 0.
        let stride = stride.max(size.width as usize * format.bytes_per_pixel());
        let [x, y] = info.offset.map(u64::from);
        let start = y * stride as u64 + x * format.bytes_per_pixel() as u64;
        Ok(Self { size, format, stride, start })
    }
}

fn read(device: &File) -> io::Result<(VariableInfo, FixedInfo)> {
    // SAFETY: the two types have the layouts that these requests fill in, and hold only numbers.
    unsafe {
        let variable = ioctl(device, Getter::<GET_VARIABLE_INFO, VariableInfo>::new())?;
        Ok((variable, ioctl(device, Getter::<GET_FIXED_INFO, FixedInfo>::new())?))
    }
}

/// Where no console has used the device, as with `fbcon=map:1`, nobody has set its mode or unblanked
/// it. A driver that refuses either step has no need of it.
pub fn light_up(device: &File) {
    /// Without `FB_ACTIVATE_FORCE`, settings that have not changed are ignored.
    const FORCE: u32 = 128;
    const UNBLANK: usize = 0;
    // SAFETY: the first request takes this structure, and the second a number.
    unsafe {
        // Some drivers turn the panel off and on for it.
        if !has_console(device)
            && let Ok((variable, _)) = read(device)
        {
            let mut forced = VariableInfo { activate: FORCE, ..variable };
            let _ = ioctl(device, Updater::<PUT_VARIABLE_INFO, _>::new(&mut forced));
        }
        let _ = ioctl(device, IntegerSetter::<BLANK>::new_usize(UNBLANK));
    }
}

fn has_console(device: &File) -> bool {
    let mut map = [1, u32::MAX];
    // SAFETY: the request takes a terminal's number, and fills in its framebuffer's after it.
    let asked = unsafe { ioctl(device, Updater::<GET_CONSOLE_MAP, [u32; 2]>::new(&mut map)) };
    let number = rustix::fs::fstat(device).map(|status| rustix::fs::minor(status.st_rdev));
    asked.is_ok() && number == Ok(map[1])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_format_and_the_panning_and_refuses_what_it_cannot_draw() {
        let layout = |bits_per_pixel, offsets: [u32; 3]| {
            let channels = offsets.map(|offset| [offset, 0, 0]);
            let (size, offset) = ([100, 50], [0, 50]);
            let info =
                VariableInfo { size, offset, bits_per_pixel, channels, ..Default::default() };
            Layout::from_info(&info, 0).ok().map(|it| (it.format, it.start))
        };
        assert_eq!(layout(16, [11, 5, 0]), Some((Format::Rgb565, 10_000)));
        assert_eq!(layout(32, [0, 8, 16]), Some((Format::Xbgr8888, 20_000)));
        assert_eq!(layout(24, [16, 8, 0]), None);
        assert_eq!(size_of::<VariableInfo>(), 160);
    }
}
