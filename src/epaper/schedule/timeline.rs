//! A scheduler's run over a trace, against a modelled controller.

use std::ops::Range;
use std::time::Duration;

use super::{Action, Config, Mode, Policy, Request, Scheduler, Trace, Update};
use crate::{Error, Result};

const LONGEST_STEP: Duration = Duration::from_secs(3600);

/// How long a controller takes, and what it draws.
#[derive(Clone, Debug)]
pub struct Controller {
    /// Preparing one region.
    pub prepare: Duration,
    /// A clean update and a fast one, of any size.
    pub update: Duration,
    pub fast: Duration,
    /// Milliwatts for the panel and the controller, while any update runs.
    pub busy_mw: f64,
    /// Milliwatts for the rest of the system, while any request is not yet shown clean.
    pub awake_mw: f64,
}

impl Default for Controller {
    fn default() -> Self {
        let ms = Duration::from_millis;
        Self { prepare: Duration::ZERO, update: ms(990), fast: ms(260), busy_mw: 400.0, awake_mw: 400.0 }
    }
}

/// An update, with its times.
#[derive(Clone, Debug)]
pub struct Run {
    pub update: Update,
    /// The lowest engine that was free, from 0.
    pub engine: usize,
    pub preparing: Range<Duration>,
    pub driving: Range<Duration>,
}

/// The holding of one group.
#[derive(Clone, Debug)]
pub struct Wait {
    /// The wait that its first request set.
    pub planned: Duration,
    /// When it was in fact held.
    pub held: Range<Duration>,
}

/// The figures of a [`Timeline`].
#[derive(Clone, Debug)]
pub struct Totals {
    /// The time in which at least one update ran.
    pub busy: Duration,
    /// From the first request to the end of the last update.
    pub total: Duration,
    /// Requests that had to wait for an update that they overlapped.
    pub collisions: u64,
    /// From a request to the end of the first update that shows it.
    pub mean_latency: Duration,
    pub max_latency: Duration,
    /// The modelled energy, in millijoules.
    pub energy_mj: f64,
}

/// All that happens to the requests of a trace.
#[derive(Clone, Debug)]
pub struct Timeline {
    pub(super) requests: Vec<Request>,
    pub(super) policy: Policy,
    controller: Controller,
    /// An update's id is its place.
    runs: Vec<Run>,
    waits: Vec<Wait>,
    collisions: u64,
}

impl Timeline {
    /// Runs the trace until every request is shown.
    pub fn new(trace: &Trace, config: &Config, controller: &Controller) -> Result<Self> {
        let Controller { prepare, update, fast, busy_mw, awake_mw } = *controller;
        let longest = prepare.max(update).max(fast).max(config.wait.unwrap_or_default());
        if update.min(fast).is_zero() || longest > LONGEST_STEP {
            return Err(Error::settings("an update takes more than 0 ms, and no step or wait more than an hour"));
        }
        if ![busy_mw, awake_mw].iter().all(|power| (0.0..=1e6).contains(power)) {
            return Err(Error::settings("a power is out of range: it must be from 0 to 1000000 mW"));
        }
        let mut simulation = Simulation {
            scheduler: Scheduler::new(config)?,
            controller,
            preparing: None,
            engines: vec![None; config.engines],
            runs: Vec::new(),
            waits: Vec::new(),
            holding: false,
        };
        simulation.run(trace.requests(), config.policy);
        let Simulation { scheduler, runs, waits, .. } = simulation;
        let (requests, collisions) = (trace.requests().to_vec(), scheduler.collisions());
        Ok(Self { requests, policy: config.policy, controller: controller.clone(), runs, waits, collisions })
    }

    /// The updates, in the order of their preparation.
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// The groups that `coalesce` held.
    pub fn waits(&self) -> &[Wait] {
        &self.waits
    }

    pub fn totals(&self) -> Totals {
        let mut latencies = vec![Duration::MAX; self.requests.len()];
        let mut awake = Vec::new();
        for Run { update, driving, .. } in &self.runs {
            for &request in &update.requests {
                let (asked, latency) = (self.requests[request as usize].time, &mut latencies[request as usize]);
                *latency = (driving.end - asked).min(*latency);
                awake.push(asked..driving.end);
            }
        }
        let length = |spans: &[Range<Duration>]| spans.iter().map(|span| span.end - span.start).sum::<Duration>();
        let (busy, awake) = (self.busy_spans(), union(awake));
        Totals {
            busy: length(&busy),
            total: busy[busy.len() - 1].end - self.requests[0].time,
            collisions: self.collisions,
            mean_latency: latencies.iter().sum::<Duration>() / latencies.len() as u32,
            max_latency: latencies.iter().copied().max().unwrap_or_default(),
            energy_mj: length(&busy).as_secs_f64() * self.controller.busy_mw
                + length(&awake).as_secs_f64() * self.controller.awake_mw,
        }
    }

    pub(super) fn busy_spans(&self) -> Vec<Range<Duration>> {
        union(self.runs.iter().map(|run| run.driving.clone()).collect())
    }
}

/// The same moments as separate spans, in order.
fn union(mut spans: Vec<Range<Duration>>) -> Vec<Range<Duration>> {
    spans.sort_by_key(|span| span.start);
    spans.dedup_by(|next, kept| {
        let joins = next.start <= kept.end;
        if joins {
            kept.end = kept.end.max(next.end);
        }
        joins
    });
    spans
}

/// The driver's part, with a clock that jumps from event to event.
struct Simulation<'a> {
    scheduler: Scheduler,
    controller: &'a Controller,
    /// The update that is being prepared, and when that ends.
    preparing: Option<(u64, Duration)>,
    /// The same for each engine.
    engines: Vec<Option<(u64, Duration)>>,
    runs: Vec<Run>,
    waits: Vec<Wait>,
    /// Whether the last of `waits` still goes on.
    holding: bool,
}

impl Simulation<'_> {
    fn run(&mut self, requests: &[Request], policy: Policy) {
        let mut requests = requests.iter().peekable();
        while let Some(now) = self.next_event().into_iter().chain(requests.peek().map(|request| request.time)).min() {
            for (update, _) in self.engines.iter_mut().filter_map(|engine| engine.take_if(|(_, end)| *end <= now)) {
                self.scheduler.finished(update);
            }
            while let Some(request) = requests.next_if(|request| request.time <= now) {
                self.scheduler.request(now, request.rect, request.hint);
                self.note_wait(now);
                // The other policies may gather the requests of one instant.
                if policy == Policy::Immediate {
                    self.obey(now);
                }
            }
            self.obey(now);
            self.note_wait(now);
        }
    }

    fn next_event(&self) -> Option<Duration> {
        let ends = self.engines.iter().chain([&self.preparing]).flatten().map(|&(_, end)| end);
        ends.chain(self.scheduler.deadline()).min()
    }

    fn obey(&mut self, now: Duration) {
        loop {
            if let Some((update, _)) = self.preparing.take_if(|(_, end)| *end <= now) {
                self.scheduler.prepared(update);
            }
            match self.scheduler.poll(now) {
                Some(Action::Prepare(update)) => {
                    let end = now + self.controller.prepare;
                    self.preparing = Some((update.id, end));
                    self.runs.push(Run { update, engine: 0, preparing: now..end, driving: end..end });
                }
                Some(Action::Start(updates)) => updates.into_iter().for_each(|update| self.start(now, update)),
                None => return,
            }
        }
    }

    fn start(&mut self, now: Duration, update: u64) {
        let run = &mut self.runs[update as usize];
        let length = if run.update.mode == Mode::Fast { self.controller.fast } else { self.controller.update };
        run.driving = now..now + length;
        run.engine = self.engines.iter().position(Option::is_none).expect("the scheduler counts the engines");
        self.engines[run.engine] = Some((update, run.driving.end));
    }

    fn note_wait(&mut self, now: Duration) {
        let deadline = self.scheduler.deadline();
        match (self.waits.last_mut().filter(|_| self.holding), deadline) {
            (Some(wait), _) => wait.held.end = now,
            (None, Some(deadline)) => self.waits.push(Wait { planned: deadline - now, held: now..now }),
            (None, None) => {}
        }
        self.holding = deadline.is_some();
    }
}
