//! Feeds each input to the parsers of Plymouth's socket, psplash's pipe, systemd's requests for a
//! password and the keyboard. `fuzz/run` starts it.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bootplay::protocol_fuzzing::exercise(bytes));
