//! For the tools that look at every frame: tells a damaged image from one that is past a limit.

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::picture::{self, Bitmap};
use crate::formats::blob::Blob;
use crate::formats::image::{self, Format};

pub enum Examined {
    Intact {
        format: Option<Format>,
        is_turned: bool,
    },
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
    Ok(match image::decode(&bytes, into) {
        Ok(()) => {
            Examined::Intact { format: Format::of(&bytes), is_turned: image::is_turned(&bytes) }
        }
        Err(error) if error.is(ErrorKind::OutOfMemory) => return Err(named(error)),
        Err(error) => Examined::Damaged(named(error)),
    })
}

pub fn undecodable(part: &str) -> Error {
    Error::new("no frame of this part can be decoded").in_file(part).remedy("export them again")
}
