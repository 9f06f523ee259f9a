//! Who is at the other end of a Unix socket.

use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;

pub struct Credentials {
    /// 0 for a process outside our pid namespace.
    pub pid: u32,
    pub uid: u32,
    pub gid: u32,
}

pub fn credentials(stream: &UnixStream) -> io::Result<Credentials> {
    match ids(stream, libc::SO_PEERCRED, 3)?[..] {
        [pid, uid, gid] => Ok(Credentials { pid, uid, gid }),
        _ => Err(io::ErrorKind::InvalidData.into()),
    }
}

pub fn supplementary_groups(stream: &UnixStream) -> Vec<u32> {
    ids(stream, libc::SO_PEERGROUPS, 1024).unwrap_or_default()
}

pub fn is_root(stream: &UnixStream) -> bool {
    credentials(stream).is_ok_and(|peer| peer.uid == 0)
}

/// Reads a socket option made of up to `capacity` ids. rustix lacks `SO_PEERGROUPS`, and its
/// `SO_PEERCRED` cannot hold a pid of 0.
fn ids(stream: &UnixStream, option: libc::c_int, capacity: usize) -> io::Result<Vec<u32>> {
    let mut ids = vec![0u32; capacity];
    let mut length = size_of_val(&ids[..]) as libc::socklen_t;
    let (socket, buffer) = (stream.as_raw_fd(), ids.as_mut_ptr().cast());
    // SAFETY: the kernel writes at most `length` bytes, which is the size of `ids`.
    if unsafe { libc::getsockopt(socket, libc::SOL_SOCKET, option, buffer, &mut length) } != 0 {
        return Err(io::Error::last_os_error());
    }
    ids.truncate(length as usize / size_of::<u32>());
    Ok(ids)
}
