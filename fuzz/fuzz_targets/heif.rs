//! Any bytes as the container of a HEIC or AVIF picture.
#![no_main]

mod pictures;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| pictures::read(bytes, &[(4, b"ftyp")]));
