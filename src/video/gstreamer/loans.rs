//! The buffers that a pipeline has lent to frames which are shown uncopied.

use std::sync::{Arc, Mutex, Weak};

use crate::base::lock;

type Slot = Mutex<Option<gst::Buffer>>;

#[derive(Default)]
pub struct Loans(Mutex<Vec<Weak<Slot>>>);

/// While it holds the buffer, the pipeline does not write to it.
pub struct Loan {
    _buffer: Arc<Slot>,
}

impl Loans {
    pub fn lend(&self, buffer: &gst::Buffer) -> Loan {
        let slot = Arc::new(Mutex::new(Some(buffer.clone())));
        let mut loans = lock(&self.0);
        loans.retain(|loan| loan.strong_count() > 0);
        loans.push(Arc::downgrade(&slot));
        Loan { _buffer: slot }
    }

    /// For a pipeline that has stopped. A picture that is still on screen would keep GStreamer's
    /// pool alive, with all its memory and with the decoder's device open.
    pub fn end(&self) {
        let loans = std::mem::take(&mut *lock(&self.0));
        for slot in loans.iter().filter_map(Weak::upgrade) {
            *lock(&slot) = None;
        }
    }
}
