//! Keeps software GL from drawing while GStreamer uploads.

use std::sync::{Mutex, mpsc};
use std::time::Duration;

use gst_gl::GLContext;
use gst_gl::prelude::*;

use crate::sync::{self, lock};

/// The context that has made the latest frame.
pub static PRODUCER: Mutex<Option<gst::glib::WeakRef<GLContext>>> = Mutex::new(None);

/// Keeps GStreamer's GL thread idle until the result is dropped. A stuck one is not waited for.
pub fn pause_uploads() -> Option<impl Sized> {
    const PATIENCE: Duration = Duration::from_millis(250);
    let producer = lock(&PRODUCER).as_ref()?.upgrade()?;
    let ((paused, has_paused), (resume, resumed)) = (mpsc::channel(), mpsc::channel::<()>());
    let idle = move |_: &GLContext| {
        let _ = paused.send(());
        let _ = resumed.recv();
    };
    sync::spawn("gl-pause", move || producer.thread_add(idle)).ok()?;
    has_paused.recv_timeout(PATIENCE).ok().map(|()| resume)
}
