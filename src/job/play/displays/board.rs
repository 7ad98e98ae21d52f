//! Plays to a board.

use std::ops::Range;
use std::task::Poll;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::adaptive::Savings;
use crate::job::play::Play;
use crate::job::play::display::{
    Driver, Kind, Outcome, RAN_AHEAD, Status, Tally, Watch, announce, not_cued, notes, play_once,
};
use crate::job::play::live::Lead;
use crate::job::play::passes::{Batches, IDLE_EVERY, play_on};
use crate::job::play::supply::{Kept, Stimulus, Supply};
use crate::job::recipe::frames_in;
use crate::job::words::{bytes, counted, input_name, ms};
use crate::job::{Advice, Observer, Unit};
use crate::link::{Address, Feed, FeedOptions, Hooks, Reached, Report, Standing};
use crate::source::Source;
use crate::stream::Header;
use crate::{Encoder, Error, ErrorKind, Geometry, Planes, Result};

pub(super) const KIND: Kind = Kind {
    names: &[],
    needs_desktop: false,
    stores: false,
    open: |play, address, options, _| Ok(Box::new(Board::new(play, address.parse()?, &options.feed))),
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
    /// As in a [`Tally`]; they are taken only beside an idle picture.
    times: Option<[Range<Instant>; 2]>,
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

    fn tally(&self) -> Tally {
        let Report { planes, filler_planes: missed, .. } = self.report;
        Tally {
            planes,
            missed,
            times: self.times.clone().map_or([None, None], |times| times.map(Some)),
            cancelled: self.cancelled,
        }
    }

    fn savings(&self) -> Option<&Savings> {
        self.savings.as_ref()
    }

    fn advice(&self) -> Vec<Advice> {
        let Report { underruns, frames, dropped_frames, .. } = self.report;
        let behind = "the source, the encoder or the link fell behind; lower `rate`, or raise `latency`, and `delay` if it is set";
        notes([(underruns > 0, behind), (dropped_frames > frames, RAN_AHEAD)])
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
        let mut board = Board::new(self, address.clone(), options);
        play_once((&mut board, Instant::now()), self, observer, |board| board.play(observer, &mut watch))
    }
}

struct Board {
    address: Address,
    options: FeedOptions,
    /// The link, if it was opened to ask for the geometry, until the idle picture takes it.
    reached: Option<Reached>,
    /// The feed with the idle picture, and its geometry. Without one, the stimulus has a feed of its own.
    standing: Option<(Standing, Geometry)>,
    cued: Option<(Play, Header, Cued)>,
}

enum Cued {
    Live(Box<(Source, Encoder)>, Option<Lead>),
    /// The first batches, which lie in the ring already, and the others.
    OnDemand(Vec<Planes>, Batches),
}

impl Board {
    fn new(play: &Play, address: Address, options: &FeedOptions) -> Self {
        let options = FeedOptions { panel: options.panel.clone().or(play.recipe.panel.clone()), ..options.clone() };
        Self { address, options, reached: None, standing: None, cued: None }
    }

    /// Lends out the feed with the idle picture. `None` if there is none.
    fn with_feed<T>(&mut self, hooks: Hooks, work: impl FnOnce(&mut Feed) -> Result<T>) -> Result<Option<T>> {
        let Some((standing, geometry)) = self.standing.take() else { return Ok(None) };
        let mut feed = standing.resume(hooks);
        let done = work(&mut feed);
        self.standing = feed.into_standing().zip(Some(geometry));
        done.map(Some)
    }

    fn play(&mut self, observer: &Observer, watch: &mut dyn FnMut(&Report)) -> Result<Played> {
        let (play, header, cued) = self.cued.take().ok_or_else(not_cued)?;
        let watch = |report: &Report| {
            watch(report);
            // The feed itself asks whether the job is cancelled.
            let _ = observer.progress(Unit::Planes, report.planes, None);
        };
        let hooks = Hooks::new(|| observer.is_cancelled(), watch);
        let played = match self.standing {
            Some(_) => self.play_beside_idle(header, cued, hooks, observer),
            None => self.play_alone(header, cued, hooks, observer),
        }?;
        if played.report.planes == 0 && !played.cancelled { Err(play.nothing_shown()) } else { Ok(played) }
    }

    fn play_alone(&self, header: Header, cued: Cued, hooks: Hooks, observer: &Observer) -> Result<Played> {
        observer.check()?;
        let mut feed = Feed::open_until(&self.address, &header, &self.options, hooks).map_err(|error| {
            let stopped = Error::new(ErrorKind::Cancelled, "stopped before the board was there");
            if observer.is_cancelled() { stopped } else { error }
        })?;
        announce(&header, &self.address, observer);
        let sent = send(&mut feed, cued).and_then(|savings| feed.finish().map(|()| savings));
        let report = feed.report();
        let cancelled = observer.progress(Unit::Planes, report.planes, None).is_err();
        if let (Err(error), true) = (feed.blank(), cancelled) {
            return Err(may_stay_lit(error));
        }
        // Ctrl-C also ends the program that feeds a pipe, so whatever went wrong in sending is ignored.
        Ok(Played { header, report, savings: if cancelled { None } else { sent? }, cancelled, times: None })
    }

    fn play_beside_idle(&mut self, header: Header, cued: Cued, hooks: Hooks, observer: &Observer) -> Result<Played> {
        let sent = self.with_feed(hooks, |feed| {
            feed.begin_stream();
            send(feed, cued)
        });
        // What the board has been sent cannot be taken back, so even a stop waits for it, unless the board is away.
        let (patience, stopped) = (self.options.latency + self.options.timeout, std::cell::OnceCell::new());
        let gives_up = || observer.is_cancelled() && stopped.get_or_init(Instant::now).elapsed() > patience;
        let ended = self.with_feed(Hooks::new(gives_up, |_| {}), |feed| Ok((feed.end_stream()?, feed.report())));
        let cancelled = observer.is_cancelled();
        let savings = if cancelled { None } else { sent?.flatten() };
        let (times, report) = ended?.ok_or_else(not_cued)?;
        let _ = observer.progress(Unit::Planes, report.planes, None);
        Ok(Played { header, report, savings, cancelled, times })
    }
}

impl Driver for Board {
    fn geometry(&mut self) -> Result<Option<Geometry>> {
        self.reached = Reached::new(&self.address, &self.options)?;
        Ok(self.reached.as_ref().and_then(|reached| reached.geometry))
    }

    fn set_idle(&mut self, Kept { header, planes, .. }: Kept, observer: &Observer) -> Result<()> {
        let hooks = Hooks::new(|| observer.is_cancelled(), |_| {});
        let feed = Feed::open_idle((&self.address, self.reached.take()), &header, planes, &self.options, hooks)?;
        self.standing = feed.into_standing().zip(Some(header.geometry));
        Ok(())
    }

    fn cue(&mut self, Stimulus { play, header, supply }: Stimulus, observer: &Observer) -> Result<()> {
        self.cued = None;
        if let Some((_, own)) = self.standing.as_ref().filter(|(_, own)| *own != header.geometry) {
            let problem = format_args!(
                "the planes are {}, but the display's are {own}; give both the same `size` and `color`",
                header.geometry
            );
            return Err(Error::input(problem).about(input_name(&play.recipe.input)));
        }
        let mut cued = match supply {
            Supply::Live(clip, lead) => Cued::Live(clip, lead),
            Supply::OnDemand(passes) => Cued::OnDemand(Vec::new(), passes.start()?),
        };
        let latency = self.options.latency;
        self.with_feed(Hooks::new(|| observer.is_cancelled(), |_| {}), |feed| {
            feed.expect(&header)?;
            if let Cued::OnDemand(first, rest) = &mut cued { prime(feed, first, rest, latency) } else { Ok(()) }
        })
        .map_err(|error| observer.check().err().unwrap_or(error))?;
        self.cued = Some((play, header, cued));
        Ok(())
    }

    fn show(&mut self, observer: &Observer, watch: Watch) -> Result<Box<dyn Outcome>> {
        Ok(Box::new(self.play(observer, &mut |report| watch(status(report)))?))
    }

    fn tend(&mut self, is_wanted: &dyn Fn() -> bool) -> Result<Duration> {
        Ok(self.with_feed(Hooks::new(is_wanted, |_| {}), |feed| feed.tend())?.unwrap_or(Duration::MAX))
    }

    fn close(&mut self) -> Result<()> {
        (self.cued, self.reached) = (None, None);
        self.standing.take().map_or(Ok(()), |(standing, _)| standing.blank().map_err(may_stay_lit))
    }
}

fn may_stay_lit(error: Error) -> Error {
    Error::device(format_args!("stopped, but the panel may stay lit for its `hold` time: {error}")).caused_by(error)
}

/// Moves batches from `rest` to `first` and into the ring, until they last for the `latency`. A feed that starts from
/// darkness has the same cushion.
fn prime(feed: &mut Feed, first: &mut Vec<Planes>, rest: &mut Batches, latency: Duration) -> Result<()> {
    let mut seconds = 0.0;
    while seconds < latency.as_secs_f64() {
        match rest.poll(feed.tend()?.min(IDLE_EVERY))? {
            Poll::Ready(Some(planes)) => {
                seconds += planes.count() as f64 / planes.rate().as_f64();
                feed.preload(&planes)?;
                first.push(planes);
            }
            Poll::Ready(None) => break,
            Poll::Pending => {}
        }
    }
    Ok(())
}

/// Sends all planes, and gives what an adaptive rate saved.
fn send(feed: &mut Feed, cued: Cued) -> Result<Option<Savings>> {
    match cued {
        Cued::Live(clip, lead) => {
            let (source, mut encoder) = *clip;
            let frames = frames_in(source, encoder.context())?;
            feed.send_piped(&mut encoder, frames, lead).map(|()| encoder.savings().cloned())
        }
        Cued::OnDemand(first, rest) => {
            first.into_iter().try_for_each(|planes| feed.send(&planes))?;
            play_on(rest, |planes| match planes {
                Some(planes) => feed.send(&planes),
                None => feed.poll(),
            })
        }
    }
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
