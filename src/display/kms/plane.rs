//! A hardware plane: what it takes, and the properties that put a picture on it.

use std::cell::OnceCell;
use std::rc::Rc;

use drm::control::atomic::AtomicModeReq;
use drm::control::{Device, PlaneType, ResourceHandles, crtc, plane};

use super::card::Card;
use super::framebuffer::Framebuffer;
use super::placement::{Colours, Placement, ROTATE_0};
use super::properties::Properties;
use crate::base::frame::{Layout, Matrix, PixelFormat};

/// Its details are read when they are first needed, as a card may have sixty planes.
pub struct Plane {
    card: Rc<Card>,
    /// As it was found.
    pub info: plane::Info,
    properties: OnceCell<Properties>,
    formats: OnceCell<Vec<PixelFormat>>,
}

/// What one plane is to show. `plane` counts among those of its CRTC.
#[derive(Clone)]
pub struct PlaneState {
    pub plane: usize,
    pub framebuffer: Rc<Framebuffer>,
    pub placement: Placement,
}

impl Plane {
    /// Those that the CRTC can use.
    pub fn list(card: &Rc<Card>, resources: &ResourceHandles, crtc: crtc::Handle) -> Vec<Self> {
        let handles = card.plane_handles().into_iter().flatten();
        let mut planes = Vec::new();
        for info in handles.filter_map(|handle| card.get_plane(handle).ok()) {
            if resources.filter_crtcs(info.possible_crtcs()).contains(&crtc) {
                let (properties, formats) = Default::default();
                planes.push(Self { card: card.clone(), info, properties, formats });
            }
        }
        planes
    }

    pub fn properties(&self) -> &Properties {
        self.properties.get_or_init(|| self.card.properties(self.info.handle()))
    }

    pub fn is(&self, kind: PlaneType) -> bool {
        self.properties().value("type") == Some(kind as u64)
    }

    pub fn is_free_for(&self, crtc: crtc::Handle) -> bool {
        let now = self.card.get_plane(self.info.handle());
        now.is_ok_and(|now| now.crtc().is_none_or(|user| user == crtc))
    }

    /// With their modifiers. A driver that lists none takes linear buffers.
    pub fn formats(&self) -> &[PixelFormat] {
        self.formats.get_or_init(|| {
            let blob = self.properties().value("IN_FORMATS");
            let listed = blob.and_then(|it| parse_formats(&self.card.get_property_blob(it).ok()?));
            let linear = |fourcc: &u32| PixelFormat::linear(fourcc.to_le_bytes());
            let listed = listed.filter(|formats| !formats.is_empty());
            listed.unwrap_or_else(|| self.info.formats().iter().map(linear).collect())
        })
    }

    pub fn can_turn(&self) -> bool {
        self.properties().handle("rotation").is_some()
    }

    /// One that cannot be told shows only what it is wired for.
    pub fn can_show(&self, colours: Colours) -> bool {
        let usual = choices(Colours { matrix: self.card.habits().wired_for, full_range: false });
        choices(colours).into_iter().zip(usual).all(|((name, wanted), (_, usual))| {
            match self.properties().handle(name) {
                Some(_) => self.properties().value_of_choice(name, wanted).is_some(),
                None => wanted == usual,
            }
        })
    }

    /// Sets all that matters, since a plane keeps whatever its last user left.
    pub fn place(&self, request: &mut AtomicModeReq, crtc: crtc::Handle, placement: &Placement) {
        let (properties, area) = (self.properties(), placement.destination);
        properties.set(request, "CRTC_ID", u32::from(crtc));
        for (name, value) in ["SRC_X", "SRC_Y", "SRC_W", "SRC_H"].into_iter().zip(placement.source)
        {
            properties.set(request, name, value);
        }
        let edges = [area.x.unsigned_abs(), area.y.unsigned_abs(), area.width, area.height];
        for (name, value) in ["CRTC_X", "CRTC_Y", "CRTC_W", "CRTC_H"].into_iter().zip(edges) {
            properties.set(request, name, value);
        }
        properties.set(request, "rotation", placement.rotation);
        properties.set(request, "alpha", u16::MAX);
        let blend = properties.value_of_choice("pixel blend mode", "Pre-multiplied");
        properties.set_or_restore(request, "pixel blend mode", blend);
        self.set_stacking_and_colours(request, Some(placement));
    }

    /// Leaves it as a successor expects to find it.
    pub fn turn_off(&self, request: &mut AtomicModeReq) {
        self.properties().set(request, "FB_ID", 0u32);
        self.properties().set(request, "CRTC_ID", 0u32);
        self.properties().set(request, "rotation", ROTATE_0);
        self.set_stacking_and_colours(request, None);
    }

    fn set_stacking_and_colours(&self, request: &mut AtomicModeReq, wanted: Option<&Placement>) {
        let properties = self.properties();
        properties.set_or_restore(request, "zpos", wanted.and_then(|wanted| wanted.zpos));
        for (index, name) in COLOUR_PROPERTIES.into_iter().enumerate() {
            let value = wanted.and_then(|wanted| {
                properties.value_of_choice(name, choices(wanted.colours?)[index].1)
            });
            properties.set_or_restore(request, name, value);
        }
    }
}

/// The YUV formats that some plane of these takes.
pub fn yuv_formats(planes: &[Plane]) -> Vec<PixelFormat> {
    let is_yuv = |format: &&PixelFormat| {
        let name = format.fourcc.to_le_bytes();
        let starts = ["NV", "YU", "YV", "UY", "VY", "P0", "P2"];
        starts.iter().any(|start| name.starts_with(start.as_bytes()))
    };
    let usable = planes.iter().filter(|plane| !plane.is(PlaneType::Cursor));
    usable.flat_map(Plane::formats).filter(is_yuv).copied().collect()
}

/// Whether one of them takes the 4:2:0 that decoders give. Some take only packed YUV, as from a camera.
pub fn suit_video(planes: &[Plane]) -> bool {
    let mut layouts = yuv_formats(planes).into_iter().map(Layout::of);
    layouts.any(|layout| matches!(layout, Layout::Nv12 | Layout::Yuv420))
}

const COLOUR_PROPERTIES: [&str; 2] = ["COLOR_ENCODING", "COLOR_RANGE"];

/// KMS lacks two old matrices, each of which is within a few levels of one that it has.
fn choices(Colours { matrix, full_range }: Colours) -> [(&'static str, &'static str); 2] {
    let encoding = match matrix {
        Matrix::Bt601 | Matrix::Fcc => "ITU-R BT.601 YCbCr",
        Matrix::Bt709 | Matrix::Smpte240 => "ITU-R BT.709 YCbCr",
        Matrix::Bt2020 => "ITU-R BT.2020 YCbCr",
    };
    let range = if full_range { "YCbCr full range" } else { "YCbCr limited range" };
    [(COLOUR_PROPERTIES[0], encoding), (COLOUR_PROPERTIES[1], range)]
}

/// `struct drm_format_modifier_blob`: each modifier has a mask over a window of 64 formats.
fn parse_formats(blob: &[u8]) -> Option<Vec<PixelFormat>> {
    let word = |at: usize| Some(u32::from_ne_bytes(*blob.get(at..)?.first_chunk()?));
    let long = |at: usize| Some(u64::from_ne_bytes(*blob.get(at..)?.first_chunk()?));
    let [formats_at, modifiers, modifiers_at] =
        [word(12)?, word(16)?, word(20)?].map(|it| it as usize);
    let mut formats = Vec::new();
    for at in (modifiers_at..).step_by(24).take(modifiers) {
        let (mask, first, modifier) = (long(at)?, word(at + 8)? as usize, long(at + 16)?);
        for bit in (0..64).filter(|bit| mask >> bit & 1 == 1) {
            formats.push(PixelFormat { fourcc: word(formats_at + 4 * (first + bit))?, modifier });
        }
    }
    Some(formats)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_modifier_goes_with_the_formats_in_its_mask() {
        let [xrgb, nv12] = [*b"XR24", *b"NV12"].map(u32::from_le_bytes);
        let header = [1, 0, 2, 24, 2, 32, xrgb, nv12];
        let modifiers: [u64; 6] = [0b11, 0, 0, 0b1, 1, 0x0900_0000_0000_0001];
        let blob =
            [bytemuck::cast_slice(&header), bytemuck::cast_slice::<_, u8>(&modifiers)].concat();
        let names: Vec<_> = parse_formats(&blob).unwrap().iter().map(ToString::to_string).collect();
        assert_eq!(names, ["XR24", "NV12", "NV12:0x0900000000000001"]);
        assert_eq!(parse_formats(&blob[..blob.len() - 1]), None);
    }
}
