//! Plays to a board.

use super::{Play, Supply};
use crate::adaptive::Savings;
use crate::job::recipe::frames_in;
use crate::job::words::input_name;
use crate::job::{Advice, Observer, Unit};
use crate::link::{Address, Feed, FeedOptions, Report};
use crate::stream::Header;
use crate::{Error, ErrorKind, Result};

/// What [`Play::to_board`] has done. The panel is dark again.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Played {
    /// What the planes had in common.
    pub header: Header,
    /// The feed's last figures.
    pub report: Report,
    /// What an adaptive rate saved in one pass; `None` at a fixed rate, for a stream, and if cancelled.
    pub savings: Option<Savings>,
    /// Whether the observer ended it.
    pub cancelled: bool,
}

impl Played {
    /// What would make the next run smoother.
    pub fn advice(&self) -> Vec<Advice> {
        let Report { underruns, frames, dropped_frames, .. } = self.report;
        let advice = [(underruns > 0, Advice::Underruns), (dropped_frames > frames, Advice::PipeRanAhead)];
        advice.into_iter().filter_map(|(applies, advice)| applies.then_some(advice)).collect()
    }
}

impl Play {
    /// Plays to the board at `address`, and waits until all has been shown. The recipe's `panel`
    /// applies if the options have none.
    ///
    /// The observer hears how many planes are shown. `watch` gets all figures about ten times a
    /// second, also while the board is [lost](Report::lost).
    ///
    /// Cancelling is how an endless loop ends, so it blanks the panel and is no error, unless the
    /// board was never reached or does not confirm that it is dark.
    pub fn to_board(
        &self,
        address: &Address,
        options: &FeedOptions,
        observer: &Observer,
        mut watch: impl FnMut(&Report),
    ) -> Result<Played> {
        let (header, supply) = self.open(observer)?;
        observer.check()?;
        let options = FeedOptions { panel: options.panel.clone().or(self.recipe.panel.clone()), ..options.clone() };
        let watch = |report: &Report| {
            watch(report);
            // The feed itself asks whether the job is cancelled.
            let _ = observer.progress(Unit::Planes, report.planes, None);
        };
        let mut feed = match Feed::open_until(address, &header, &options, || observer.is_cancelled(), watch) {
            Err(_) if observer.is_cancelled() => {
                return Err(Error::new(ErrorKind::Cancelled, "stopped before the board was there"));
            }
            opened => opened?,
        };
        observer.advise(Advice::Playing { geometry: header.geometry, rate: header.rate, to: address.to_string() });
        let sent = send(&mut feed, supply);
        let report = feed.report();
        let cancelled = observer.progress(Unit::Planes, report.planes, None).is_err();
        let blanked = feed.blank();
        if cancelled {
            // Ctrl-C also ends the program that feeds a pipe, so whatever went wrong in sending is ignored.
            return blanked.map(|()| Played { header, report, savings: None, cancelled }).map_err(|error| {
                Error::device(format_args!("stopped, but the panel may stay lit for its `hold` time: {error}"))
                    .caused_by(error)
            });
        }
        let savings = sent?;
        if report.planes == 0 {
            return Err(Error::input("it has no frame to show").about(input_name(&self.recipe.input)));
        }
        Ok(Played { header, report, savings, cancelled })
    }
}

/// Sends all planes, waits until they are shown, and gives what an adaptive rate saved.
fn send(feed: &mut Feed, supply: Supply) -> Result<Option<Savings>> {
    let savings = match supply {
        Supply::Live(clip) => {
            let (source, mut encoder) = *clip;
            let frames = frames_in(source, encoder.context())?;
            feed.send_live(&mut encoder, frames)?;
            encoder.savings().cloned()
        }
        Supply::OnDemand(passes) => passes.play(|planes| match planes {
            Some(planes) => feed.send(&planes),
            None => feed.poll(),
        })?,
    };
    feed.finish().map(|()| savings)
}
