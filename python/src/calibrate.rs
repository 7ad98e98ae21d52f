//! `calibrate_patterns` and `calibrate_fit`.

use pulseframe::cli::binding::Calibrate;
use pyo3::prelude::*;
use serde_json::json;

use crate::caller::run;
use crate::keywords::{Words, parse};
use crate::messages::Outcome;

/// The names of the patterns, or what the fit found, as JSON.
#[pyfunction]
pub fn calibrate(py: Python, words: Words) -> Outcome<String> {
    run(py, move |caller| {
        let (args, threads) = parse!(Calibrate, words)?;
        threads.install(|| match args.command {
            Calibrate::Patterns(args) => Ok(json!(args.job().run(&caller.observer())?).to_string()),
            Calibrate::Fit(args) => Ok(args.job().run(&caller.observer())?.json.to_string()),
        })
    })
}
