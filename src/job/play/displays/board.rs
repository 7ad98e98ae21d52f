//! Plays to a board.

use std::time::Instant;

use serde_json::{Value, json};

use crate::adaptive::Savings;
use crate::job::play::Play;
use crate::job::play::display::{Kind, Outcome, RAN_AHEAD, Status, announce};
use crate::job::play::supply::Supply;
use crate::job::recipe::frames_in;
use crate::job::words::{bytes, counted, ms};
use crate::job::{Advice, Observer, Unit};
use crate::link::{Address, Feed, FeedOptions, Report};
use crate::stream::Header;
use crate::{Error, ErrorKind, Result};

pub(super) const KIND: Kind = Kind {
    names: &[],
    needs_desktop: false,
    stores: false,
    play: |play, address, options, observer, watch| {
        Ok(Box::new(play.to_board(&address.parse()?, &options.feed, observer, |report| watch(status(report)))?))
    },
};

/// What [`Play::to_board`] has done. The panel is dark again.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Played {
    pub(crate) header: Header,
    /// The feed's last figures.
    pub report: Report,
    /// What an adaptive rate saved in one pass; `None` at a fixed rate, for a stream, and if cancelled.
    pub(crate) savings: Option<Savings>,
    /// Whether the observer ended it.
    pub cancelled: bool,
}

impl Outcome for Played {
    fn header(&self) -> &Header {
        &self.header
    }

    fn describe(&self) -> (Value, String) {
        let Played { report, cancelled, .. } = self;
        let seconds = report.elapsed.as_secs_f64();
        let per_second = |count: u64| if seconds > 0.0 { count as f64 / seconds } else { 0.0 };
        let latency = report.latency.map(|latency| [latency.median, latency.p99, latency.max].map(ms));
        let json = json!({
            "planes": report.planes,
            "frames": report.frames,
            "dropped_frames": report.dropped_frames,
            "bytes": report.bytes,
            "elapsed_seconds": seconds,
            "planes_per_second": per_second(report.planes),
            "bytes_per_second": per_second(report.bytes),
            "underruns": report.underruns,
            "filler_planes": report.filler_planes,
            "timeouts": report.timeouts,
            "late_planes": report.late_planes,
            "line_errors": report.line_errors,
            "reconnects": report.reconnects,
            "latency_ms": latency.map(|[median, p99, max]| json!({ "median": median, "p99": p99, "max": max })),
            "interrupted": cancelled,
        });
        let mut text = format!(
            "{}: {} of {} in {seconds:.2} s ({:.0} planes/s, {}/s), {}, {}",
            if *cancelled { "stopped, and the panel is dark" } else { "done" },
            counted(report.planes, "plane"),
            counted(report.frames, "frame"),
            per_second(report.planes),
            bytes(per_second(report.bytes)),
            counted(report.underruns, "underrun"),
            counted(report.dropped_frames, "dropped frame"),
        );
        if report.line_errors > 0 {
            text += &format!(", {} repaired", counted(report.line_errors, "line error"));
        }
        if let Some([median, p99, max]) = latency {
            text += &format!("\nlatency: median {median:.1} ms, 99th percentile {p99:.1} ms, longest {max:.1} ms");
        }
        (json, text)
    }

    fn savings(&self) -> Option<&Savings> {
        self.savings.as_ref()
    }

    fn advice(&self) -> Vec<Advice> {
        let Report { underruns, frames, dropped_frames, .. } = self.report;
        let behind = "the source, the encoder or the link fell behind; lower `rate`, or raise `latency`, and `delay` if it is set";
        let notes = [(underruns > 0, behind), (dropped_frames > frames, RAN_AHEAD)];
        notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| Advice::Note(note.to_owned())).collect()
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
        let options = FeedOptions { panel: options.panel.clone().or(self.recipe.panel.clone()), ..options.clone() };
        let (header, supply) = Supply::open(self, Instant::now(), observer)?;
        observer.check()?;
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
        announce(&header, address, observer);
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
            return Err(self.nothing_shown());
        }
        Ok(Played { header, report, savings, cancelled })
    }
}

/// Sends all planes, waits until they are shown, and gives what an adaptive rate saved.
fn send(feed: &mut Feed, supply: Supply) -> Result<Option<Savings>> {
    let savings = match supply {
        Supply::Live(clip, lead) => {
            let (source, mut encoder) = *clip;
            let frames = frames_in(source, encoder.context())?;
            feed.send_piped(&mut encoder, frames, lead)?;
            encoder.savings().cloned()
        }
        Supply::OnDemand(passes) => passes.play(|planes| match planes {
            Some(planes) => feed.send(&planes),
            None => feed.poll(),
        })?,
    };
    feed.finish().map(|()| savings)
}

fn status(report: &Report) -> Status {
    let figures = format!(
        "{:.1} MB/s, ring {:.0}%, {}, {} dropped, {:.0} ms",
        report.bytes as f64 / 1e6 / report.elapsed.as_secs_f64().max(1e-3),
        100.0 * report.ring_fill,
        counted(report.underruns, "underrun"),
        report.dropped_frames,
        report.latency.map_or(0.0, |latency| ms(latency.median)),
    );
    Status { planes: report.planes, elapsed: report.elapsed, figures, lost: report.lost.clone() }
}
