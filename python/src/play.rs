//! `play`.

use pulseframe::Error;
use pulseframe::cli::play::describe;
use pulseframe::job::Advice;
use pyo3::prelude::*;

use crate::borrowed::Numbers;
use crate::caller::{Kind, run_as};
use crate::input::{Frames, put_mask_in};
use crate::keywords::{Words, parse};
use crate::messages::{Outcome, Warning};
use crate::threads::refuse_fork;

const RAN_AHEAD: &str = "most frames came too early and were dropped; to show all, leave out `live`";

/// The report as JSON. A `live` iterator sets its own pace, and any other waits for the panel.
#[pyfunction]
pub fn play(py: Python, words: Words, frames: Frames, mask: Option<Numbers>, live: bool) -> Outcome<String> {
    refuse_fork()?;
    let (args, _) = parse!(Play, words)?;
    let kind = if args.to.kind.needs_desktop { Kind::Screen } else { Kind::Panel };
    run_as(py, kind, move |caller| {
        let (mut play, observer) = (args.job()?, caller.observer());
        if live && (play.no_drop || args.to.kind.stores) {
            return Err(Error::settings("`live` drops frames, so it cannot go with `loop`, `no_drop` or `to = dlp`"));
        }
        play.no_drop |= !live && matches!(frames, Frames::Each(..));
        put_mask_in(&mut play.recipe, mask)?;
        frames.put_in(&mut play.recipe, caller)?;
        let outcome = args.to.play(&play, &args.display_options(), &observer, &mut |_| {})?;
        outcome.advice().into_iter().for_each(|advice| match advice {
            Advice::PipeRanAhead if live => caller.warn(Warning::note(RAN_AHEAD)),
            _ => caller.advise(advice),
        });
        Ok(describe(&*outcome).0.to_string())
    })
}
