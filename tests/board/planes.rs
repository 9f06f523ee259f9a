//! What each plane scans out, read from the card's `state` in debugfs.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Primary,
    Overlay,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rect {
    pub x: i32,
    pub y: i32,
    pub width: u32,
    pub height: u32,
}

/// A plane that is showing a framebuffer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plane {
    pub kind: Kind,
    /// Its CRTC, counted from 0.
    pub output: u32,
    pub framebuffer: u32,
    /// A fourcc, such as `NV12` or `XR24`.
    pub format: String,
    /// Whether the buffer came uncopied from another device.
    pub imported: bool,
    /// The name of the thread that added the framebuffer, or `[fbcon]`.
    pub allocated_by: String,
    pub on_screen: Rect,
    /// In whole pixels.
    pub source: Rect,
    /// The property's bits: 1, 2, 4 and 8 are 0 to 270 degrees anticlockwise; 16 and 32 reflect.
    pub rotation: u32,
    /// `BT.601`, `BT.709` or `BT.2020`.
    pub encoding: String,
    pub full_range: bool,
}

/// The planes in use, from the bottom up for each output.
pub fn parse(state: &str) -> Vec<Plane> {
    let planes = state.split("\ncrtc[").next().unwrap().split("plane[").skip(1);
    let planes: Vec<_> = planes.collect();
    // The state names no types, but `add_display` gives each output a primary and then overlays.
    let per_output = planes.len() / state.matches("\ncrtc[").count();
    let kind = |index| if index % per_output == 0 { Kind::Primary } else { Kind::Overlay };
    planes.iter().enumerate().filter_map(|(index, text)| parse_plane(kind(index), text)).collect()
}

fn parse_plane(kind: Kind, text: &str) -> Option<Plane> {
    let field = |name: &str| {
        let value = text.lines().find_map(|line| line.trim().strip_prefix(name));
        value.unwrap_or_else(|| panic!("no {name} in plane[{text}"))
    };
    let output = field("crtc=").strip_prefix("crtc-")?.parse().unwrap();
    Some(Plane {
        kind,
        output,
        framebuffer: field("fb=").parse().unwrap(),
        format: field("format=")[..4].to_owned(),
        imported: field("imported=") == "yes",
        allocated_by: field("allocated by = ").to_owned(),
        on_screen: parse_rect(field("crtc-pos=")),
        source: parse_rect(field("src-pos=")),
        rotation: u32::from_str_radix(field("rotation="), 16).unwrap(),
        encoding: field("color-encoding=").split(' ').nth(1).unwrap().to_owned(),
        full_range: field("color-range=").contains("full"),
    })
}

/// From `640x360+0-20`, where each number may have a fraction.
fn parse_rect(text: &str) -> Rect {
    let text = text.replace('-', "+-");
    let numbers: Vec<f64> = text.split(['x', '+']).map(|it| it.parse().unwrap()).collect();
    let [width, height, x, y] = numbers[..] else { panic!("{text} is no rectangle") };
    Rect { x: x as i32, y: y as i32, width: width as u32, height: height as u32 }
}
