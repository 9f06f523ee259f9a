//! What has crashed, and is not tried again.

use std::fmt;
use std::fs;
use std::path::Path;
use std::sync::{LazyLock, Mutex};

use super::notes::{self, Keeper, Note, Topic};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::memory;
use crate::base::os::file;
use crate::base::sync::lock;

/// In the runtime folder. It has the id of a boot, and then a line for each culprit.
const FILE: &str = "crashed";
const LARGEST_FILE: u64 = 4096;

static BARRED: Mutex<Vec<Culprit>> = Mutex::new(Vec::new());
static KEEPER: LazyLock<Keeper> = LazyLock::new(Keeper::default);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Culprit {
    /// One of GStreamer's by the name of its factory, or a whole plugin by the name of its file.
    Element(String),
    Gl,
    /// The sound card's libraries, or the decoder of a sound file.
    Sound,
    /// For lack of a better one.
    Media(String),
}

impl Culprit {
    fn to_line(&self) -> String {
        match self {
            Self::Element(name) => format!("element {name}"),
            Self::Gl => "driver gl".to_owned(),
            Self::Sound => "driver sound".to_owned(),
            Self::Media(name) => format!("media {name}"),
        }
    }

    fn from_line(line: &str) -> Option<Self> {
        match line.split_once(' ')? {
            ("element", name) => Some(Self::Element(name.to_owned())),
            ("driver", "gl") => Some(Self::Gl),
            ("driver", "sound") => Some(Self::Sound),
            ("media", name) => Some(Self::Media(name.to_owned())),
            _ => None,
        }
    }
}

impl fmt::Display for Culprit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Element(name) | Self::Media(name) => name,
            Self::Gl => "the GL driver",
            Self::Sound => "the sound",
        })
    }
}

/// A program that could not outlive another crash loads no driver at all.
pub fn is_barred(culprit: &Culprit) -> bool {
    lock(&BARRED).contains(culprit)
        || (super::is_last_chance() && matches!(culprit, Culprit::Gl | Culprit::Sound))
}

pub fn barred_elements() -> Vec<String> {
    let name = |culprit: &Culprit| match culprit {
        Culprit::Element(name) => Some(name.clone()),
        _ => None,
    };
    lock(&BARRED).iter().filter_map(name).collect()
}

/// For whatever cannot do without it.
pub fn require_not_barred(culprit: &Culprit) -> Result<()> {
    if !is_barred(culprit) {
        return Ok(());
    }
    let cause = match culprit {
        Culprit::Media(_) => "it is not played again, after a crash".to_owned(),
        needed => format!("it needs {needed}, which has crashed"),
    };
    Err(Error::new(cause).remedy("see the warning about that crash").of_kind(ErrorKind::Barred))
}

pub(super) fn add(culprit: Culprit) {
    let mut barred = lock(&BARRED);
    if !barred.contains(&culprit) {
        barred.push(culprit);
    }
    KEEPER.keep(barred.iter().map(|culprit| Note::on(Topic::Barred).bytes(culprit.to_line())));
}

pub(super) fn recall_earlier() {
    for note in notes::recall(Topic::Barred) {
        Culprit::from_line(&note.text()).into_iter().for_each(add);
    }
}

/// Bars what has crashed an earlier player of this boot, and tells later ones what has crashed us.
/// Media is left out, because an update may replace it. Under a cap on memory anything may crash.
pub fn share_within_boot(runtime_folder: &Path) {
    let path = runtime_folder.join(FILE);
    let listed = read(&path).unwrap_or_default();
    for culprit in listed.iter().filter(|culprit| !is_barred(culprit)) {
        let cause = format!("{culprit} is not used, as it has crashed earlier in this boot");
        log::warn!(
            "{}",
            Error::new(cause).in_file(path.display()).remedy("remove this file to try it again")
        );
        add(culprit.clone());
    }
    let mut lasting = lock(&BARRED).clone();
    lasting.retain(|culprit| !matches!(culprit, Culprit::Media(_)));
    if lasting.len() > listed.len() && !memory::is_capped() {
        let lines = String::from_iter(lasting.iter().map(|culprit| culprit.to_line() + "\n"));
        if let Err(error) = fs::write(&path, format!("{}\n{lines}", boot_id())) {
            log::debug!("{}: {error}", path.display());
        }
    }
}

fn read(path: &Path) -> Option<Vec<Culprit>> {
    let bytes = file::read_up_to(file::open(path).ok()?, LARGEST_FILE).ok()??;
    let (boot, lines) = str::from_utf8(&bytes).ok()?.split_once('\n')?;
    (boot == boot_id()).then(|| lines.lines().filter_map(Culprit::from_line).collect())
}

/// The runtime folder may be on a disk.
fn boot_id() -> String {
    fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default().trim().to_owned()
}
