//! Encoding into a regular file, afresh or on from an interrupted run.

use super::journal::Journal;
use super::origin::Marker;
use super::partial::Partial;
use super::{Encoded, Run};
use crate::job::ahead::{read_ahead_with_pauses, write_behind};
use crate::job::words::counted;
use crate::job::{Advice, Unit};
use crate::source::Source;
use crate::stream::{Resume, Writer};
use crate::{About, Encoder, Error, ErrorKind, Result};

/// How far a run into a file got, which decides what a failure leaves behind.
#[derive(Clone, Copy)]
enum Stage {
    /// The file is as it was found, and stays so.
    Untouched,
    /// It has no plane, and is removed.
    Empty,
    /// It stays, and the error says how to go on.
    Resumable,
}

impl Run<'_, '_> {
    pub(super) fn to_file(&self, source: Source, encoder: Encoder) -> Result<Encoded> {
        let partial = Partial::open(&self.job.output, self.job.force, self.job.resume)?;
        let checkpoint = Advice::Checkpoint(partial.path.clone());
        self.observer.advise(checkpoint.clone());
        let mut stage = if partial.found_bytes > 0 { Stage::Untouched } else { Stage::Empty };
        match (self.fill(&partial, source, encoder, &mut stage), stage) {
            (Ok(encoded), _) => partial.commit().map(|()| encoded),
            (Err(error), Stage::Resumable) => Err(error.advising(checkpoint)),
            (Err(error), Stage::Untouched) => Err(error),
            (Err(error), Stage::Empty) => {
                partial.discard();
                Err(error)
            }
        }
    }

    /// Checks what an earlier run left against the input, and writes the rest of the stream.
    fn fill(&self, partial: &Partial, source: Source, encoder: Encoder, stage: &mut Stage) -> Result<Encoded> {
        let name = partial.path.display();
        let refusal = |error: Error| match error.kind() {
            ErrorKind::Cancelled => error,
            _ => error.about("cannot resume").about(&name).advising("to start afresh, use `force` without `resume`"),
        };
        self.require_space(partial.found_bytes)?;
        let mut earlier = self.earlier_run(partial).map_err(refusal)?;
        let (marker, context) = (Marker::new(&self.job.recipe, &source), encoder.context());
        let mut journal = Journal::open(partial.journal(), source.clip(), self.frames.start);
        let (mut encoder, compare_from) = self.skip_journalled(encoder, earlier.as_ref(), &mut journal);

        // The checksums are taken on the reading thread. That may outlive the run, so it writes nothing.
        let frames = read_ahead_with_pauses(journal.with_checksums(marker.frames_in(source, context)?))?;
        let mut frames = marker.watch(frames.map(|frame| Some(journal.admit(frame?))));
        let mut planes = self.planes_of(&mut encoder, &mut frames);
        let kept = earlier.as_ref().map_or(0, |earlier| earlier.kept().count());
        if let Some(earlier) = &mut earlier {
            let total = (compare_from == 0).then_some(kept);
            let remade = self.observer.count_planes(Unit::CheckedPlanes, 0, total, &mut planes);
            earlier.compare(compare_from, remade).map_err(refusal)?;
        }
        let mut writer = match earlier {
            Some(earlier) if earlier.is_finished() => {
                let goes_on = planes.next().transpose()?.is_some();
                drop(planes);
                if goes_on || self.frames_done(&encoder)? != earlier.kept().frames {
                    return Err(refusal(Error::input("it is finished, and the input or `frames` has another length")));
                }
                return Ok(self.encoded(earlier.kept().clone(), &encoder, kept));
            }
            Some(earlier) => earlier.into_writer().about(&name)?,
            None => {
                *stage = Stage::Empty;
                partial.truncate()?;
                Writer::new(&partial.file, &self.header).about(&name)?
            }
        };
        if kept > 0 {
            *stage = Stage::Resumable;
        }
        journal.start_writing()?;
        write_behind(self.counted(kept, planes), |planes| {
            writer.write(&planes).about(&name).map(|()| *stage = Stage::Resumable)
        })?;
        let summary =
            writer.finish_shard(self.frames_done(&encoder)?, marker.finish(frames, self.observer)?).about(&name)?;
        Ok(self.encoded(summary, &encoder, kept))
    }

    /// What can be kept of the file, if the job resumes.
    fn earlier_run<'p>(&self, partial: &'p Partial) -> Result<Option<Resume<'p>>> {
        if !self.job.resume {
            return Ok(None);
        }
        let progress = |bytes| self.observer.progress(Unit::CheckedBytes, bytes, Some(partial.found_bytes));
        let earlier = Resume::new(&partial.file, &self.header, progress)?;
        let path = partial.path.display();
        self.observer.info(match &earlier {
            Some(earlier) if earlier.is_finished() => format!("{path} is finished; checking it against the input"),
            Some(earlier) => format!("{path} has {} to keep", counted(earlier.kept().count(), "plane")),
            None => "there is nothing to resume, so this run starts afresh".to_owned(),
        });
        Ok(earlier)
    }

    /// Gives the frame from which the kept planes are made again and compared, and an encoder that
    /// starts there. That is the last kept frame if the journal lists all input behind the others.
    /// Otherwise it is 0, and the journal starts anew.
    fn skip_journalled(&self, encoder: Encoder, earlier: Option<&Resume>, journal: &mut Journal) -> (Encoder, u64) {
        let last = earlier.map_or(0, |earlier| earlier.kept().frames.end.saturating_sub(1));
        if self.adaptive || !(self.frames.start + 1..self.frames.end).contains(&last) {
            journal.keep(0);
            return (encoder, 0);
        }
        let encoder = encoder.only(self.frames.start..last);
        let needed = encoder.context();
        if journal.frames() < needed.end - needed.start {
            journal.keep(0);
            return (encoder.only(self.frames.clone()), 0);
        }
        // The earlier run read further than it wrote. No kept plane depends on those frames, so they may differ.
        let encoder = encoder.only(self.frames.start..last + 1);
        journal.keep(encoder.context().end - needed.start);
        (encoder.only(last..self.frames.end), last)
    }
}
