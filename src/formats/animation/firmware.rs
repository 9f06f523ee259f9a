//! The logo that the firmware has drawn, from ACPI's Boot Graphics Resource Table.

use std::path::Path;

use super::{Animation, Content, Frame, LoadOptions, Part};
use crate::base::{Error, Orientation, Rect, Result, Rotation, Scale, Size};
use crate::formats::blob::Blob;

/// The media that stands for it. A file of that name is `./firmware`.
const WORD: &str = "firmware";

// Under the root.
const TABLE: &str = "sys/firmware/acpi/bgrt";
const BOOT_PARAMS: &str = "sys/kernel/boot_params/data";

/// Where the firmware drew its logo.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FirmwarePlace {
    /// The top left corner, before `turn`.
    x: u16,
    y: u16,
    /// From the image to the panel. Most firmware turns the image itself, and has none.
    turn: Rotation,
    /// The mode that the kernel was started in, which a boot loader may have changed.
    mode: Option<Size>,
}

pub fn is_firmware(media: &Path) -> bool {
    media.as_os_str() == WORD
}

pub(super) fn load(options: &LoadOptions) -> Result<Animation> {
    let table = options.root.join(TABLE);
    if !table.join("image").exists() {
        return Err(Error::new("the firmware has left no logo")
            .in_file(table.display())
            .remedy("boot through UEFI with its logo turned on, or name other media"));
    }
    let number = |name: &str| {
        let file = Blob::file(&table.join(name));
        String::from_utf8_lossy(&file.head()?).trim().parse::<u16>().map_err(|_| {
            let error = Error::new("it is not a number from 0 to 65535").in_file(file.name());
            error.remedy("update the firmware, or name other media")
        })
    };
    // Bit 0 says whether the logo is still on screen, which is no reason not to draw it.
    let turn = [Rotation::None, Rotation::ThreeQuarters, Rotation::Half, Rotation::Quarter]
        [usize::from(number("status")? >> 1 & 3)];
    let mode = boot_mode(&options.root);
    let place = FirmwarePlace { x: number("xoffset")?, y: number("yoffset")?, turn, mode };
    let frame = Frame { image: Blob::file(&table.join("image")), trim: None };
    let part = Part::plain(WORD, Content::Frames([frame].into()), options.fps);
    Ok(Animation::of_one(Part { firmware_place: Some(place), ..part }))
}

/// Only x86 tells it, in the `screen_info` at the start of its boot parameters.
fn boot_mode(root: &Path) -> Option<Size> {
    const VIDEO_TYPE_EFI: u8 = 0x70;
    let head = Blob::file(&root.join(BOOT_PARAMS)).head().ok()?;
    let info = head.first_chunk::<0x16>().filter(|info| info[0x0f] == VIDEO_TYPE_EFI)?;
    let word = |at: usize| u16::from_le_bytes([info[at], info[at + 1]]).into();
    Some(Size::new(word(0x12), word(0x14))).filter(|mode| mode.within_limits())
}

impl FirmwarePlace {
    /// The firmware's screen; failing that, one that has the logo in its middle.
    pub fn screen(self, image: Size) -> Size {
        let around = |offset: u16, side: u32| (2 * u32::from(offset) + side).min(Size::MAX_SIDE);
        let guess = Size::new(around(self.x, image.width), around(self.y, image.height));
        Orientation::from(self.turn).size(self.known_mode(image).unwrap_or(guess))
    }

    /// Where it goes in the panel's own pixels. `view` turns an upright picture for that panel.
    pub fn on(self, image: Size, panel: Size, view: Orientation) -> (Rect, Orientation) {
        let turn = Orientation::from(self.turn);
        let (drawn, screen) = (self.drawn(image), turn.size(panel));
        let across = usize::from(view.transpose != turn.transpose);
        let place = match self.known_mode(image) {
            Some(mode) => enlarged(drawn, mode, screen),
            None if centring(drawn, screen)[across] => drawn,
            // Where Microsoft asks firmware to put it: centred, with its middle 38.2% down.
            None => {
                let (upright, image) = (view.size(panel), view.size(turn.size(image)));
                let room = Rect { height: (upright.height * 764 / 1000).max(1), ..upright.into() };
                return (view.rect(Scale::Auto.place(image, room), upright), turn);
            }
        };
        (turn.rect(place, screen), turn)
    }

    fn drawn(self, image: Size) -> Rect {
        Rect::new(self.x.into(), self.y.into(), image.width, image.height)
    }

    /// Logos are centred, so a mode in which this one is not cannot be the one that it was drawn in.
    fn known_mode(self, image: Size) -> Option<Size> {
        let mode = self.mode.map(|mode| Orientation::from(self.turn).size(mode));
        mode.filter(|mode| centring(self.drawn(image), *mode).contains(&true))
    }
}

/// Whether it lies on the screen and in its middle, along each axis.
fn centring(logo: Rect, screen: Size) -> [bool; 2] {
    let is_inside = logo.intersection(screen.into()) == logo;
    [(logo.x + logo.right(), screen.width), (logo.y + logo.bottom(), screen.height)]
        .map(|(twice_middle, side)| is_inside && twice_middle.abs_diff(side as i32) <= 2)
}

/// As a monitor shows a mode that is not its own, but never out of shape.
fn enlarged(logo: Rect, mode: Size, screen: Size) -> Rect {
    let ratio = |to: u32, from: u32| f64::from(to) / f64::from(from);
    let (across, down) = (ratio(screen.width, mode.width), ratio(screen.height, mode.height));
    let span = |start: i32, length: u32, ratio: f64| {
        let middle = (f64::from(start) + f64::from(length) / 2.0) * ratio;
        let length = (f64::from(length) * across.min(down)).round().max(1.0);
        ((middle - length / 2.0).round() as i32, length as u32)
    };
    let ((x, width), (y, height)) =
        (span(logo.x, logo.width, across), span(logo.y, logo.height, down));
    Rect::new(x, y, width, height)
}

#[cfg(test)]
mod tests {
    use super::*;

    const IMAGE: Size = Size::new(200, 100);
    /// Centred on a width of 800.
    const PLACE: FirmwarePlace = FirmwarePlace { x: 300, y: 150, turn: Rotation::None, mode: None };

    fn on(place: FirmwarePlace, width: u32, height: u32, view: Rotation) -> Rect {
        place.on(IMAGE, Size::new(width, height), view.into()).0
    }

    #[test]
    fn offsets_count_where_they_centre_the_logo_and_else_it_goes_to_the_usual_place() {
        assert_eq!(on(PLACE, 800, 600, Rotation::None), Rect::new(300, 150, 200, 100));
        assert_eq!(on(PLACE, 2000, 1000, Rotation::None), Rect::new(900, 332, 200, 100));
        assert_eq!(on(PLACE, 100, 100, Rotation::None), Rect::new(0, 13, 100, 50));
    }

    #[test]
    fn it_grows_with_the_mode_unless_a_boot_loader_has_set_that() {
        let [own, set] = [Size::new(800, 600), Size::new(640, 480)]
            .map(|mode| FirmwarePlace { mode: Some(mode), ..PLACE });
        assert_eq!(on(own, 800, 600, Rotation::None), Rect::new(300, 150, 200, 100));
        assert_eq!(on(own, 2000, 1200, Rotation::None), Rect::new(800, 300, 400, 200));
        assert_eq!(on(set, 800, 600, Rotation::None), Rect::new(300, 150, 200, 100));
    }

    #[test]
    fn an_image_that_is_turned_already_stays_as_it_is_on_a_sideways_panel() {
        assert_eq!(on(PLACE, 1000, 400, Rotation::Quarter), Rect::new(300, 150, 200, 100));
        assert_eq!(on(PLACE, 1000, 600, Rotation::Quarter), Rect::new(518, 250, 200, 100));
    }
}
