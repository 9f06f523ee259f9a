//! The values that options take, and how they are read from text.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use clap::ValueEnum;

use crate::base::picture::parse_rgb;
use crate::base::{BLACK, Pixel, Rotation, Size};
use crate::formats::text_file;

/// A value, or what was expected in its place.
type Parsed<T> = Result<T, String>;

/// A day: longer than any boot, and safe to add to an `Instant`.
const MAX_SECONDS: f64 = 86_400.0;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DisplayChoice {
    Auto,
    Kms(Option<PathBuf>),
    Fbdev(Option<PathBuf>),
    Window,
    Headless(Option<Size>),
}

impl FromStr for DisplayChoice {
    type Err = String;

    fn from_str(text: &str) -> Parsed<Self> {
        let (kind, detail) = match text.split_once(':') {
            Some((kind, detail)) => (kind, Some(detail.trim()).filter(|detail| !detail.is_empty())),
            None => (text, None),
        };
        match (kind.trim().to_ascii_lowercase().as_str(), detail) {
            ("auto", None) => Ok(Self::Auto),
            ("kms", device) => Ok(Self::Kms(device.map(PathBuf::from))),
            ("fbdev", device) => Ok(Self::Fbdev(device.map(PathBuf::from))),
            ("window", None) => Ok(Self::Window),
            ("headless", size) => Ok(Self::Headless(size.map(str::parse).transpose()?)),
            _ => {
                Err("expected auto, kms[:DEVICE], fbdev[:DEVICE], window or headless[:WxH]".into())
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ModeChoice {
    pub size: Size,
    /// In hertz.
    pub refresh: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum RendererChoice {
    /// For videos plane, or else gl on a real GPU; otherwise cpu
    Auto,
    /// A display plane, even one that cannot be told the video's colour encoding
    Plane,
    /// OpenGL ES 2, through EGL
    Gl,
    /// The processor alone
    Cpu,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum AtEnd {
    /// Keep the last picture up
    Hold,
    /// Start again
    Loop,
    /// Leave, as if the exit flag had been raised
    Exit,
    /// Go on to the next media: the zip after the video
    Next,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum OnExit {
    /// Stop at once
    Cut,
    /// Play to the end, within the exit deadline
    Finish,
}

/// The other splash programs whose clients are served.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ProtocolChoice {
    pub plymouth: bool,
    pub psplash: bool,
}

impl ProtocolChoice {
    pub fn any(self) -> bool {
        self.plymouth || self.psplash
    }
}

impl FromStr for ProtocolChoice {
    type Err = String;

    fn from_str(text: &str) -> Parsed<Self> {
        let mut choice = Self::default();
        for name in text.to_ascii_lowercase().split([',', ' ', '\t']) {
            match name {
                "plymouth" => choice.plymouth = true,
                "psplash" => choice.psplash = true,
                "none" | "" => {}
                _ => return Err("expected plymouth, psplash, plymouth,psplash or none".into()),
            }
        }
        Ok(choice)
    }
}

pub fn mode(text: &str) -> Parsed<Option<ModeChoice>> {
    unless("auto", text, |text| {
        let Some((size, refresh)) = text.split_once('@') else {
            return Ok(ModeChoice { size: text.parse()?, refresh: None });
        };
        let refresh = number(refresh, "hz", 1.0, 1000.0)
            .ok_or("expected a refresh rate from 1 to 1000 after the @")?;
        Ok(ModeChoice { size: size.parse()?, refresh: Some(refresh) })
    })
}

pub fn rotation(text: &str) -> Parsed<Option<Rotation>> {
    unless("auto", text, |text| {
        Rotation::from_str(text, true).map_err(|_| "expected auto, 0, 90, 180 or 270".into())
    })
}

pub fn audio_device(text: &str) -> Parsed<Option<String>> {
    unless("none", text, |name| match name {
        "" => Err("expected an ALSA PCM name, auto or none".into()),
        name => Ok(name.to_owned()),
    })
}

pub fn console(text: &str) -> Parsed<Option<PathBuf>> {
    // As the kernel's own argument names it, too: `ttyS0,115200`.
    unless("auto", text, |name| match name.split(',').next().unwrap_or_default() {
        "" => Err("expected a terminal, such as /dev/ttyS0, or auto".into()),
        name => Ok(Path::new("/dev").join(name)),
    })
}

pub fn timeout(text: &str) -> Parsed<Option<Duration>> {
    unless("none", text, seconds)
}

pub fn seconds(text: &str) -> Parsed<Duration> {
    seconds_from(0.0, text)
}

pub fn positive_seconds(text: &str) -> Parsed<Duration> {
    seconds_from(0.01, text)
}

pub fn rate(text: &str) -> Parsed<f64> {
    number(text, "fps", 0.01, 240.0)
        .ok_or_else(|| "expected a rate from 0.01 to 240, such as 29.97".into())
}

pub fn percent(text: &str) -> Parsed<u8> {
    // A fraction is more likely meant as a share of 1 than as almost nothing.
    let percent = number(text, "%", 0.0, 100.0).filter(|percent| percent.fract() == 0.0);
    percent.map(|percent| percent as u8).ok_or_else(|| "expected a whole number to 100".into())
}

pub fn boolean(text: &str) -> Parsed<bool> {
    text_file::boolean(text).ok_or_else(|| "expected true or false".into())
}

pub fn boolean_or_auto(text: &str) -> Parsed<Option<bool>> {
    unless("auto", text, |text| boolean(text).map_err(|_| "expected auto, true or false".into()))
}

/// `RRGGBB` or `RRGGBBAA`, with or without `#`.
pub fn colour(text: &str) -> Parsed<Pixel> {
    let digits = text.trim().trim_start_matches('#');
    let with_alpha = |(rgb, alpha): (&str, &str)| {
        let alpha = if alpha.is_empty() { "ff" } else { alpha };
        Some(parse_rgb(rgb)? & !BLACK | parse_rgb(&format!("0000{alpha}"))? << 24)
    };
    let colour = digits.split_at_checked(6).and_then(with_alpha);
    colour.ok_or_else(|| "expected RRGGBB or RRGGBBAA in hex, such as #3daee9".into())
}

pub fn text_size(text: &str) -> Parsed<Option<u32>> {
    unless("auto", text, |text| {
        let size = number(text, "px", 6.0, 200.0).map(|size| size.round() as u32);
        size.ok_or_else(|| "expected auto, or pixels from 6 to 200".into())
    })
}

fn seconds_from(least: f64, text: &str) -> Parsed<Duration> {
    number(text, "s", least, MAX_SECONDS)
        .map(Duration::from_secs_f64)
        .ok_or_else(|| format!("expected seconds from {least} to {MAX_SECONDS}, such as 2.5"))
}

/// A number within bounds, with or without its unit.
fn number(text: &str, unit: &str, least: f64, most: f64) -> Option<f64> {
    let text = text.trim().to_ascii_lowercase();
    let number: f64 = text.strip_suffix(unit).unwrap_or(&text).trim_end().parse().ok()?;
    (least..=most).contains(&number).then_some(number)
}

/// Reads a value, unless the text is the `word` that stands for none.
fn unless<T>(word: &str, text: &str, parse: impl Fn(&str) -> Parsed<T>) -> Parsed<Option<T>> {
    let text = text.trim();
    if text.eq_ignore_ascii_case(word) { Ok(None) } else { parse(text).map(Some) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_display_keeps_the_case_and_the_colons_of_its_device() {
        let device = "/dev/dri/by-path/PCI-0000:00:02.0-card";
        assert_eq!(format!("KMS:{device}").parse(), Ok(DisplayChoice::Kms(Some(device.into()))));
        assert_eq!("headless:64X48".parse(), Ok(DisplayChoice::Headless(Some(Size::new(64, 48)))));
        for bad in ["", "window:1", "headless:0x0", "drm"] {
            assert!(bad.parse::<DisplayChoice>().is_err(), "{bad}");
        }
    }

    #[test]
    fn protocols_and_the_console_are_read_as_people_write_them() {
        let both = ProtocolChoice { plymouth: true, psplash: true };
        assert_eq!("Plymouth, psplash".parse(), Ok(both));
        assert_eq!("none".parse(), Ok(ProtocolChoice::default()));
        assert!("plymouth,usplash".parse::<ProtocolChoice>().is_err());
        for name in ["/dev/ttyS0", "ttyS0", "ttyS0,115200n8"] {
            assert_eq!(console(name), Ok(Some("/dev/ttyS0".into())));
        }
    }

    #[test]
    fn a_mode_has_an_optional_rate() {
        let size = Size::new(1280, 720);
        assert_eq!(mode("1280x720"), Ok(Some(ModeChoice { size, refresh: None })));
        assert_eq!(mode("1280x720@59.94Hz"), Ok(Some(ModeChoice { size, refresh: Some(59.94) })));
        assert_eq!(mode("Auto"), Ok(None));
        assert!(mode("1280x720@").is_err());
    }

    #[test]
    fn a_colour_may_have_an_alpha() {
        assert_eq!(colour("#3DAEe9"), Ok(0xff3d_aee9));
        assert_eq!(colour(" 01020380"), Ok(0x8001_0203));
        for bad in ["", "#fff", "white", "1234567", "123456789", "+12345", "123456+1", "12345é"] {
            assert!(colour(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn numbers_are_finite_and_bounded() {
        assert_eq!(seconds("2.5 s"), Ok(Duration::from_millis(2500)));
        assert_eq!(seconds("-0"), Ok(Duration::ZERO));
        assert_eq!(percent("80%"), Ok(80));
        for bad in ["nan", "inf", "-1", "1e30", "2,5", "500ms", ""] {
            assert!(seconds(bad).is_err() && rate(bad).is_err() && percent(bad).is_err(), "{bad}");
        }
        assert!(rate("0").is_err() && percent("0.8").is_err() && positive_seconds("0").is_err());
    }
}
