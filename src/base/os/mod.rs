//! Files, devices and services of the system.

mod desktop;
mod devices;
#[cfg(feature = "gl")]
pub mod egl;
pub mod file;
pub mod gpu;
mod held_folder;
pub mod notify;
pub mod peer;
mod root;
mod runtime;
pub mod signal_stack;
pub mod signals;
pub mod socket;
pub mod vt;

pub use self::desktop::is_on_desktop;
pub use self::devices::Devices;
pub use self::held_folder::HeldFolder;
pub use self::root::{follow_links, leaves_root, rooted};
pub use self::runtime::{
    Beacon, LockWatch, OpenError, PlayerLock, Runtime, Sighting, Watch, ending,
};
