//! Encoding into a regular file, afresh or on from an interrupted run.

use pulseframe::source::Source;
use pulseframe::stream::{Resume, Writer};
use pulseframe::{About, Encoder, Error, Planes, Result};

use super::journal::Journal;
use super::partial::Partial;
use super::{Job, Outcome, write};
use crate::cli::ahead::{read_ahead_with_pauses, write_behind};
use crate::cli::{info, interrupt};

/// How far a run into a file got, which decides what a failure leaves behind.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// The file is as it was found.
    Untouched,
    Empty,
    Resumable,
}

impl Job<'_> {
    pub(super) fn to_file(&self, source: Source, encoder: Encoder) -> Result<Outcome> {
        let partial = Partial::open(&self.args.output, self.args.force, self.args.resume)?;
        let advice = format!("to go on from {}, run the same command with --resume", partial.path().display());
        interrupt::farewell(format!("interrupted; {advice}"));
        let mut stage = if partial.found_bytes() > 0 { Stage::Untouched } else { Stage::Empty };
        match (self.fill(&partial, source, encoder, &mut stage), stage) {
            (Ok(outcome), _) => partial.commit().map(|()| outcome),
            (Err(error), Stage::Resumable) => Err(Error::new(error.kind(), format_args!("{error}; {advice}"))),
            (Err(error), Stage::Untouched) => Err(error),
            (Err(error), Stage::Empty) => {
                partial.discard();
                Err(error)
            }
        }
    }

    fn fill(&self, partial: &Partial, source: Source, encoder: Encoder, stage: &mut Stage) -> Result<Outcome> {
        let name = partial.path().display();
        let refusal = |error: Error| {
            let advice = "to start afresh, use --force without --resume";
            Error::new(error.kind(), format_args!("{name}: cannot resume: {error}; {advice}"))
        };
        self.require_space(partial.found_bytes())?;
        let mut earlier = self.earlier_run(partial).map_err(refusal)?;
        let context = encoder.context();
        let run = format!("{} {:?} {}", env!("CARGO_PKG_VERSION"), source.clip(), self.frames.start);
        let mut journal = partial.journal().map(|path| Journal::open(&path, &run)).transpose()?;
        let (mut encoder, from) = self.skip_vouched(encoder, earlier.as_ref(), journal.as_mut())?;

        let frames = self.frames_of(source, context)?;
        let frames: Box<dyn Iterator<Item = _> + Send> = match &journal {
            Some(journal) => Box::new(journal.watch(frames)),
            None => Box::new(frames),
        };
        let mut planes = encoder.encode_with_pauses(read_ahead_with_pauses(frames)?);
        let progress = self.progress();
        let kept = earlier.as_ref().map_or(0, |earlier| earlier.kept().count());
        if let Some(earlier) = &mut earlier {
            let counted =
                planes.by_ref().inspect(|planes| progress.inc(planes.as_ref().map_or(0, Planes::count) as u64));
            earlier.compare(from, counted).map_err(refusal)?;
            progress.set_position(kept);
            progress.reset_eta();
        }
        let mut writer = match earlier {
            Some(earlier) if earlier.is_finished() => {
                let goes_on = planes.next().transpose()?.is_some();
                drop(planes);
                if goes_on || self.frames_done(&encoder)? != earlier.kept().frames {
                    return Err(refusal(Error::input("it is finished, and the input or --frames has another length")));
                }
                return Ok(Outcome { summary: earlier.kept().clone(), kept, savings: encoder.savings().cloned() });
            }
            Some(earlier) => earlier.into_writer().about(&name)?,
            None => {
                *stage = Stage::Empty;
                partial.truncate()?;
                Writer::new(partial.file(), &self.header).about(&name)?
            }
        };
        if kept > 0 {
            *stage = Stage::Resumable;
        }
        journal.as_ref().map_or(Ok(()), Journal::vouch)?;
        write_behind(planes, |planes| {
            write(&mut writer, &planes, &progress).about(&name).map(|()| *stage = Stage::Resumable)
        })?;
        let summary = writer.finish(self.frames_done(&encoder)?).about(&name)?;
        Ok(Outcome { summary, kept, savings: encoder.savings().cloned() })
    }

    /// What `--resume` can keep of the file.
    fn earlier_run<'p>(&self, partial: &'p Partial) -> Result<Option<Resume<'p>>> {
        let name = partial.path().display();
        if !self.args.resume {
            if partial.found_bytes() > 0 {
                self.console.note(format_args!("note: starting {name} afresh, as --resume was not given"));
            }
            return Ok(None);
        }
        let progress = self.console.progress(Some(partial.found_bytes() / 1_000_000), "MB checked");
        let earlier = Resume::new(partial.file(), &self.header, |bytes| progress.set_position(bytes / 1_000_000))?;
        drop(progress);
        self.console.note(match &earlier {
            Some(earlier) if earlier.is_finished() => format!("{name} is finished; checking it against the input"),
            Some(earlier) => format!("{name} has {} to keep", info::counted(earlier.kept().count(), "plane")),
            None => "there is nothing to resume, so this run starts afresh".to_owned(),
        });
        Ok(earlier)
    }

    /// Lets the encoder pass over the kept frames if the journal has all that they depend on, and
    /// gives the frame from which the kept planes are made anew and compared.
    fn skip_vouched(
        &self,
        encoder: Encoder,
        earlier: Option<&Resume>,
        journal: Option<&mut Journal>,
    ) -> Result<(Encoder, u64)> {
        let Some(journal) = journal else { return Ok((encoder, 0)) };
        let last = earlier.map_or(0, |earlier| earlier.kept().frames.end.saturating_sub(1));
        if self.adapts() || !(self.frames.start + 1..self.frames.end).contains(&last) {
            return journal.clear().map(|()| (encoder, 0));
        }
        let encoder = encoder.only(self.frames.start..last);
        let needed = encoder.context();
        if journal.frames() < needed.end - needed.start {
            return journal.clear().map(|()| (encoder.only(self.frames.clone()), 0));
        }
        // The earlier run read ahead, into frames that may change at no cost.
        let encoder = encoder.only(self.frames.start..last + 1);
        journal.keep(encoder.context().end - needed.start)?;
        Ok((encoder.only(last..self.frames.end), last))
    }
}
