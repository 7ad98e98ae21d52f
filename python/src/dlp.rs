//! `dlp`.

use pyo3::prelude::*;

use crate::caller::run;
use crate::keywords::{Words, parse};
use crate::messages::Outcome;
use crate::threads::refuse_fork;

/// The report as JSON.
#[pyfunction]
pub fn dlp(py: Python, words: Words) -> Outcome<String> {
    refuse_fork()?;
    run(py, move |_| Ok(parse!(Dlp, words)?.0.act()?.0.to_string()))
}
