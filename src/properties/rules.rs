//! What may be set, and Android's reasons for refusing.

use crate::base::Error;

pub const MAX_NAME_BYTES: usize = 255;
pub const MAX_VALUE_BYTES: usize = 91;
/// The most that the socket carries, and so the longest value of an `ro.*` property.
pub const MAX_STRING_BYTES: usize = 0xffff;

/// A name and a value that obey the rules. Such a name is also safe as a file name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Property<'a> {
    pub name: &'a str,
    pub value: &'a str,
}

/// Why a request failed, numbered as on Android's socket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    NoCommand = 0x04,
    BadBody = 0x08,
    ReadOnly = 0x0b,
    BadName = 0x10,
    BadValue = 0x14,
    NotPermitted = 0x18,
    UnknownCommand = 0x1b,
    ControlFailed = 0x20,
    NotStored = 0x24,
}

/// A failure, both for a program and for a person.
#[derive(Debug)]
pub struct Refusal {
    pub status: Status,
    pub error: Error,
}

impl<'a> Property<'a> {
    pub fn new(name: &'a [u8], value: &'a [u8]) -> Result<Self, Refusal> {
        let Some(name) = str::from_utf8(name).ok().filter(|name| is_name(name)) else {
            let shown = String::from_utf8_lossy(&name[..name.len().min(MAX_NAME_BYTES)]);
            return Err(Status::BadName.refusing(&format!("\"{shown}\"")));
        };
        let limit = if is_unbounded(name) { MAX_STRING_BYTES } else { MAX_VALUE_BYTES };
        match str::from_utf8(value) {
            Ok(value) if value.len() <= limit && !value.contains('\0') => Ok(Self { name, value }),
            _ => Err(Status::BadValue.refusing(name)),
        }
    }

    /// What follows `ctl.`, if this is a command rather than a value to keep.
    pub fn command(self) -> Option<&'a str> {
        self.name.strip_prefix("ctl.")
    }
}

pub fn is_name(name: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_-@:".contains(&byte);
    name.len() <= MAX_NAME_BYTES
        && name.split('.').all(|word| !word.is_empty() && word.bytes().all(allowed))
}

pub fn is_read_only(name: &str) -> bool {
    name.starts_with("ro.")
}

/// A command is not stored, so its arguments need not fit the store.
fn is_unbounded(name: &str) -> bool {
    is_read_only(name) || name.starts_with("ctl.")
}

pub fn is_persistent(name: &str) -> bool {
    name.starts_with("persist.")
}

impl Status {
    pub fn from_code(code: u32) -> Option<Self> {
        use Status::*;
        let all = [
            NoCommand,
            BadBody,
            ReadOnly,
            BadName,
            BadValue,
            NotPermitted,
            UnknownCommand,
            ControlFailed,
            NotStored,
        ];
        all.into_iter().find(|&status| status as u32 == code)
    }

    pub fn because(self, error: Error) -> Refusal {
        Refusal { status: self, error }
    }

    /// A refusal to set `name`, in the words that the status alone allows.
    pub fn refusing(self, name: &str) -> Refusal {
        let (cause, remedy) = match self {
            Self::NoCommand | Self::BadBody => ("the request did not arrive whole", "try again"),
            Self::UnknownCommand => ("the request is of an unknown kind", "use protocol 1 or 2"),
            Self::ReadOnly => ("it is set already", "an ro.* property can be set only once"),
            Self::BadName => (
                "that is not a property's name",
                "use up to 255 letters, digits and _ - @ : with single dots between them",
            ),
            Self::BadValue if is_unbounded(name) => {
                ("the value is too long, or not text", "use up to 65,535 bytes of UTF-8")
            }
            Self::BadValue => ("the value is too long, or not text", "use up to 91 bytes of UTF-8"),
            Self::NotPermitted => ("not permitted", "run this as root, or in propd's --group"),
            Self::ControlFailed => (
                "the service is unknown or cannot start, or this user may not control it",
                "propd's log says which",
            ),
            Self::NotStored => ("it could not be stored", "propd's log says why"),
        };
        self.because(Error::new(format_args!("cannot set {name}: {cause}")).remedy(remedy))
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        refusal.error
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn status(name: &str, value: &[u8]) -> Option<Status> {
        Property::new(name.as_bytes(), value).err().map(|refusal| refusal.status)
    }

    #[test]
    fn no_name_can_leave_the_store_or_hide_in_it() {
        for name in ["", ".", "..", "../a", "a/b", "/a", ".a", "a.", "a..b", "a b", "é", "a\0"] {
            assert_eq!(status(name, b"1"), Some(Status::BadName), "{name:?}");
        }
        assert_eq!(status(&"a".repeat(256), b"1"), Some(Status::BadName));
        assert_eq!(status(&"a".repeat(255), b"1"), None);
        assert_eq!(status("vendor.hal@1.0-x_y:z", b""), None);
    }

    #[test]
    fn values_are_short_text_unless_read_only() {
        assert_eq!(status("a", &[b'x'; 91]), None);
        assert_eq!(status("ro.a", &[b'x'; 5000]), None);
        for value in [&[b'x'; 92][..], b"\xff", b"a\0b"] {
            assert_eq!(status("a", value), Some(Status::BadValue));
        }
    }
}
