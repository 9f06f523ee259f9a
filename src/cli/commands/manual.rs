//! `bootplay manual`.

use std::fs;
use std::path::{Path, PathBuf};

use clap_complete::Shell;

use crate::base::{Context, Result};

/// Where each shell looks, below a `share` folder.
const COMPLETIONS: [(Shell, &str, &str); 3] = [
    (Shell::Bash, "bash-completion/completions", "bootplay"),
    (Shell::Zsh, "zsh/vendor-completions", "_bootplay"),
    (Shell::Fish, "fish/vendor_completions.d", "bootplay.fish"),
];

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  bootplay manual --out ~/.local/share")]
pub struct Args {
    /// The share folder to put man/ and the folders of bash, zsh and fish in
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

pub fn run(args: &Args, mut definition: clap::Command) -> Result<()> {
    write_in(&args.out.join("man/man1"), |pages| {
        clap_mangen::generate_to(definition.clone(), pages)
    })?;
    for (shell, folder, name) in COMPLETIONS {
        // By way of memory, because the generator panics when it cannot write.
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut definition, "bootplay", &mut script);
        write_in(&args.out.join(folder), |folder| fs::write(folder.join(name), script))?;
    }
    Ok(())
}

fn write_in(folder: &Path, write: impl FnOnce(&Path) -> std::io::Result<()>) -> Result<()> {
    let outcome = fs::create_dir_all(folder).and_then(|()| write(folder));
    outcome.context("cannot write here").map_err(|error| error.in_file(folder.display()))
}
