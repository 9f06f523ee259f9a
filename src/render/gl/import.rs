//! Makes textures of a decoder's DMA-BUFs, uncopied. Every method needs the context to be current.

use std::sync::{Arc, Weak};

use glow::HasContext;
use log::debug;

use super::egl::Egl;
use super::egl_image::{Image, Importable, Importer};
use super::program::Planes;
use super::texture::{self, EXTERNAL, Shape, Source, Texture};
use crate::base::fallback::{self, GivenUp};
use crate::base::frame::{DmaBuf, Encoding, Layout, PixelFormat, VideoFrame};
use crate::base::{Error, Picture, Result, Size};

/// The YUV formats that decoders give. EGL does not say which of its formats are YUV.
const YUV: [&[u8; 4]; 21] = [
    b"NV12", b"NV21", b"NV16", b"NV61", b"NV24", b"NV42", b"NV15", b"NV20", b"YU12", b"YV12",
    b"YU16", b"YV16", b"YU24", b"YV24", b"P010", b"P012", b"P030", b"YUYV", b"YVYU", b"UYVY",
    b"VYUY",
];

pub struct Imports {
    importer: Option<Importer>,
    has_external_textures: bool,
    pub(super) kept: Vec<Import>,
    /// What has failed once, and is not tried again.
    refused: Vec<(PixelFormat, Size)>,
}

pub(super) struct Import {
    buffer: Weak<DmaBuf>,
    /// An image has its colour hints for life.
    encoding: Encoding,
    images: Vec<Image>,
    source: Source,
    /// The frame that was in the buffer when the images were last attached.
    frame: Weak<dyn VideoFrame>,
}

impl Imports {
    pub fn new(egl: &Egl, gl: &glow::Context, is_trusted: bool) -> Self {
        let has = |name| gl.supported_extensions().contains(name);
        Self {
            importer: Importer::new(egl).filter(|_| is_trusted && has("GL_OES_EGL_image")),
            has_external_textures: has("GL_OES_EGL_image_external"),
            kept: Vec::new(),
            refused: Vec::new(),
        }
    }

    pub fn formats(&self) -> Vec<PixelFormat> {
        let Some(importer) = &self.importer else { return Vec::new() };
        let is_drawn = |format: &PixelFormat| {
            YUV.contains(&&format.fourcc.to_le_bytes())
                && (self.has_external_textures || plane_kinds(importer, *format).is_some())
        };
        importer.formats.iter().map(|it| it.format).filter(is_drawn).collect()
    }

    /// `None` for a picture that has to be read from memory.
    pub fn load(&mut self, gl: &glow::Context, picture: &Picture) -> Option<Source> {
        let Picture::Video(frame) = picture else { return None };
        let (buffer, encoding) = (frame.dma_buf()?, frame.encoding());
        self.importer.as_ref()?;
        let is_its = |it: &Import| it.buffer.as_ptr() == Arc::as_ptr(buffer);
        if let Some(import) = self.kept.iter_mut().find(|it| is_its(it) && it.encoding == encoding)
        {
            if !import.frame.ptr_eq(&Arc::downgrade(frame)) {
                // GPUs that sample a tiled copy, as etnaviv may, renew it only when told like this.
                import.attach(gl);
                import.frame = Arc::downgrade(frame);
            }
            return Some(import.source.clone());
        }
        self.free(gl, is_its);
        let DmaBuf { size, format, .. } = **buffer;
        if self.refused.contains(&(format, size)) {
            return None;
        }
        match self.import(gl, frame, buffer) {
            Ok(import) => {
                self.kept.push(import);
                self.kept.last().map(|import| import.source.clone())
            }
            Err(error) => {
                let instead = match encoding.layout {
                    Layout::Opaque => "it cannot draw them",
                    _ => "copying them, which is slower",
                };
                let cause = format!("GL cannot import {size} {format} frames: {error}; {instead}");
                fallback::warn(GivenUp::Renderer, Error::new(cause));
                self.refused.push((format, size));
                None
            }
        }
    }

    /// Lets go of the memory of buffers that their decoder has given up.
    pub fn sweep(&mut self, gl: &glow::Context) {
        self.free(gl, |import| import.buffer.strong_count() == 0);
    }

    pub fn free_all(&mut self, gl: &glow::Context) {
        self.free(gl, |_| true);
    }

    fn free(&mut self, gl: &glow::Context, is_done: impl Fn(&Import) -> bool) {
        for import in self.kept.extract_if(.., |import| is_done(import)) {
            import.delete(gl);
        }
    }

    /// Plane by plane if it can be, since the colours are then ours to get right. A driver's own
    /// conversion may ignore the hints, as etnaviv's samplers do.
    fn import(
        &self,
        gl: &glow::Context,
        frame: &Arc<dyn VideoFrame>,
        buffer: &Arc<DmaBuf>,
    ) -> Result<Import> {
        let importer = self.importer.as_ref().ok_or_else(|| Error::new("it takes no DMA-BUFs"))?;
        let encoding = frame.encoding();
        let with_textures = |images: Vec<Image>, planes, target| {
            let textures = images.iter().map(|_| Texture::new(gl, target));
            let source = Source { planes, textures: textures.collect::<Result<_>>()? };
            let (buffer, frame) = (Arc::downgrade(buffer), Arc::downgrade(frame));
            let import = Import { buffer, encoding, images, source, frame };
            import.attach(gl);
            if let Err(error) = texture::check(gl) {
                import.delete(gl);
                return Err(error);
            }
            Ok(import)
        };
        if let Some(kinds) = plane_kinds(importer, buffer.format)
            && kinds.len() == buffer.planes.len()
        {
            let shapes = Shape::of_planes(Layout::of(buffer.format), buffer.size);
            let planes = match kinds.len() {
                2 => Planes::TwoYuv { second_channel_is_alpha: false },
                _ => Planes::ThreeYuv,
            };
            let images = kinds.into_iter().zip(shapes).zip(buffer.planes.chunks(1));
            let images: Result<_> = images
                .map(|((kind, shape), plane)| importer.import(kind, shape.size, plane, None))
                .collect();
            match images.and_then(|images| with_textures(images, planes, glow::TEXTURE_2D)) {
                Err(error) => debug!("GL cannot import the planes of {}: {error}", buffer.format),
                import => return import,
            }
        }
        let kind = importer.find(buffer.format).filter(|_| self.has_external_textures);
        let kind = kind.ok_or_else(|| Error::new("the driver lacks the format"))?;
        let colours = encoding.layout.is_yuv().then_some(encoding);
        let image = importer.import(kind, buffer.size, &buffer.planes, colours)?;
        with_textures(vec![image], Planes::External { fourcc: buffer.format.fourcc }, EXTERNAL)
    }
}

impl Import {
    fn attach(&self, gl: &glow::Context) {
        for (image, texture) in self.images.iter().zip(&self.source.textures) {
            image.attach(gl, *texture);
        }
    }

    fn delete(self, gl: &glow::Context) {
        for texture in self.source.textures {
            texture.delete(gl);
        }
    }
}

/// What to import each plane of a YUV format as, if all can be plain textures.
fn plane_kinds(importer: &Importer, format: PixelFormat) -> Option<Vec<Importable>> {
    let names: &[_] = match Layout::of(format) {
        Layout::Nv12 => &[*b"R8  ", *b"GR88"],
        Layout::Yuv420 | Layout::Yuv422 | Layout::Yuv444 => &[*b"R8  "; 3],
        Layout::Bgrx | Layout::Rgbx | Layout::Opaque => return None,
    };
    let plain = |name| importer.find(PixelFormat::linear(name)).filter(|it| !it.is_external_only);
    names.iter().copied().map(plain).collect()
}
