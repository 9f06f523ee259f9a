//! GStreamer plugins with the habits of decoders that no kernel driver can stand in for. They decode
//! nothing, and paint the test card. GStreamer picks the plugin by the name that the file is given.

#[path = "../../test_card.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod test_card;

mod brittle;
mod crash;
mod decoder;
mod fussy;
mod heap;
mod mpp;
mod va;
mod vaapi;
