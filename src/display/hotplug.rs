//! Hears of displays that come and go from the kernel itself, so it needs no udev.

use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use rustix::fs::inotify::{self, CreateFlags, WatchFlags};
use rustix::io::Errno;
use rustix::net::{AddressFamily, SocketFlags, SocketType, netlink};

use crate::base::Readable;

/// Either source may be unavailable, as in a container.
pub struct Hotplug {
    uevents: Option<OwnedFd>,
    /// For what has no uevent: a node that is made or given its owner later, and a connector that
    /// is forced on through sysfs.
    files: Option<OwnedFd>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum News {
    /// Something may have changed, and the kernel knows what.
    Device,
    /// A cable has been plugged or pulled, and only a probe tells which.
    Cable,
}

impl Hotplug {
    pub fn listen() -> Self {
        let files = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok();
        let hotplug = Self { uevents: uevent_socket().ok(), files };
        hotplug.watch_files();
        hotplug
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.uevents.iter().chain(&self.files).map(AsFd::as_fd)
    }

    /// What has happened since the last call.
    pub fn news(&self, readable: &Readable) -> Option<News> {
        self.fds().find(|fd| readable.has(*fd))?;
        let of_files = self.files.as_ref().is_some_and(has_display_file).then_some(News::Device);
        let news = self.uevents.as_ref().and_then(read_uevents).max(of_files);
        news.inspect(|_| self.watch_files())
    }

    /// What does not exist yet is watched after the news of its arrival.
    fn watch_files(&self) {
        let Some(files) = &self.files else { return };
        for folder in ["/dev", "/dev/dri"] {
            let _ = inotify::add_watch(files, folder, WatchFlags::CREATE | WatchFlags::ATTRIB);
        }
        for entry in std::fs::read_dir("/sys/class/drm").into_iter().flatten().flatten() {
            let _ = inotify::add_watch(files, entry.path().join("status"), WatchFlags::CLOSE_WRITE);
        }
    }
}

fn uevent_socket() -> rustix::io::Result<OwnedFd> {
    const KERNEL_GROUP: u32 = 1;
    let (flags, protocol) = (SocketFlags::CLOEXEC | SocketFlags::NONBLOCK, netlink::KOBJECT_UEVENT);
    let socket =
        rustix::net::socket_with(AddressFamily::NETLINK, SocketType::DGRAM, flags, Some(protocol))?;
    rustix::net::bind(&socket, &netlink::SocketAddrNetlink::new(0, KERNEL_GROUP))?;
    Ok(socket)
}

fn read_uevents(socket: &OwnedFd) -> Option<News> {
    let news_in = |field: &[u8]| match field {
        b"SUBSYSTEM=drm" | b"SUBSYSTEM=graphics" => Some(News::Device),
        b"HOTPLUG=1" => Some(News::Cable),
        _ => None,
    };
    let (mut message, mut news) = ([0; 4096], None);
    loop {
        news = news.max(match rustix::io::read(socket, &mut message) {
            Ok(length) => message[..length].split(|byte| *byte == 0).filter_map(news_in).max(),
            // A boot's flood of events has overflowed the queue, and ours may be among the lost.
            Err(Errno::NOBUFS) => Some(News::Cable),
            Err(_) => return news,
        });
    }
}

fn has_display_file(files: &OwnedFd) -> bool {
    let is_display =
        |name: &[u8]| ["dri", "card", "fb"].iter().any(|it| name.starts_with(it.as_bytes()));
    let (mut buffer, mut is_found) = ([MaybeUninit::uninit(); 4096], false);
    let mut events = inotify::Reader::new(files, &mut buffer);
    while let Ok(event) = events.next() {
        is_found |= event.file_name().is_none_or(|name| is_display(name.to_bytes()));
    }
    is_found
}
