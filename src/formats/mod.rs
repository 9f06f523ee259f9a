//! Reads files, however they were saved. It knows nothing of GStreamer, displays, threads or clocks.

pub mod animation;
pub mod blob;
pub mod bytes;
pub mod ebml;
pub mod image;
pub mod integrity;
pub mod kind;
pub mod matroska;
pub mod mp4;
pub mod text_file;
