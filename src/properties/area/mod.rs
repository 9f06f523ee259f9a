//! The property area: the shared memory that Android's programs read properties from.
//!
//! It is a folder. `property_info` gives each name a context, each context has a file of values,
//! and `properties_serial` counts the changes to them all.
//!
//! The crate `rsproperties` does not serve here, and is the tests' witness instead. It opens one
//! area for the life of the process, and never again after a failure. It reads through a mapping,
//! where a file that is cut short is a SIGBUS. It cannot list properties. And its writer replaces
//! the files when it starts, which leaves every running reader with the old values.

mod claim;
mod index;
mod mapping;
mod prop_area;
mod property_info;
mod publisher;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

use std::fs::File;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;

use rustix::fs::{Mode, OFlags};

pub use self::publisher::Publisher;
pub use self::reader::Reader;

const INFO_FILE: &str = "property_info";
const SERIAL_FILE: &str = "properties_serial";

/// Like bionic, this takes no link, and no file that others could forge properties in.
fn open_file(dir: &OwnedFd, name: &str, access: OFlags) -> io::Result<File> {
    let flags = access | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let file = File::from(rustix::fs::openat(dir, name, flags, Mode::empty())?);
    match file.metadata()? {
        status if !status.is_file() => Err(damaged("it is not a file")),
        status if status.mode() & 0o022 != 0 => Err(damaged("others may write to it")),
        _ => Ok(file),
    }
}

fn damaged(cause: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause)
}

fn cut_short() -> io::Error {
    damaged("it is damaged or cut short")
}
