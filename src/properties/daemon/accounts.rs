//! Users and groups, from the `/etc/passwd` and `/etc/group` of the system under the root.

use std::path::Path;

use crate::base::os::rooted;
use crate::base::{Error, Result};
use crate::formats::text_file;

/// Accounts that every Android has built in, and that its boot animation's services name.
const ANDROID: [&str; 6] = ["graphics", "audio", "media", "system", "mediadrm", "drmrpc"];

#[derive(Default)]
pub struct Accounts {
    pub(super) passwd: String,
    pub(super) group: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct User {
    pub uid: u32,
    pub gid: u32,
}

impl Accounts {
    pub fn read(root: &Path) -> Result<Self> {
        let read =
            |path| text_file::read(&rooted(root, Path::new(path))).map(Option::unwrap_or_default);
        Ok(Self { passwd: read("/etc/passwd")?, group: read("/etc/group")? })
    }

    /// A user by name or number. A number with no account has the group of the same number.
    pub fn user(&self, name: &str) -> Result<User> {
        let listed = |row: Vec<&str>| Some(User { uid: id(row[2])?, gid: id(row.get(3)?)? });
        let user = find(&self.passwd, name).and_then(listed);
        user.or(id(name).map(|uid| User { uid, gid: uid })).ok_or_else(|| unknown("user", name))
    }

    /// A group by name or number.
    pub fn group(&self, name: &str) -> Result<u32> {
        let listed = find(&self.group, name).and_then(|row| id(row[2]));
        listed.or(id(name)).ok_or_else(|| unknown("group", name))
    }
}

pub fn is_built_into_android(name: &str) -> bool {
    ANDROID.contains(&name)
}

/// The fields, three at least, of the line with this name or number.
fn find<'a>(table: &'a str, name: &str) -> Option<Vec<&'a str>> {
    let mut rows = table.lines().map(|line| line.split(':').collect::<Vec<_>>());
    rows.find(|row| row.len() >= 3 && (row[0] == name || row[2] == name))
}

/// To the kernel, the largest number means "stay who you are".
fn id(text: &str) -> Option<u32> {
    text.parse().ok().filter(|&id| id != u32::MAX)
}

fn unknown(kind: &str, name: &str) -> Error {
    Error::new(format_args!("there is no {kind} \"{name}\"")).remedy("create it, or name another")
}
