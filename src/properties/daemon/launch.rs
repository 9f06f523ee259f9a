//! Starts the process of a service.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use rustix::process::{Gid, Signal, Uid};
use rustix::thread::{set_thread_gid, set_thread_groups, set_thread_uid};

use super::rc::Service;
use crate::base::os::rooted;
use crate::base::{Error, Result};

pub struct Launcher {
    pub root: PathBuf,
    pub runtime_dir: PathBuf,
}

impl Launcher {
    /// The child leads a process group of its own. No shell sees its arguments.
    pub fn launch(&self, service: &Service, extra: &[String]) -> Result<Child> {
        let mut command = Command::new(self.program(&service.program));
        command.arg0(&service.program).args(&service.arguments).args(extra);
        command.env("BOOTPLAY_ROOT", &self.root).env("BOOTPLAY_RUNTIME_DIR", &self.runtime_dir);
        command.env_remove("NOTIFY_SOCKET").stdin(Stdio::null()).process_group(0);
        let identity = Identity::of(service);
        let prepare = move || {
            identity.iter().try_for_each(Identity::assume)?;
            // After the change of identity, which resets it. No service outlives a killed daemon.
            Ok(rustix::process::set_parent_process_death_signal(Some(Signal::TERM))?)
        };
        // SAFETY: between fork and exec, `prepare` makes system calls and nothing else.
        let child = unsafe { command.pre_exec(prepare) }.spawn().map_err(|error| {
            Error::new(format_args!("cannot start {}: {error}", service.name))
                .in_file(service.program.display())
                .remedy("check the program's path, and that propd may take the service's user")
        })?;
        for path in service.writepid.iter().map(|path| rooted(&self.root, path)) {
            if let Err(error) = write_pid(&path, &child) {
                log::warn!("{}: cannot write the pid of {}: {error}", path.display(), service.name);
            }
        }
        Ok(child)
    }

    /// Where there is no `/system/bin/bootanimation`, this binary answers to that name.
    fn program(&self, written: &Path) -> PathBuf {
        let path = rooted(&self.root, written);
        let is_ours = path.ends_with("bootanimation") && !path.exists();
        std::env::current_exe().ok().filter(|_| is_ours).unwrap_or(path)
    }
}

struct Identity {
    uid: Uid,
    gid: Gid,
    supplementary: Vec<Gid>,
}

impl Identity {
    /// `None` if the service is to stay what the daemon is.
    fn of(service: &Service) -> Option<Self> {
        let own = (rustix::process::geteuid(), rustix::process::getegid());
        let mut groups = service.groups.iter().copied().map(Gid::from_raw);
        let gid = groups.next().or(service.user.map(|user| Gid::from_raw(user.gid)))?;
        let uid = service.user.map_or(own.0, |user| Uid::from_raw(user.uid));
        let supplementary: Vec<_> = groups.collect();
        ((uid, gid) != own || !supplementary.is_empty()).then_some(Self { uid, gid, supplementary })
    }

    /// For a process with one thread. The user goes last, as that gives up the right to the rest.
    fn assume(&self) -> rustix::io::Result<()> {
        set_thread_groups(&self.supplementary)?;
        set_thread_gid(self.gid)?;
        set_thread_uid(self.uid)
    }
}

fn write_pid(path: &Path, child: &Child) -> io::Result<()> {
    let mut options = OpenOptions::new();
    options.write(true).create(true).truncate(true).mode(0o644);
    let mut file = options.custom_flags(libc::O_NONBLOCK | libc::O_NOFOLLOW).open(path)?;
    file.write_all(child.id().to_string().as_bytes())
}
