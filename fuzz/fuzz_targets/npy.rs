//! Any bytes as a NumPy array.
#![no_main]

mod pictures;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| pictures::read(bytes, &[(0, b"\x93NUMPY")]));
