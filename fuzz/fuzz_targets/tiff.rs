//! Any bytes as a TIFF stack.
#![no_main]

mod pictures;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| pictures::read(bytes, &[(0, b"II"), (0, b"MM")]));
