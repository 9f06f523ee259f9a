//! `bootplay setprop` and `bootplay getprop`.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use crate::base::os::{OpenError, Runtime};
use crate::base::{Printable, Result};
use crate::config::Places;
use crate::properties::{Properties, Property};

#[derive(clap::Args)]
#[command(after_help = "\
An ro.* property can be set only once, and cannot be cleared. A persist.* one outlasts a reboot.
A ctl.* one is a command to propd, which has to be running.

Examples:
  bootplay setprop service.bootanim.progress 60
  bootplay setprop persist.sys.bootanim.play_sound 0")]
pub struct SetArgs {
    /// Up to 255 letters, digits and any of _ - @ : with single dots between them
    name: OsString,
    /// Up to 91 bytes of UTF-8, or 65,535 for ro.* and ctl.*; empty to clear the property
    #[arg(allow_hyphen_values = true)]
    value: OsString,
}

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  bootplay getprop init.svc.bootanim stopped")]
pub struct GetArgs {
    /// The property to print; without it, all are listed
    name: Option<String>,
    /// What to print if the property is not set
    #[arg(allow_hyphen_values = true)]
    default: Option<String>,
    /// Also read the shared memory of Android's init in DIR [default: the player's setting]
    #[arg(long, value_name = "DIR")]
    property_area: Option<PathBuf>,
}

pub fn set(args: &SetArgs, places: &Places) -> Result<()> {
    let Property { name, value } = Property::new(args.name.as_bytes(), args.value.as_bytes())?;
    let runtime = Runtime::open(places.runtime_dir.as_deref())?;
    Properties::new(&places.root, Some(&runtime)).set(name, value)
}

pub fn get(args: &GetArgs, places: &Places) -> Result<()> {
    let runtime = match Runtime::open(places.runtime_dir.as_deref()) {
        Ok(runtime) => Some(runtime),
        // With no store, the defaults and the persistent values are all that there is.
        Err(OpenError::Unavailable(_)) => None,
        Err(OpenError::Unsafe(error)) => return Err(error),
    };
    let area = args.property_area.as_deref().or(places.property_area.as_deref());
    let properties = Properties::new(&places.root, runtime.as_ref()).with_area(area);
    let text = match &args.name {
        Some(name) => properties.get(name).or(args.default.clone()).unwrap_or_default() + "\n",
        None => {
            let line = |(name, value): (_, String)| format!("[{name}]: [{}]\n", Printable(&value));
            properties.all().into_iter().map(line).collect()
        }
    };
    super::print(&text)
}
