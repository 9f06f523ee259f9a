//! Lines on their way to a console, a pipe or a file, any of which may stop taking them.
//!
//! A thread does the writing, so that only that thread is held up.

use std::collections::VecDeque;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;

use super::sync::{Watched, lock};

const MOST_BYTES: usize = 256 << 10;
const STACK_BYTES: usize = 128 << 10;
/// For a line whose destination has room. Only a disk that hangs takes this long.
const PATIENCE: Duration = Duration::from_millis(250);
/// As the process ends: for a destination that has no room, and in all.
const LAST_PATIENCE: Duration = Duration::from_millis(500);
const LAST_PATIENCE_IN_ALL: Duration = Duration::from_secs(2);

/// Those that have been started.
static IN_USE: Mutex<Vec<Arc<Outbox>>> = Mutex::new(Vec::new());

pub struct Outbox {
    destination: Box<dyn AsFd + Send + Sync>,
    /// It is called on the writing thread, and may send lines itself.
    report: Box<dyn Fn(Trouble) + Send + Sync>,
    queue: Watched<Queue>,
    has_thread: OnceLock<bool>,
}

pub enum Trouble {
    /// So many lines have found the queue full. The destination takes lines again.
    Lost(usize),
    Failed(io::Error),
}

#[derive(Default)]
struct Queue {
    /// The first stays until it has been written.
    lines: VecDeque<Arc<str>>,
    bytes: usize,
    lost: usize,
    /// When the first line became the first.
    waiting_since: Option<Instant>,
}

impl Outbox {
    /// It costs nothing until it is started, which its first line does at the latest.
    pub fn new(
        destination: impl AsFd + Send + Sync + 'static,
        report: impl Fn(Trouble) + Send + Sync + 'static,
    ) -> Arc<Self> {
        let (destination, report) = (Box::new(destination), Box::new(report));
        Arc::new(Self {
            destination,
            report,
            queue: Watched::default(),
            has_thread: OnceLock::new(),
        })
    }

    /// Never waits.
    pub fn send(self: &Arc<Self>, line: &str) {
        if !self.start() {
            if self.has_room() {
                let _ = rustix::io::write(&self.destination, line.as_bytes());
            }
            return;
        }
        self.queue.update(|queue| {
            if queue.bytes > MOST_BYTES {
                queue.lost += 1;
                return;
            }
            queue.bytes += line.len();
            queue.lines.push_back(line.into());
            queue.waiting_since.get_or_insert_with(Instant::now);
        });
    }

    /// Gives a destination that has room the moment that it needs, so that whoever sees what we do
    /// next finds the line there.
    pub fn deliver(self: &Arc<Self>, line: &str) {
        self.send(line);
        if self.has_room() {
            self.wait(PATIENCE, Instant::now() + PATIENCE);
        }
    }

    /// Returns whether it has its thread. glibc starts none while a library is being loaded, so a
    /// sender that must never wait calls this before any is.
    pub fn start(self: &Arc<Self>) -> bool {
        *self.has_thread.get_or_init(|| {
            lock(&IN_USE).push(self.clone());
            let this = self.clone();
            let thread = std::thread::Builder::new().name("outbox".into()).stack_size(STACK_BYTES);
            thread.spawn(move || this.write_for_ever()).is_ok()
        })
    }

    fn write_for_ever(&self) {
        loop {
            let line = self.queue.wait_until(|queue| !queue.lines.is_empty()).lines[0].clone();
            if let Err(error) = write_all(self.destination.as_fd(), line.as_bytes()) {
                (self.report)(Trouble::Failed(error));
            }
            let take_lost = |queue: &mut Queue| match queue.lines.len() {
                1 => std::mem::take(&mut queue.lost),
                _ => 0,
            };
            if let count @ 1.. = self.queue.update_quietly(take_lost) {
                (self.report)(Trouble::Lost(count));
            }
            self.queue.update(|queue| {
                queue.lines.pop_front();
                queue.bytes -= line.len();
                queue.waiting_since = queue.lines.front().map(|_| Instant::now());
            });
        }
    }

    fn has_room(&self) -> bool {
        has_room(self.destination.as_fd())
    }

    /// Returns once all is written, one line has waited for `patience`, or the deadline has passed.
    fn wait(&self, patience: Duration, deadline: Instant) {
        while let Some(since) = self.queue.read(|queue| queue.waiting_since) {
            let left = deadline.min(since + patience).saturating_duration_since(Instant::now());
            if left.is_zero() {
                return;
            }
            drop(self.queue.wait_at_most(left, |queue| queue.lines.is_empty()));
        }
    }
}

/// For the end of the process: writes what every destination still takes.
pub fn flush_all() {
    let deadline = Instant::now() + LAST_PATIENCE_IN_ALL;
    // Twice, because the trouble of one is reported through another.
    for _ in 0..2 {
        let outboxes = lock(&IN_USE).clone();
        for outbox in outboxes {
            let patience = if outbox.has_room() { LAST_PATIENCE_IN_ALL } else { LAST_PATIENCE };
            outbox.wait(patience, deadline);
        }
    }
}

/// Whether a short write would return at once. It is one system call, so a signal handler may ask.
pub fn has_room(destination: BorrowedFd<'_>) -> bool {
    poll(&mut [PollFd::new(&destination, PollFlags::OUT)], Some(&Timespec::default())) == Ok(1)
}

/// Waits for room, also on a descriptor that does not block.
fn write_all(destination: BorrowedFd<'_>, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match rustix::io::write(destination, bytes) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(count) => bytes = &bytes[count..],
            Err(Errno::AGAIN | Errno::INTR) => {
                let _ = poll(&mut [PollFd::new(&destination, PollFlags::OUT)], None);
                // A terminal says that it has room while another program is in the middle of a write.
                std::thread::sleep(Duration::from_millis(1));
            }
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn lines_wait_in_order_for_a_full_pipe_and_the_rest_are_counted() {
        let ((reader, writer), (report, lost)) = (io::pipe().unwrap(), mpsc::channel());
        let outbox = Outbox::new(writer, move |trouble| {
            if let Trouble::Lost(count) = trouble {
                report.send(count).unwrap();
            }
        });
        let line = |number: usize| format!("{number:0999}");
        let sent = 4 * MOST_BYTES / 1000;
        for number in 0..sent {
            outbox.deliver(&(line(number) + "\n"));
        }
        let kept = sent - outbox.queue.read(|queue| queue.lost);
        assert!((MOST_BYTES / 1000..sent).contains(&kept), "{kept}");
        let received = BufReader::new(reader).lines().take(kept).map(Result::unwrap);
        assert!(received.eq((0..kept).map(line)));
        assert_eq!(lost.recv(), Ok(sent - kept));
    }
}
