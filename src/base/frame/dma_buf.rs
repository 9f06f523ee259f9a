//! Pictures in memory that devices share.

use std::fmt;
use std::os::fd::OwnedFd;
use std::sync::Arc;

use crate::base::geometry::Size;

/// As KMS and EGL name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PixelFormat {
    pub fourcc: u32,
    /// How it is tiled or compressed.
    pub modifier: u64,
}

pub struct DmaBuf {
    /// Without any padding.
    pub size: Size,
    pub format: PixelFormat,
    pub planes: Vec<DmaPlane>,
}

pub struct DmaPlane {
    /// Planes often share one.
    pub fd: Arc<OwnedFd>,
    pub offset: u32,
    pub stride: u32,
}

impl PixelFormat {
    pub const LINEAR: u64 = 0;
    /// The modifier that leaves the layout to the driver.
    pub const IMPLICIT: u64 = 0x00ff_ffff_ffff_ffff;

    pub const fn linear(name: [u8; 4]) -> Self {
        Self { fourcc: u32::from_le_bytes(name), modifier: Self::LINEAR }
    }
}

/// `NV12`, or `NV12:0x0900000000000001`, as in GStreamer's `drm-format` field.
impl fmt::Display for PixelFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.fourcc.to_le_bytes()))?;
        match self.modifier {
            Self::LINEAR => Ok(()),
            modifier => write!(f, ":{modifier:#018x}"),
        }
    }
}

impl std::str::FromStr for PixelFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, modifier) = text.split_once(":0x").unwrap_or((text, "0"));
        let name = format!("{name:4}").as_bytes().try_into().ok();
        name.zip(u64::from_str_radix(modifier, 16).ok())
            .map(|(name, modifier)| Self { modifier, ..Self::linear(name) })
            .ok_or_else(|| format!("{text} is not a DRM format"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formats_are_read_and_written_as_gstreamer_does() {
        let tiled = PixelFormat { fourcc: 0x3231_564e, modifier: 0x0900_0000_0000_0001 };
        let cases = [("NV12:0x0900000000000001", tiled), ("YU12", PixelFormat::linear(*b"YU12"))];
        for (text, format) in cases {
            assert_eq!((text.parse(), format.to_string()), (Ok(format), text.to_owned()));
        }
        assert!(["NV12X", "NV12:0xz"].iter().all(|text| text.parse::<PixelFormat>().is_err()));
    }
}
