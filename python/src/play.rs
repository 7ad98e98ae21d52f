//! `play`.

use pulseframe::cli::binding::describe_play;
use pyo3::prelude::*;

use crate::borrowed::Numbers;
use crate::caller::{Kind, run_as};
use crate::input::{Frames, put_mask_in};
use crate::keywords::{Words, parse};
use crate::messages::Outcome;
use crate::threads::refuse_fork;

/// The report as JSON. A `live` iterator sets its own pace, and any other waits for the panel.
#[pyfunction]
pub fn play(py: Python, words: Words, frames: Frames, mask: Option<Numbers>) -> Outcome<String> {
    refuse_fork()?;
    let (args, _) = parse!(Play, words)?;
    let kind = if args.to.kind.needs_desktop { Kind::Screen } else { Kind::Panel };
    run_as(py, kind, move |caller| {
        let (mut play, observer) = (args.job()?, caller.observer());
        play.no_drop |= !play.live && matches!(frames, Frames::Each(..));
        put_mask_in(&mut play.recipe, mask)?;
        frames.put_in(&mut play.recipe, caller)?;
        let outcome = args.to.play(&play, &args.display_options(), &observer, &mut |_| {})?;
        outcome.advice().into_iter().for_each(|advice| caller.advise(advice));
        Ok(describe_play(&*outcome).0.to_string())
    })
}
