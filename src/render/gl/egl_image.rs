//! EGL's extensions for DMA-BUFs: which formats they take, and the images that they make.

use std::ffi::c_void;
use std::os::fd::AsRawFd;
use std::ptr::{NonNull, null_mut};

use khronos_egl::{self as egl, Boolean, EGLDisplay, Int};

use super::egl::Egl;
use super::texture::Texture;
use crate::base::frame::{DmaPlane, Encoding, Matrix, PixelFormat};
use crate::base::{Error, Result, Size};

const LINUX_DMA_BUF: egl::Enum = 0x3270;
const FOURCC: Int = 0x3271;
/// For each plane: its descriptor, offset and pitch, and the low and high halves of its modifier.
const PLANES: [[Int; 5]; 4] = [
    [0x3272, 0x3273, 0x3274, 0x3443, 0x3444],
    [0x3275, 0x3276, 0x3277, 0x3445, 0x3446],
    [0x3278, 0x3279, 0x327a, 0x3447, 0x3448],
    [0x3440, 0x3441, 0x3442, 0x3449, 0x344a],
];
const COLOUR_SPACE_HINT: Int = 0x327b;
const RANGE_HINT: Int = 0x327c;
const REC601: Int = 0x327f;
const REC709: Int = 0x3280;
const REC2020: Int = 0x3281;
const FULL_RANGE: Int = 0x3282;
const NARROW_RANGE: Int = 0x3283;

type Handle = *mut c_void;
type Create =
    unsafe extern "system" fn(EGLDisplay, Handle, egl::Enum, Handle, *const Int) -> Handle;
type Destroy = unsafe extern "system" fn(EGLDisplay, Handle) -> Boolean;
type Attach = unsafe extern "system" fn(u32, Handle);
type QueryFormats = unsafe extern "system" fn(EGLDisplay, Int, *mut u32, *mut Int) -> Boolean;
type QueryModifiers =
    unsafe extern "system" fn(EGLDisplay, u32, Int, *mut u64, *mut Boolean, *mut Int) -> Boolean;

pub struct Importer {
    calls: Calls,
    pub formats: Vec<Importable>,
}

#[derive(Clone, Copy)]
pub struct Importable {
    pub format: PixelFormat,
    pub is_external_only: bool,
    /// A driver that lists no modifiers takes linear buffers, but must not be told that they are.
    takes_modifier: bool,
}

/// It keeps its buffer's memory alive, though not the descriptors.
pub struct Image {
    calls: Calls,
    handle: NonNull<c_void>,
}

#[derive(Clone, Copy)]
struct Calls {
    display: egl::Display,
    create: Create,
    destroy: Destroy,
    attach: Attach,
}

// SAFETY: EGL's handles belong to no thread.
unsafe impl Send for Calls {}
// SAFETY: as above.
unsafe impl Send for Image {}

impl Importer {
    pub fn new(egl: &Egl) -> Option<Self> {
        if !egl.has("EGL_EXT_image_dma_buf_import") {
            return None;
        }
        // SAFETY: each type is the signature that the function's extension gives it.
        let calls = unsafe {
            Calls {
                display: egl.display,
                create: egl.function("eglCreateImageKHR")?,
                destroy: egl.function("eglDestroyImageKHR")?,
                attach: egl.function("glEGLImageTargetTexture2DOES")?,
            }
        };
        // A driver that cannot be asked is tried with what every decoder can also give us to read.
        let usual = || {
            let guess = |name| Importable::unlisted(PixelFormat::linear(name));
            [*b"NV12", *b"YU12"].map(guess).to_vec()
        };
        Some(Self { calls, formats: listed_formats(egl).unwrap_or_else(usual) })
    }

    pub fn find(&self, format: PixelFormat) -> Option<Importable> {
        let listed = self.formats.iter().find(|it| it.format == format).copied();
        let needs_no_list = [PixelFormat::LINEAR, PixelFormat::IMPLICIT].contains(&format.modifier);
        // To a driver that lists other modifiers only, none would mean its own tiling.
        let is_ruled_out = format.modifier == PixelFormat::LINEAR
            && self.formats.iter().any(|it| it.format.fourcc == format.fourcc);
        listed.or_else(|| (needs_no_list && !is_ruled_out).then(|| Importable::unlisted(format)))
    }

    /// `colours` are hints for a driver that does the conversion from YUV.
    pub fn import(
        &self,
        kind: Importable,
        size: Size,
        planes: &[DmaPlane],
        colours: Option<Encoding>,
    ) -> Result<Image> {
        let (Calls { display, create, .. }, list) =
            (self.calls, attributes(kind, size, planes, colours));
        // SAFETY: the list is terminated, and its descriptors are open.
        let handle = unsafe {
            create(display.as_ptr(), null_mut(), LINUX_DMA_BUF, null_mut(), list.as_ptr())
        };
        let handle = NonNull::new(handle).ok_or_else(|| Error::new("EGL refuses the buffer"))?;
        Ok(Image { calls: self.calls, handle })
    }
}

impl Importable {
    fn unlisted(format: PixelFormat) -> Self {
        Self { format, is_external_only: true, takes_modifier: false }
    }
}

impl Image {
    /// The context must be current.
    pub fn attach(&self, gl: &glow::Context, texture: Texture) {
        texture.bind(gl, 0);
        // SAFETY: the context is current, and the image is alive.
        unsafe { (self.calls.attach)(texture.target, self.handle.as_ptr()) };
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        // SAFETY: the image is this display's, and is destroyed only here.
        unsafe { (self.calls.destroy)(self.calls.display.as_ptr(), self.handle.as_ptr()) };
    }
}

fn listed_formats(egl: &Egl) -> Option<Vec<Importable>> {
    /// More than any driver has, of formats or of modifiers.
    const ROOM: usize = 512;
    if !egl.has("EGL_EXT_image_dma_buf_import_modifiers") {
        return None;
    }
    // SAFETY: each type is the signature that the extension gives the function.
    let (query_formats, query_modifiers): (QueryFormats, QueryModifiers) = unsafe {
        (egl.function("eglQueryDmaBufFormatsEXT")?, egl.function("eglQueryDmaBufModifiersEXT")?)
    };
    let (display, room) = (egl.display.as_ptr(), ROOM as Int);
    let (mut fourccs, mut count, mut formats) = ([0; ROOM], 0, Vec::new());
    // SAFETY: the array has as much room as the driver is told.
    if unsafe { query_formats(display, room, fourccs.as_mut_ptr(), &mut count) } != egl::TRUE {
        return None;
    }
    for fourcc in fourccs.into_iter().take(count.max(0) as usize) {
        let (mut modifiers, mut external, mut count) = ([0; ROOM], [0; ROOM], 0);
        // SAFETY: both arrays have as much room as the driver is told.
        let is_answered = unsafe {
            let (modifiers, external) = (modifiers.as_mut_ptr(), external.as_mut_ptr());
            query_modifiers(display, fourcc, room, modifiers, external, &mut count) == egl::TRUE
        };
        if !is_answered || count <= 0 {
            let format = PixelFormat { fourcc, modifier: PixelFormat::LINEAR };
            formats.push(Importable::unlisted(format));
            continue;
        }
        let listed = modifiers.into_iter().zip(external).take(count as usize);
        formats.extend(listed.map(|(modifier, external)| Importable {
            format: PixelFormat { fourcc, modifier },
            is_external_only: external != egl::FALSE,
            takes_modifier: modifier != PixelFormat::IMPLICIT,
        }));
    }
    Some(formats)
}

fn attributes(
    kind: Importable,
    size: Size,
    planes: &[DmaPlane],
    colours: Option<Encoding>,
) -> Vec<Int> {
    let PixelFormat { fourcc, modifier } = kind.format;
    let mut list = vec![egl::WIDTH, size.width as Int, egl::HEIGHT, size.height as Int];
    list.extend([FOURCC, fourcc as Int]);
    for ([fd, offset, pitch, low, high], plane) in PLANES.into_iter().zip(planes) {
        list.extend([fd, plane.fd.as_raw_fd()]);
        list.extend([offset, plane.offset as Int, pitch, plane.stride as Int]);
        if kind.takes_modifier {
            list.extend([low, modifier as Int, high, (modifier >> 32) as Int]);
        }
    }
    if let Some(Encoding { matrix, full_range, .. }) = colours {
        // The two that EGL has no name for go to their near neighbours.
        let space = match matrix {
            Matrix::Bt601 | Matrix::Fcc => REC601,
            Matrix::Bt709 | Matrix::Smpte240 => REC709,
            Matrix::Bt2020 => REC2020,
        };
        let range = if full_range { FULL_RANGE } else { NARROW_RANGE };
        list.extend([COLOUR_SPACE_HINT, space, RANGE_HINT, range]);
    }
    list.push(egl::NONE);
    list
}
