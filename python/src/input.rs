//! Puts what the user has in memory into a recipe: frames, and a mask.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use pulseframe::job::Recipe;
use pulseframe::mask::Mask;
use pulseframe::source::memory::{Memory, Strided, white_of};
use pulseframe::{About, Noise, Result, Size};
use pyo3::prelude::*;
use pyo3::types::PyNone;

use crate::borrowed::Numbers;
use crate::caller::Caller;
use crate::messages::Warning;

#[derive(FromPyObject)]
pub enum Frames {
    /// An iterator of arrays with one frame each, and how many there are if that is known.
    Each(Series, Option<u64>),
    Array(Numbers),
    /// The recipe's input is a path.
    Named(#[expect(dead_code, reason = "it only matches None")] Py<PyNone>),
}

/// Python's `Series`: an iterator, and perhaps a second one over the same frames.
pub struct Series(Py<PyAny>, Option<Py<PyAny>>);

impl FromPyObject<'_, '_> for Series {
    type Error = PyErr;

    fn extract(series: Borrowed<PyAny>) -> PyResult<Self> {
        let preview = series.getattr_opt("preview")?.filter(|preview| !preview.is_none());
        Ok(Self(series.to_owned().unbind(), preview.map(Bound::unbind)))
    }
}

impl Frames {
    /// The count that only Python knows.
    pub fn count(&self) -> Option<u64> {
        if let Self::Each(_, count) = self { *count } else { None }
    }

    pub fn put_in(self, recipe: &mut Recipe, caller: &Caller) -> Result<()> {
        *recipe.memory() = match self {
            Self::Named(_) => None,
            Self::Array(numbers) => Some(Memory::Array(numbers.into_strided()?)),
            Self::Each(Series(iterator, preview), _) => {
                if let Some(preview) = preview.filter(|_| recipe.source.white.is_none()) {
                    let frames = caller.items(preview).map(|numbers: Result<Numbers>| numbers?.into_strided());
                    recipe.source.white = white_of(frames, &recipe.source).about(recipe.input.display())?;
                }
                let (frames, caller, mut said) = (caller.items(iterator), caller.clone(), Said::default());
                let frames = frames.map(move |numbers: Result<Numbers>| {
                    let frame = numbers?.into_strided()?;
                    said.news(&frame).for_each(|warning| caller.warn(warning));
                    Ok(frame)
                });
                Some(Memory::Frames(Arc::new(Mutex::new(frames))))
            }
        };
        Ok(())
    }
}

/// The notes on single frames that the user has had.
#[derive(Default)]
pub struct Said(HashSet<String>);

impl Said {
    pub fn news(&mut self, frame: &Strided) -> impl Iterator<Item = Warning> {
        let new = frame.notes().into_iter().filter(|note| self.0.insert(note.clone()));
        new.map(|note| Warning::note(format_args!("a frame: {note}")))
    }
}

/// `greys` are rows of `u16`.
pub fn put_mask_in(recipe: &mut Recipe, greys: Option<Numbers>) -> Result<()> {
    if let Some(greys) = greys {
        let [height, width] = greys.shape()?;
        recipe.settings.noise = Noise::Mask(Arc::new(Mask::from_greys(Size::new(width, height)?, greys.as_slice()?)?));
    }
    Ok(())
}
