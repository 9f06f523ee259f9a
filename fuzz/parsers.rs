//! Feeds each input to the `desc.txt`, `trim.txt`, `videodesc.txt` and PKM parsers and the archive
//! loader. `fuzz/run` starts it.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bootplay::fuzzing::exercise(bytes));
