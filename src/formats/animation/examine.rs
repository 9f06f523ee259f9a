//! For the tools that look at every frame: tells a damaged image from one that is past a limit.

use crate::base::{Bitmap, Error, ErrorKind, Result, picture};
use crate::formats::blob::Blob;
use crate::formats::image;

pub enum Examined {
    /// With the bytes of the file.
    Intact(Vec<u8>),
    /// The player gets by without it.
    Damaged(Error),
}

/// Decodes an image. It fails only past a limit, where going on to the next could take hours, and
/// for lack of memory, which is no fault of the image.
pub fn examine(blob: &Blob, into: &mut Bitmap) -> Result<Examined> {
    let named = |error: Error| error.in_file(blob.name());
    let bytes = match blob.read() {
        Ok(bytes) => bytes,
        Err(error) => return blob.require_within_limit().map(|()| Examined::Damaged(error)),
    };
    if let Ok(size) = image::size(&bytes) {
        picture::require_within_limits(size).map_err(named)?;
    }
    match image::decode(&bytes, into) {
        Ok(()) => Ok(Examined::Intact(bytes)),
        Err(error) if error.is(ErrorKind::OutOfMemory) => Err(named(error)),
        Err(error) => Ok(Examined::Damaged(named(error))),
    }
}

pub fn undecodable(part: &str) -> Error {
    Error::new("no frame of this part can be decoded").in_file(part).remedy("export them again")
}
