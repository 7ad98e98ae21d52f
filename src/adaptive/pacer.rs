//! Cuts each frame's time into pieces: planes at some rate, and repeats.
//!
//! The rate changes only after a whole number of cycles. Each cycle has the picture's exact mean
//! light, so the brightness does not jump.

use std::sync::Arc;

use super::chooser::{Measure, RateChooser};
use super::governor::Governor;
use super::{Monitor, Savings, Stretch};
use crate::modulate::{Modulator, Slide, TimedPicture};
use crate::settings::{On, RateTable};
use crate::stream::Header;
use crate::types::Place;
use crate::{Adaptive, Backend, Clip, Emission, Error, Light, Planes, Position, Rate, Result, Sampling, Settings};

/// Motion counts as fast for this many seconds after it last was, so that the unit does not flutter.
const FAST_FOR: f64 = 0.25;
const MOST_STRETCHES: usize = 100_000;

/// Some consecutive planes of one frame.
pub(crate) enum Piece {
    Fresh(Arc<Modulator>, TimedPicture),
    /// A repeat, or planes that a trial has made.
    Ready(Planes),
}

/// The stretch that is being shown.
struct Run {
    rung: usize,
    modulator: Arc<Modulator>,
    /// When it started, in seconds.
    start: f64,
    planes: u64,
    /// Planes sent since the picture or the stretch last changed.
    fresh: u64,
    /// Its place among the savings' stretches, once it has a plane.
    listed: Option<usize>,
}

pub(crate) struct Pacer {
    chooser: RateChooser,
    governor: Governor,
    highest: Rate,
    /// Whether the planes of a trial may be shown. They come from `simd`, so not if another back end is asked for.
    shows_trials: bool,
    run: Option<Run>,
    next_plane: u64,
    last: Option<(Arc<Light>, Slide)>,
    /// When the picture last changed, and when it last did so within a cycle of the change before.
    last_change: f64,
    last_fast: f64,
    pub savings: Savings,
}

impl Pacer {
    /// `highest` is the modulator at the highest rate. Also adds the settings that change the planes to `header`.
    pub fn new(
        adaptive: &Adaptive,
        clip: &Clip,
        settings: &Settings,
        highest: &Arc<Modulator>,
        header: &mut Header,
    ) -> Result<Self> {
        if !settings.scheme.properties().can_adapt() || settings.emission != Emission::Hold {
            return Err(Error::settings(format_args!(
                "{} with {} emission has no cycle to repeat, so its rate cannot adapt; use balanced with hold",
                settings.scheme, settings.emission
            )));
        }
        let size = header.geometry.size();
        let sampling = adaptive.sampling.or(adaptive.monitor.then(|| Sampling::for_size(size)));
        let mut rows = adaptive.rows(settings.rate)?;
        // Frames that come faster than an eye merges them are patterns, and a rate below theirs would drop some.
        if sampling.is_none() && clip.fps.as_f64() > 60.0 {
            let least =
                Rate::hz((clip.fps.as_f64().ceil() as u32).next_multiple_of(60).min(Rate::MAX))?.min(settings.rate);
            rows.iter_mut().for_each(|row| row.1 = row.1.max(least));
        }
        let recorded = &mut header.settings;
        (recorded.adaptive, recorded.target_ssim) = (Some(On::On), adaptive.target_ssim);
        recorded.ppd = adaptive.viewing.map(|viewing| viewing.pixels_per_degree());
        let measure = match adaptive.target_ssim {
            None if adaptive.viewing.is_some() => {
                return Err(Error::settings(
                    "the viewing conditions say how a target is scored, and what levels segmented takes; add `target_ssim` or `scheme = segmented`",
                ));
            }
            None => {
                (recorded.rate_table, recorded.monitor) = (Some(RateTable(rows.clone())), sampling);
                Measure::Share { monitor: sampling.map(|sampling| Monitor::new(size, sampling)), rows }
            }
            Some(target) if target > 0.0 && target < 1.0 => {
                recorded.sf = None;
                Measure::Ssim { target }
            }
            Some(target) => {
                return Err(Error::settings(format_args!(
                    "the target SSIM {target} is out of range: it must be above 0 and below 1"
                )));
            }
        };
        Ok(Self {
            chooser: RateChooser::new(clip, settings, highest, header, measure, adaptive.viewing)?,
            governor: Governor::new(),
            highest: settings.rate,
            shows_trials: matches!(settings.backend, Backend::Auto | Backend::Simd),
            run: None,
            next_plane: 0,
            last: None,
            last_change: f64::NEG_INFINITY,
            last_fast: f64::NEG_INFINITY,
            savings: Savings::default(),
        })
    }

    /// The pieces of the next picture; none if the planes so far outlast it.
    pub fn pace(
        &mut self,
        position: &Position,
        light: Arc<Light>,
        slide: Slide,
        ends_frame: bool,
    ) -> Result<Vec<Piece>> {
        let now = position.span.start.as_f64();
        let same =
            self.last.as_ref().filter(|(last, _)| Arc::ptr_eq(last, &light) || last.samples() == light.samples());
        let (changed, unmoved) = (same.is_none(), same.is_some_and(|(_, last)| *last == slide));
        let cut = changed && now - self.last_change >= FAST_FOR;
        if changed {
            if now - self.last_change < 1.0 / 61.0 {
                self.last_fast = now;
            }
            self.last_change = now;
            self.chooser.look_at(&light, position.index, self.next_plane);
        }
        self.last = Some((light.clone(), slide));
        self.chooser.set_fast(now - self.last_fast < FAST_FOR);
        let rung = self.governor.choose(now, cut, |from| self.chooser.need(&light, from))?;
        let modulator = self.chooser.modulator(rung)?;

        let mut pieces = Vec::new();
        let begin = |start| Run { rung, modulator: modulator.clone(), start, planes: 0, fresh: 0, listed: None };
        let mut run = self.run.take().unwrap_or_else(|| begin(now));
        if !unmoved {
            run.fresh = 0;
        }
        let paced = PacedFrame { position, light: &light, slide };
        if run.rung != rung || run.modulator.unit() != modulator.unit() {
            let cycle = u64::from(run.modulator.cycle());
            let rest_of_cycle = run.planes.next_multiple_of(cycle) - run.planes;
            self.extend(&mut run, rest_of_cycle, &paced, &mut pieces)?;
            if run.planes.is_multiple_of(cycle) {
                run = begin(run.start + run.planes as f64 / run.modulator.rate.as_f64());
            }
        }
        self.extend(&mut run, u64::MAX, &paced, &mut pieces)?;
        self.account(&run, rung, &paced)?;
        self.run = Some(run);

        match pieces.last_mut().filter(|_| ends_frame) {
            Some(Piece::Fresh(_, timed)) => timed.ends_frame = true,
            Some(Piece::Ready(planes)) => planes.end_frame(),
            None => {}
        }
        Ok(pieces)
    }

    /// Adds up to `most` planes to the run, as far as they start within the frame.
    fn extend(&mut self, run: &mut Run, most: u64, paced: &PacedFrame, pieces: &mut Vec<Piece>) -> Result<()> {
        let (rate, cycle, frame) = (run.modulator.rate, run.modulator.cycle(), paced.position.index);
        // A plane that starts just as the frame ends is the next frame's, whatever the rounding.
        let until_end = ((paced.position.span.end.as_f64() - run.start) * rate.as_f64() - 1e-5).ceil() as u64;
        let count = until_end.saturating_sub(run.planes).min(most);
        if count == 0 {
            return Ok(());
        }
        let fresh = count.min(u64::from(cycle) - run.fresh);
        let planes = self.next_plane..self.next_plane + fresh;
        if self.shows_trials
            && paced.slide == Slide::default()
            && let Some(tried) = self.chooser.take_tried(&run.modulator, frame, &planes)
        {
            pieces.push(Piece::Ready(tried));
        } else if fresh > 0 {
            let picture = self.chooser.prepared(paced.light, run.rung)?.into();
            let timed = TimedPicture::new(frame, planes, picture, paced.slide);
            pieces.push(Piece::Fresh(run.modulator.clone(), timed));
        }
        // A record counts its planes in 32 bits.
        let end = self.next_plane + count;
        for first in (self.next_plane + fresh..end).step_by(1 << 30) {
            let place =
                Place { first, count: (end - first).min(1 << 30) as usize, frame, ends_frame: false, rate, cycle };
            pieces.push(Piece::Ready(Planes::repeat(paced.light.geometry(), place)));
        }
        (self.next_plane, run.planes, run.fresh) = (end, run.planes + count, run.fresh + fresh);

        let savings = &mut self.savings;
        savings.planes_shown += count;
        savings.planes_sent += fresh;
        savings.switchings += count as f64 * self.chooser.switchings(paced.light, run.rung)?;
        if run.listed.is_none() && savings.stretches.len() < MOST_STRETCHES {
            run.listed = Some(savings.stretches.len());
            let unit = run.modulator.unit();
            savings.stretches.push(Stretch { first_frame: frame, seconds: 0.0, rate, unit, lowest_ssim: None });
        }
        if let Some(listed) = run.listed {
            savings.stretches[listed].seconds = run.planes as f64 / rate.as_f64();
        }
        Ok(())
    }

    /// Notes the frame's score at the `rung` chosen for it, and what the fixed rate would cost.
    fn account(&mut self, run: &Run, rung: usize, paced: &PacedFrame) -> Result<()> {
        let fixed = self.highest.planes_in(&paced.position.span);
        let planes = fixed.end - fixed.start;
        self.savings.planes_fixed += planes;
        self.savings.switchings_fixed += planes as f64 * self.chooser.switchings(paced.light, self.chooser.top())?;
        if let Some((ssim, missed)) = self.chooser.score(paced.light, rung)? {
            self.savings.frames_under_target += u64::from(missed);
            if let Some(listed) = run.listed.filter(|_| run.rung == rung) {
                let lowest = &mut self.savings.stretches[listed].lowest_ssim;
                *lowest = Some(lowest.map_or(ssim, |lowest| lowest.min(ssim)));
            }
        }
        Ok(())
    }
}

/// The frame that is being paced.
struct PacedFrame<'a> {
    position: &'a Position,
    light: &'a Arc<Light>,
    slide: Slide,
}
