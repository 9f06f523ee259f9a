//! Keeps a decoder's DMA-BUFs from GL in software, which takes any of them and then crashes.

use std::ffi::{CStr, c_char};

use gst_gl::GLContext;
use gst_gl::prelude::*;

use crate::base::os::gpu;
use crate::video::gstreamer::dma_memory;

pub fn is_software(context: &GLContext) -> bool {
    type GetString = unsafe extern "system" fn(u32) -> *const c_char;
    let mut is_software = false;
    context.thread_add(|context| {
        let address = std::ptr::with_exposed_provenance::<()>(context.proc_address("glGetString"));
        // SAFETY: the function has this signature, and its context is current on this thread. It
        // gives null, or a string that lives as long as the context.
        let renderer = unsafe {
            let get_string = std::mem::transmute::<*const (), Option<GetString>>(address);
            get_string.and_then(|get| get(glow::RENDERER).as_ref()).map(|name| CStr::from_ptr(name))
        };
        is_software = renderer.is_some_and(|name| gpu::is_software(&name.to_string_lossy()));
    });
    is_software
}

/// For the answer of a `glupload`, so that no decoder settles on a format that only a GPU reads.
pub fn offer_no_dma_bufs(query: &mut gst::query::Caps) {
    let Some(answer) = query.result_owned().filter(|caps| !caps.is_any()) else { return };
    let mut rest = gst::Caps::new_empty();
    for (fields, features) in answer.iter_with_features() {
        if !features.contains("memory:DMABuf") {
            rest.make_mut().append_structure_full(fields.to_owned(), Some(features.to_owned()));
        }
    }
    query.set_result(&rest);
}

/// Decoders give DMA-BUFs under plain caps too. If there is no memory for a copy, it is refused.
pub fn copy_to_memory(buffer: &mut gst::Buffer) -> Result<(), gst::FlowError> {
    if dma_memory::is_dma_buf(buffer) {
        *buffer = buffer.copy_deep().map_err(|_| gst::FlowError::Error)?;
    }
    Ok(())
}
