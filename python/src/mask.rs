//! `mask`.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::PathBuf;

use pulseframe::job::output::Output;
use pulseframe::mask::Mask;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::caller::run;
use crate::keywords::{Words, parse};
use crate::messages::{Outcome, Warning, panicked};

/// The thresholds as `u16`, the height and the width.
#[pyfunction]
pub fn mask(
    py: Python,
    words: Words,
    output: Option<PathBuf>,
    force: bool,
) -> Outcome<(Bound<PyByteArray>, usize, usize)> {
    let mask = run(py, move |caller| {
        let (args, threads) = parse!(Mask, words)?;
        let output = output.map(|path| Output::create(&path, force)).transpose()?;
        let mask = threads.install(|| match args.annealer(|note| caller.warn(Warning::note(note)))? {
            None => Mask::void(args.size, args.seed),
            Some(annealer) => {
                // Unwinding is the only way out of the annealer.
                let run = || annealer.run(|_| caller.check().unwrap_or_else(|_| resume_unwind(Box::new(()))));
                catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|panic| caller.check().and(Err(panicked(&*panic))))
            }
        })?;
        if let Some(mut output) = output {
            caller.check().and_then(|()| mask.save(&mut output)).and_then(|()| output.commit())?;
        }
        Ok(mask)
    })?;
    Ok((PyByteArray::new(py, bytemuck::cast_slice(mask.thresholds())), mask.height(), mask.width()))
}
