//! Copies pictures from memory into textures. Every method needs the context to be current.

use std::sync::{Arc, Weak};

use glow::{HasContext, PixelUnpackData};

use super::program::Planes;
use super::texture::{Shape, Source, Texture};
use crate::base::frame::{Layout, PixelPlane, VideoFrame};
use crate::base::{Error, Picture, Result, Still};

pub struct Uploads {
    /// One for each layer of a scene.
    slots: Vec<Slot>,
    /// Plain GLES2 cannot skip the padding of a row, which then takes a copy through `packed`.
    pub(super) skips_padding: bool,
    packed: Vec<u8>,
}

#[derive(Default)]
struct Slot {
    textures: Vec<(Texture, Option<Shape>)>,
    /// The picture in the textures. This keeps its address from being used again, but keeps no frame
    /// from its decoder.
    holds: Option<Weak<dyn Send + Sync>>,
}

impl Uploads {
    pub fn new(gl: &glow::Context) -> Self {
        let skips_padding =
            gl.version().major >= 3 || gl.supported_extensions().contains("GL_EXT_unpack_subimage");
        // SAFETY: the context is current.
        unsafe { gl.pixel_store_i32(glow::UNPACK_ALIGNMENT, 1) };
        Self { slots: Vec::new(), skips_padding, packed: Vec::new() }
    }

    pub fn load(&mut self, gl: &glow::Context, layer: usize, picture: &Picture) -> Result<Source> {
        self.slots.resize_with(self.slots.len().max(layer + 1), Slot::default);
        let mut slot = std::mem::take(&mut self.slots[layer]);
        let held: Weak<dyn Send + Sync> = match picture {
            Picture::Still(still) => Arc::<Still>::downgrade(still),
            Picture::Video(frame) => Arc::<dyn VideoFrame>::downgrade(frame),
        };
        if !slot.holds.as_ref().is_some_and(|old| old.ptr_eq(&held)) {
            let planes = planes_of(picture).ok_or_else(|| Error::new("a frame cannot be read"))?;
            for (texture, _) in slot.textures.drain(planes.len().min(slot.textures.len())..) {
                texture.delete(gl);
            }
            while slot.textures.len() < planes.len() {
                slot.textures.push((Texture::new(gl, glow::TEXTURE_2D)?, None));
            }
            for ((texture, old_shape), (shape, plane)) in slot.textures.iter_mut().zip(planes) {
                if old_shape.replace(shape) != Some(shape) {
                    texture.allocate(gl, shape);
                }
                self.store(gl, *texture, shape, plane);
            }
            slot.holds = Some(held);
        }
        let planes = match layout_of(picture) {
            Layout::Bgrx => Planes::Bgra,
            Layout::Rgbx => Planes::Rgba,
            Layout::Nv12 => Planes::TwoYuv { second_channel_is_alpha: true },
            _ => Planes::ThreeYuv,
        };
        let textures = slot.textures.iter().map(|(texture, _)| *texture).collect();
        self.slots[layer] = slot;
        Ok(Source { planes, textures })
    }

    pub fn free_all(&mut self, gl: &glow::Context) {
        for (texture, _) in self.slots.drain(..).flat_map(|slot| slot.textures) {
            texture.delete(gl);
        }
    }

    /// The pair must come from `planes_of`.
    fn store(&mut self, gl: &glow::Context, texture: Texture, shape: Shape, plane: PixelPlane<'_>) {
        let row_length = i32::try_from(plane.stride / shape.texel_bytes)
            .ok()
            .filter(|_| self.skips_padding && plane.stride.is_multiple_of(shape.texel_bytes));
        let mut bytes = plane.bytes;
        if row_length.is_none() && plane.stride != shape.row_bytes() {
            self.packed.clear();
            for row in plane.bytes.chunks(plane.stride).take(shape.size.height as usize) {
                self.packed.extend_from_slice(&row[..shape.row_bytes()]);
            }
            bytes = &self.packed;
        }
        let (width, height) = (shape.size.width as i32, shape.size.height as i32);
        let (format, kind) = (shape.format(), glow::UNSIGNED_BYTE);
        let bytes = PixelUnpackData::Slice(Some(bytes));
        texture.bind(gl, 0);
        // SAFETY: the context is current, and `planes_of` has found every row to be in the plane.
        unsafe {
            if self.skips_padding {
                gl.pixel_store_i32(glow::UNPACK_ROW_LENGTH, row_length.unwrap_or(0));
            }
            gl.tex_sub_image_2d(texture.target, 0, 0, 0, width, height, format, kind, bytes);
        }
    }
}

fn layout_of(picture: &Picture) -> Layout {
    match picture {
        Picture::Still(_) => Layout::Bgrx,
        Picture::Video(frame) => frame.encoding().layout,
    }
}

/// `None` unless every plane is there in full.
pub fn planes_of(picture: &Picture) -> Option<Vec<(Shape, PixelPlane<'_>)>> {
    let shapes = Shape::of_planes(layout_of(picture), picture.stored().size());
    let first = shapes.first()?;
    let planes = match picture {
        Picture::Still(still) => {
            let bytes = bytemuck::cast_slice(&still.pixels);
            vec![PixelPlane { bytes, stride: first.row_bytes() }]
        }
        Picture::Video(frame) => frame.planes(),
    };
    let mut planes = planes.into_iter();
    let with_plane =
        |shape: Shape| Some((shape, planes.next().filter(|plane| shape.is_in(*plane))?));
    shapes.into_iter().map(with_plane).collect()
}
