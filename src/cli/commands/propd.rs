//! `bootplay propd`.

use std::path::PathBuf;

use crate::base::Result;
use crate::base::os::{Runtime, notify};
use crate::config::Places;
use crate::properties::daemon::{Accounts, Server, rc};

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  bootplay propd --socket /dev/socket/property_service --rc bootanim.rc &
  bootplay setprop ctl.start bootanim")]
pub struct Args {
    /// Where to listen [default: property_service in the runtime folder]
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,
    /// Also publish the properties in DIR, as the shared memory that Android's programs read;
    /// they look in /dev/__properties__
    #[arg(long, value_name = "DIR")]
    area: Option<PathBuf>,
    /// A file of services in the language of Android's init; may be repeated
    #[arg(long, value_name = "FILE")]
    rc: Vec<PathBuf>,
    /// Let this group set properties and control services, besides root and the daemon's own user
    #[arg(long, value_name = "NAME|GID")]
    group: Option<String>,
}

pub fn run(args: &Args, places: &Places) -> Result<()> {
    let accounts = Accounts::read(&places.root)?;
    let group = args.group.as_deref().map(|name| accounts.group(name)).transpose()?;
    let services = rc::read(&args.rc, &accounts)?;
    let runtime = Runtime::open(places.runtime_dir.as_deref())?;
    let (socket, area) = (args.socket.as_deref(), args.area.as_deref());
    let server = Server::start(&places.root, &runtime, socket, area, group, services)?;
    notify::ready();
    server.run()
}
