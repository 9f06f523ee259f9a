//! Opening files whose nature and size cannot be trusted.

use std::fs::File;
use std::io::{self, Read, SeekFrom};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use crate::base::error::Error;
use crate::base::memory;

pub const MIB: u64 = 1 << 20;

/// Opens a regular file. A FIFO would block, and merely opening a device can set it going.
pub fn open(path: &Path) -> io::Result<File> {
    let require_regular = |metadata: std::fs::Metadata| match metadata.file_type() {
        kind if kind.is_file() => Ok(()),
        kind if kind.is_dir() => Err(io::Error::other("it is a folder, not a file")),
        _ => Err(io::Error::other("it is a pipe, socket or device, not a regular file")),
    };
    require_regular(path.metadata()?)?;
    let file =
        File::options().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path)?;
    require_regular(file.metadata()?)?;
    Ok(file)
}

/// Reads to the end, or gives `None` past `limit` bytes. Files in `/proc` misstate their size.
pub fn read_up_to(file: File, limit: u64) -> io::Result<Option<Vec<u8>>> {
    let stated = file.metadata()?.len();
    if stated > limit {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(stated as usize)?;
    file.take(limit + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= limit).then_some(bytes))
}

/// Where a seek leads, for a reader that keeps its own position.
pub fn position_after(seek: SeekFrom, position: u64, size: u64) -> io::Result<u64> {
    let position = match seek {
        SeekFrom::Start(position) => Some(position),
        SeekFrom::Current(offset) => position.checked_add_signed(offset),
        SeekFrom::End(offset) => size.checked_add_signed(offset),
    };
    position.ok_or(io::ErrorKind::InvalidInput.into())
}

/// Whether the error only says that nothing has this path.
pub fn is_absence(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
}

pub fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => Error::new("no such file or folder").remedy("check the path"),
        io::ErrorKind::PermissionDenied => {
            Error::new("permission denied").remedy("make it readable for this user")
        }
        io::ErrorKind::OutOfMemory => memory::lacking_for("this file"),
        _ => Error::new(format_args!("cannot be read: {error}")),
    }
}

pub fn too_large(limit: u64) -> Error {
    Error::new(format_args!("larger than the limit of {} MiB", limit / MIB))
        .remedy("check that it is the right file, or make it smaller")
}
