//! `pulseframe._native`, the compiled part of the Python package.
//!
//! The package's Python files check the user's arguments, and turn keywords into the `words` of a
//! command line. Here those are read by the command's own definitions, and the job is run.
//! `pulseframe/_native.pyi` has the types of the functions.

mod borrowed;
mod calibrate;
mod caller;
mod collected;
mod dlp;
mod encode;
mod input;
mod keywords;
mod mask;
mod messages;
mod pipeline;
mod play;
mod quality;
mod stream;
mod threads;

use pulseframe::cli;
use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: cli::Allocator = cli::Allocator;

#[pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::{
        calibrate::calibrate,
        dlp::dlp,
        encode::{Encoder, encode, encode_to_file},
        keywords::{check, keywords},
        mask::mask,
        play::{Display, Prepared, play},
        quality::{planes_to_view, score, sweep, to_light, view, view_to_file},
        run_command,
        stream::{Batch, Batches, copy, info, read, survey, write},
    };

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python's name for it")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}

/// Runs the command, and ends the process with its status.
#[pyfunction]
fn run_command(py: Python, arguments: Vec<std::ffi::OsString>) {
    // Unlike a return to Python, this flushes Rust's standard output.
    py.detach(|| std::process::exit(cli::main(arguments).into()))
}
