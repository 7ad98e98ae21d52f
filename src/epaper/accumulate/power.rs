//! A model of updates on power that comes and goes. Its times and energies are those that the
//! authors of accumulative display updating measured on a 128×96 panel.

use std::time::Duration;

use super::progress::FRAMES;
use super::{Policy, Progress};
use crate::support::random;
use crate::{Error, Result, Size};

const PANEL: (usize, usize) = (128, 96);
/// A trace lasts 800 s, and the panel is on for a quarter of each cycle.
const TRACE: Duration = Duration::from_secs(800);
const CYCLE_OVER_ON: u32 = 4;

#[derive(Clone, Copy)]
struct Step {
    time: Duration,
    millijoules: f64,
}

const fn step(micros: u64, millijoules: f64) -> Step {
    Step { time: Duration::from_micros(micros), millijoules }
}

const FILL: Step = step(12_000, 0.01);
const POWER_ON: Step = step(345_000, 9.6);
const STAGE: Step = step(375_000, 7.3);
const POWER_OFF: Step = step(515_000, 6.4);
const SAVE: Step = step(1_900, 0.02);
const RESTORE: Step = step(3_700, 0.02);
const ROWS_IN_STAGE: u32 = FRAMES as u32 * PANEL.1 as u32;
const ROW: Step = Step {
    time: STAGE.time.checked_div(ROWS_IN_STAGE).expect("a stage has rows"),
    millijoules: STAGE.millijoules / ROWS_IN_STAGE as f64,
};

/// One power trace and one policy.
#[derive(Clone, Debug)]
pub struct Experiment {
    pub policy: Policy,
    /// How long the panel has power in each cycle, from 10 ms to 200 s.
    pub on_time: Duration,
    /// The chance that new data comes in a cycle, from 0 to 1.
    pub data_rate: f64,
    /// Picks the cycles and moments of new data. They are the same under every policy.
    pub seed: u64,
    /// The panel's degrees Celsius.
    pub temperature: f64,
    /// Whether `du` counts as done only if powering off also fits into the on-time.
    pub strict_du: bool,
}

impl Default for Experiment {
    fn default() -> Self {
        let on_time = Duration::from_secs(1);
        Self { policy: Policy::default(), on_time, data_rate: 0.5, seed: 0, temperature: 25.0, strict_du: false }
    }
}

/// What became of the requests of one trace. Each is accurate, inaccurate, dropped or unfinished.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    pub cycles: u32,
    /// Times that new data came.
    pub requests: u32,
    /// Updates that ended with no newer data waiting.
    pub accurate: u32,
    /// Updates that ended on old data.
    pub inaccurate: u32,
    /// Requests that were given up for newer ones.
    pub dropped: u32,
    /// Requests that were waiting or under way when the trace ended.
    pub unfinished: u32,
    /// Times that an update started again with the same data.
    pub retried: u32,
    /// The mean time from a request to the end of its update, if any ended.
    pub response: Option<Duration>,
    /// All time spent driving rows for old data after newer data had come.
    pub wasted: Duration,
    /// The modelled energy of that time, in millijoules.
    pub wasted_mj: f64,
    /// All modelled energy, in millijoules.
    pub energy_mj: f64,
}

impl Experiment {
    pub fn run(&self) -> Result<Outcome> {
        if !(0.0..=1.0).contains(&self.data_rate) {
            return Err(Error::settings(format_args!(
                "the data rate {} is out of range: it must be from 0 to 1, such as 0.25 for 25%",
                self.data_rate
            )));
        }
        if !(Duration::from_millis(10)..=TRACE / CYCLE_OVER_ON).contains(&self.on_time) {
            return Err(Error::settings(format_args!(
                "the on-time {} s is out of range: it must be from 0.01 to 200 s",
                self.on_time.as_secs_f64()
            )));
        }
        let chance = |cycle, draw| f64::from(random::key(&[self.seed, cycle, draw])) / 2f64.powi(32);
        let arrival = |cycle| (chance(cycle, 0) < self.data_rate).then(|| self.on_time.mul_f64(chance(cycle, 1)));
        let cycles = TRACE.as_nanos() / (self.on_time * CYCLE_OVER_ON).as_nanos();
        self.run_cycles((0..cycles as u64).map(arrival))
    }

    /// Each cycle is given as the time into it at which data comes.
    fn run_cycles(&self, arrivals: impl IntoIterator<Item = Option<Duration>>) -> Result<Outcome> {
        let mut device = Device {
            experiment: self,
            progress: Progress::new(Size::new(PANEL.0, PANEL.1)?, self.temperature)?,
            now: Duration::ZERO,
            cut: Duration::ZERO,
            coming: None,
            waiting: None,
            serving: None,
            panel_on: false,
            responses: Duration::ZERO,
            outcome: Outcome::default(),
        };
        arrivals.into_iter().for_each(|arrival| device.cycle(arrival));
        let Device { waiting, serving, responses, outcome, .. } = device;
        Ok(Outcome {
            unfinished: u32::from(waiting.is_some()) + u32::from(serving.is_some()),
            response: responses.checked_div(outcome.accurate + outcome.inaccurate),
            wasted_mj: outcome.wasted.div_duration_f64(STAGE.time) * STAGE.millijoules,
            ..outcome
        })
    }
}

/// The power has failed.
struct PowerCut;

/// The modelled board. A request is known by the time at which it came.
struct Device<'a> {
    experiment: &'a Experiment,
    progress: Progress,
    now: Duration,
    /// When this cycle's power fails.
    cut: Duration,
    /// This cycle's request, until it has come.
    coming: Option<Duration>,
    /// The newest request that no update has taken.
    waiting: Option<Duration>,
    /// The request of the unfinished update.
    serving: Option<Duration>,
    panel_on: bool,
    /// The sum of the response times.
    responses: Duration,
    outcome: Outcome,
}

impl Device<'_> {
    fn cycle(&mut self, arrival: Option<Duration>) {
        self.now = self.experiment.on_time * CYCLE_OVER_ON * self.outcome.cycles;
        self.cut = self.now + self.experiment.on_time;
        self.coming = arrival.map(|arrival| self.now + arrival);
        self.outcome.cycles += 1;
        if self.work().is_err() {
            self.power_off();
            if self.experiment.policy != Policy::Du {
                self.outcome.energy_mj += SAVE.millijoules;
            }
        }
    }

    /// Runs updates until there is nothing to do in this cycle, or the power fails.
    fn work(&mut self) -> Result<(), PowerCut> {
        if self.serving.is_some() {
            if self.experiment.policy == Policy::Du {
                self.outcome.retried += u32::from(self.waiting.is_none());
                self.progress.restart();
                self.fill()?;
            } else {
                self.spend(RESTORE)?;
            }
            self.update()?;
        }
        while let Some(request) = self.waiting.or(self.coming) {
            self.pass_to(request.max(self.now));
            self.progress.restart();
            self.fill()?;
            self.update()?;
        }
        Ok(())
    }

    /// Takes the waiting request, if there is one, and fills the frame buffer.
    fn fill(&mut self) -> Result<(), PowerCut> {
        if let Some(request) = self.waiting.take() {
            self.outcome.dropped += u32::from(self.serving.replace(request).is_some());
        }
        self.spend(FILL)
    }

    /// Powers the panel on, sends the rows that are left, and powers it off.
    fn update(&mut self) -> Result<(), PowerCut> {
        self.spend(POWER_ON)?;
        self.panel_on = true;
        loop {
            // As on the authors' board, ADU+F looks for new data between frames.
            if self.experiment.policy == Policy::AduF && self.progress.row() == 0 && self.waiting.is_some() {
                if !self.progress.can_swap() {
                    self.progress.restart();
                }
                self.fill()?;
            } else if self.progress.stage().is_some() {
                self.send_row()?;
            } else {
                break;
            }
        }
        if self.experiment.policy == Policy::Du && self.experiment.strict_du {
            // `power_off` counts the energy.
            self.spend(Step { millijoules: 0.0, ..POWER_OFF })?;
        }
        self.power_off();
        self.responses += self.serving.take().map_or(Duration::ZERO, |request| self.now - request);
        *if self.waiting.is_none() { &mut self.outcome.accurate } else { &mut self.outcome.inaccurate } += 1;
        Ok(())
    }

    fn send_row(&mut self) -> Result<(), PowerCut> {
        let stale = self.waiting.is_some();
        self.spend(ROW)?;
        self.outcome.wasted += if stale { ROW.time } else { Duration::ZERO };
        self.progress.advance();
        Ok(())
    }

    /// Powering off runs on the charge that is left, and so takes none of the on-time.
    fn power_off(&mut self) {
        if std::mem::take(&mut self.panel_on) {
            self.outcome.energy_mj += POWER_OFF.millijoules;
        }
    }

    /// A step that the cut interrupts costs its share, and achieves nothing.
    fn spend(&mut self, step: Step) -> Result<(), PowerCut> {
        let time = step.time.min(self.cut - self.now);
        self.outcome.energy_mj += step.millijoules * time.div_duration_f64(step.time);
        self.pass_to(self.now + time);
        if time == step.time { Ok(()) } else { Err(PowerCut) }
    }

    fn pass_to(&mut self, time: Duration) {
        self.now = time;
        if let Some(request) = self.coming.take_if(|request| *request <= time) {
            self.outcome.requests += 1;
            self.outcome.dropped += u32::from(self.waiting.replace(request).is_some());
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::types::testing::cases;

    const POLICIES: [Policy; 3] = [Policy::Du, Policy::Adu, Policy::AduF];

    fn run(policy: Policy, on_seconds: u64, arrivals_ms: &[Option<u64>]) -> Outcome {
        let experiment = Experiment { policy, on_time: Duration::from_secs(on_seconds), ..Experiment::default() };
        experiment.run_cycles(arrivals_ms.iter().map(|ms| ms.map(Duration::from_millis))).unwrap()
    }

    /// Whole rows take 0.78 ms each, and a cut loses part of one.
    fn assert_near(time: Duration, ms: f64) {
        assert!((time.as_secs_f64() * 1e3 - ms).abs() < 1.6, "{time:?} is not {ms} ms");
    }

    #[test]
    fn an_update_on_steady_power_costs_the_sum_of_its_steps() {
        for policy in POLICIES {
            let outcome = run(policy, 4, &[Some(100)]);
            assert_eq!((outcome.accurate, outcome.response), (1, Some(Duration::from_millis(12 + 345 + 4 * 375))));
            assert!((outcome.energy_mj - (0.01 + 9.6 + 4.0 * 7.3 + 6.4)).abs() < 1e-6);
        }
    }

    #[test]
    fn short_cycles_add_up_under_adu_and_are_lost_under_du() {
        let arrivals = [Some(0), None, None];
        let (du, adu) = (run(Policy::Du, 1, &arrivals), run(Policy::Adu, 1, &arrivals));
        assert_eq!((du.accurate, du.retried, du.unfinished, du.response), (0, 2, 1, None));
        assert_eq!((adu.accurate, adu.retried), (1, 0));
        // The first two cycles drive for 643 and 651.3 of the 1,500 ms.
        assert_near(adu.response.unwrap(), 8000.0 + 3.7 + 345.0 + (1500.0 - 643.0 - 651.3));
    }

    #[test]
    fn new_data_waits_under_adu_and_is_taken_at_the_next_frame_under_adu_f() {
        // The first cycle drives for 643 ms. Data comes 51.3 or 451.3 ms of driving later: in stage 2 or 3.
        let arrivals = |ms| [Some(0), Some(ms), None, None, None, None];
        let adu = run(Policy::Adu, 1, &arrivals(400));
        assert_eq!((adu.accurate, adu.inaccurate, adu.dropped), (1, 1, 0));
        assert_near(adu.wasted, 1500.0 - 694.3);

        let (swapped, restarted) = (run(Policy::AduF, 1, &arrivals(380)), run(Policy::AduF, 1, &arrivals(800)));
        for outcome in [&swapped, &restarted] {
            assert_eq!((outcome.accurate, outcome.inaccurate, outcome.dropped), (1, 0, 1));
        }
        assert_near(swapped.wasted, 675.0 - 674.3);
        assert_near(restarted.wasted, 1125.0 - 1094.3);
        assert!(
            swapped.response.unwrap() < Duration::from_secs(5) && restarted.response.unwrap() > Duration::from_secs(11)
        );
    }

    proptest! {
        #![proptest_config(cases(20))]

        #[test]
        fn every_request_is_accounted_for(on_ms in 10..6000u64, data_rate in 0.0..=1.0, seed: u64, strict_du: bool) {
            let on_time = Duration::from_millis(on_ms);
            let outcomes = POLICIES.map(|policy| Experiment { policy, on_time, data_rate, seed, temperature: 25.0, strict_du }.run().unwrap());
            for Outcome { requests, accurate, inaccurate, dropped, unfinished, .. } in outcomes.clone() {
                prop_assert_eq!(requests, accurate + inaccurate + dropped + unfinished);
                prop_assert_eq!(requests, outcomes[0].requests);
            }
        }
    }
}
