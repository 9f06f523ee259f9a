//! Runs a command so that vkms and visl look like other hardware to it.
//!
//! The command takes over this process, and a child traces it. So its process id, its signals and
//! its exit status are the ones that the caller knows. What is refused, and each modeset, is told
//! on standard error.

#[path = "../card.rs"]
mod card;

mod call;
mod commit;
mod filter;
mod ioctl;
mod quirks;
mod tracer;

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;

use clap::Parser;

#[derive(Parser)]
struct Args {
    #[command(flatten)]
    quirks: quirks::Flags,
    #[arg(required = true, trailing_var_arg = true)]
    command: Vec<String>,
}

fn main() -> io::Result<()> {
    let Args { quirks, command } = Args::parse();
    let watch_opens = quirks.decoders.is_some();
    let newest_call = if quirks.linux_4_19 { libc::SYS_rseq as u32 } else { u32::MAX };
    tracer::start(quirks.into_quirks())?;
    filter::install(watch_opens, newest_call)?;
    Err(Command::new(&command[0]).args(&command[1..]).exec())
}

/// In one write, so that the command's own messages do not break into it.
fn tell(message: &str) {
    let _ = io::Write::write_all(&mut io::stderr(), format!("stand-in: {message}\n").as_bytes());
}
