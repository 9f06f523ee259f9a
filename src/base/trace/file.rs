//! The file that `--trace` names: what it may replace, and what happens when it takes no more.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::sync::{Arc, Once};

use super::LINE_START;
use crate::base::crash::{self, Keeper, Note, Topic};
use crate::base::error::{Context, Error, ErrorKind, Result, counted};
use crate::base::os::file;
use crate::base::outbox::{Outbox, Trouble};

const REMEDY: &str = "give --trace another path";

pub struct TraceFile {
    pub outbox: Arc<Outbox>,
    _keeper: Keeper,
}

impl TraceFile {
    /// After a crash it goes on in the same file.
    pub fn create(path: &Path) -> Result<Self> {
        let file = match crash::recall_fd(Topic::Trace) {
            Some(inherited) => inherited.into(),
            None => open(path).map_err(|error| error.in_file(path.display()))?,
        };
        let keeper = Keeper::of(Note::on(Topic::Trace).fd(&file));
        let (name, warned) = (path.display().to_string(), Once::new());
        let report = move |trouble| {
            let cause = match trouble {
                Trouble::Lost(count) => {
                    format!("the trace lacks {}, as it was not read", counted(count, "line"))
                }
                Trouble::Failed(error) => format!("cannot write the trace: {error}"),
            };
            warned.call_once(|| {
                log::warn!("{}", Error::new(cause).in_file(name.clone()).remedy(REMEDY))
            });
        };
        let outbox = Outbox::new(file, report);
        outbox.start();
        Ok(Self { outbox, _keeper: keeper })
    }
}

fn open(path: &Path) -> Result<File> {
    let is_our_output = is_our_output(path);
    if !is_our_output && holds_something_else(path) {
        let error = Error::new("it is no earlier trace, so --trace does not replace it");
        let remedy = "put the name of a new file after --trace";
        return Err(error.remedy(remedy).of_kind(ErrorKind::NotOurs));
    }
    let mut options = File::options();
    options.write(true).create(true).truncate(!is_our_output);
    // Opening a pipe that nobody reads would otherwise wait for a reader.
    options.custom_flags(libc::O_NONBLOCK | libc::O_APPEND | libc::O_NOCTTY);
    options.open(path).context("cannot write the trace").map_err(|error| error.remedy(REMEDY))
}

/// As `/dev/stdout` is. A file behind that may hold messages, which are to stay.
fn is_our_output(path: &Path) -> bool {
    let Ok(named) = path.metadata() else { return false };
    let (output, errors) = (io::stdout(), io::stderr());
    let ours =
        [output.as_fd(), errors.as_fd()].map(|fd| File::from(fd.try_clone_to_owned()?).metadata());
    ours.iter().flatten().any(|ours| (ours.dev(), ours.ino()) == (named.dev(), named.ino()))
}

fn holds_something_else(path: &Path) -> bool {
    /// Raw flash is the one kind of storage that is no block device.
    const MTD_MAJOR: u32 = 90;
    let Ok(status) = path.metadata() else { return false };
    let kind = status.file_type();
    if !kind.is_file() {
        let is_flash = rustix::fs::major(status.rdev()) == MTD_MAJOR;
        return kind.is_block_device() || (kind.is_char_device() && is_flash);
    }
    let mut start = Vec::new();
    let read = file::open(path)
        .and_then(|file| file.take(LINE_START.len() as u64).read_to_end(&mut start));
    status.len() > 0 && (read.is_err() || !LINE_START.as_bytes().starts_with(&start))
}
