//! Any bytes as an animated PNG or WebP.
#![no_main]

mod pictures;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| pictures::read(bytes, &[(0, b"\x89PNG"), (8, b"WEBP")]));
