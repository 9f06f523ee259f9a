//! The pipeline behind a [`VideoDecoder`](super::VideoDecoder).

mod allocator;
mod alpha;
mod autoplug;
mod caps;
mod colour;
mod decoders;
mod demuxed;
mod dma_buf;
mod dma_memory;
mod elements;
mod frame;
// The one switch for the `gl-elements` feature.
#[cfg_attr(not(feature = "gl-elements"), path = "no_gl.rs")]
mod gl;
mod hardware_watch;
mod images;
mod libav_log;
mod limits;
mod loader;
mod loans;
mod matroska;
mod mp4;
mod mp4_index;
mod mp4_track;
mod negotiate;
mod outlets;
mod pass;
mod picture_sink;
mod pipeline;
mod promises;
mod relay;
mod resampler;
mod sink_pad;
mod sinks;
mod small_decoder;
#[cfg(feature = "audio")]
mod sound_decoder;
mod source;
mod steering;
mod stop;
mod stream_colours;
mod suspects;
#[cfg(test)]
mod tests;
mod threads;
mod tracks;

pub use self::loader::init;
pub use self::pipeline::decode;
