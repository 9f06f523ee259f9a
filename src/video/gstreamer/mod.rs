//! The pipeline behind a [`VideoDecoder`](super::VideoDecoder).

mod autoplug;
mod caps;
mod colour;
mod decoders;
mod demuxed;
mod dma_buf;
mod elements;
mod frame;
mod loader;
mod mp4;
mod negotiate;
mod pipeline;
mod sink_pad;
mod sinks;
#[cfg(feature = "audio")]
mod sound_decoder;
mod source;
mod stop;
#[cfg(test)]
mod tests;

pub use self::loader::init;
pub use self::pipeline::decode;
