//! A scheme at one rate, which cuts each frame's planes into batches.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::batch::{Batch, Pass, most_planes};
use super::dim::{Ladder, SplitBits};
use super::groups::Groups;
use super::picture::Picture;
use super::rule::{Rule, Step};
use super::schedule::{Schedule, Slide};
use super::schemes::{Properties, Setup};
use super::sequential::LedOrder;
use super::stagger::Stagger;
use crate::correct::{Bands, Correction, Cycle, CyclePlane, Factors, Guard, Regulator, Timing};
use crate::types::Place;
use crate::{
    Clip, Color, Dim, Dimming, Emission, Error, FrameRate, Geometry, Led, Light, Rate, Result, Scheme, Settings,
};

/// A frame's picture, with the planes that are to show it.
pub(crate) struct TimedPicture {
    pub frame: u64,
    pub planes: Range<u64>,
    /// False if more planes of the frame follow, at another rate or as a repeat.
    pub ends_frame: bool,
    /// The picture's own number and all its planes, which the emission shapes and the mask slides
    /// over. They are not the frame's if the picture was made between frames.
    pub whole: (u64, Range<u64>),
    pub picture: Picture,
    pub slide: Slide,
    /// What the `simd` back end is to do to each band of the picture first.
    pub correction: Option<Arc<Correction>>,
}

impl TimedPicture {
    /// A picture whose `planes` are all its own, and do not end its frame.
    pub fn new(frame: u64, planes: Range<u64>, picture: Picture, slide: Slide) -> Self {
        Self { frame, whole: (frame, planes.clone()), planes, ends_frame: false, picture, slide, correction: None }
    }
}

/// A scheme at one rate.
pub(crate) struct Modulator {
    properties: &'static Properties,
    pub rate: Rate,
    schedule: Schedule,
    /// How long each plane of a cycle lasts. Empty if they are equally long, or if a ladder says.
    pub lengths: Vec<u32>,
    /// How far the gate lowers the brightness.
    pub gate: f64,
    guard: Guard,
    /// For all channels, or under sequential colour for the LED that has most planes.
    main: Arc<Rules>,
    /// Under sequential colour: the order of the LEDs, and the rules of each.
    sequential: Option<(LedOrder, [Arc<Rules>; 3])>,
}

/// A scheme for one length of cycle.
struct Rules {
    setup: Setup,
    /// One for each cycle of a dither in time.
    in_turns: Vec<Arc<dyn Rule>>,
    stagger: Option<Arc<Stagger>>,
}

impl Rules {
    /// How they spread the light of a picture of this `height`.
    fn cycle(&self, height: usize, guard: Guard) -> Cycle {
        let (Groups { steps, ends }, stagger) = (Groups::of(&self.setup), self.stagger.as_ref());
        let bands = stagger.map_or(Bands { count: 1, height }, |stagger| stagger.bands(height));
        let plane = |(tick, &(_, light)): (u64, &(_, f64))| {
            let group = |band| steps[stagger.map_or(tick, |stagger| stagger.source(tick, band)) as usize].0;
            let groups = (0..bands.count).map(group).collect::<Option<_>>()?;
            Some(CyclePlane { groups, most: guard.most_load(guard.timing.pulse(light)) })
        };
        Cycle { bands, planes: (0..).zip(&steps).filter_map(plane).collect(), ends }
    }

    /// Cuts the steps of a batch from `start` on into runs that have one rule, and counts them within each.
    /// There is at least one.
    fn runs(&self, steps: &mut [Step], start: usize) -> Vec<(Arc<dyn Rule>, Range<usize>)> {
        let turn = |step: &Step| (step.tick / u64::from(self.setup.cycle) % self.in_turns.len() as u64) as usize;
        let (mut runs, mut end) = (Vec::new(), start);
        for run in steps[start..].chunk_by_mut(|a, b| turn(a) == turn(b)) {
            run.iter_mut().enumerate().for_each(|(nth, step)| step.nth = nth);
            runs.push((self.in_turns[turn(&run[0])].clone(), end..end + run.len()));
            end += run.len();
        }
        runs.extend(runs.is_empty().then(|| (self.in_turns[0].clone(), start..start)));
        runs
    }
}

impl Modulator {
    pub fn new(clip: &Clip, settings: &Settings) -> Result<Self> {
        let settings = &settings.resolved(clip.fps);
        check(settings)?;
        Self::with_ladder(clip, settings, |cycle| Ladder::new(settings, cycle))
    }

    /// A modulator for other settings, with dim planes and a gate as bright as this one's.
    pub fn as_bright(&self, clip: &Clip, settings: &Settings) -> Result<Self> {
        let ladder = self.main.setup.ladder.as_ref();
        let perfect = Settings { shortest_pulse: self.shortest_light(), correct: false, ..settings.clone() };
        let mut other = Self::with_ladder(clip, settings, |cycle| Ok(ladder.map(|it| it.at_rate(&perfect, cycle))))?;
        let timing = Timing { delay: other.guard.timing.delay, ..self.guard.timing };
        (other.gate, other.guard) = (self.gate, Guard { timing, ..self.guard });
        Ok(other)
    }

    fn with_ladder(
        clip: &Clip,
        settings: &Settings,
        ladder: impl FnOnce(u32) -> Result<Option<Ladder>>,
    ) -> Result<Self> {
        let Settings { scheme, sf, emission, .. } = *settings;
        let properties = settings.properties();
        let rate = if properties.is_frame_locked() { frame_locked_rate(clip, scheme)? } else { settings.rate };
        settings.check_for_panel(rate)?;
        let mut schedule = Schedule::new(emission.checked()?, rate, clip)?;
        let (mut lengths, mut gated) = (properties.weights.to_vec(), None);
        if let Some(bits) = settings.bits {
            let split = SplitBits::new(bits, SplitBits::cycle(bits, rate, clip.fps))?;
            schedule.cycle = split.order.len() as u64;
            if settings.panel_dims && settings.dimming == Dimming::Gating {
                gated = Some(Ladder::of_bits(&split));
            } else {
                lengths = split.lengths();
            }
        } else if properties.is_frame_locked() {
            schedule.cycle = lengths.len() as u64;
        }
        if scheme.takes("sf") && !(1..=65_535).contains(&sf) {
            return Err(Error::settings(format_args!("a unit has 1 to 65,535 planes, not {sf}")));
        }
        let rules = |unit, ladder| {
            let setup = Setup::new(unit, settings, ladder);
            let stagger = settings.staggers().then(|| Stagger::new(&setup)).flatten().map(Arc::new);
            Arc::new(Rules {
                in_turns: setup.in_turns().map(|turn| (properties.rule)(&turn)).collect(),
                stagger,
                setup,
            })
        };
        let order = LedOrder::of(settings)?;
        let unit = order.as_ref().map_or(schedule.unit(), |order| order.unit(order.main_led()));
        let main = rules(unit, if gated.is_some() { gated } else { ladder(unit)? });
        if main.setup.ladder.as_ref().is_some_and(|ladder| ladder.code.is_some()) {
            // The planes of a code add up only while a pixel keeps its threshold, so the mask moves just when the picture does.
            schedule.most_slides = 1;
        }
        let sequential = order.map(|order| {
            let ladder = |led| main.setup.ladder.as_ref().map(|main| order.ladder(led, main, settings));
            let of_each = Led::ALL
                .map(|led| if order.unit(led) == unit { main.clone() } else { rules(order.unit(led), ladder(led)) });
            (order, of_each)
        });
        let all = sequential.as_ref().map_or(std::slice::from_ref(&main), |(_, rules)| rules);
        let dimmest =
            all.iter().filter_map(|rules| rules.setup.ladder.as_ref()).map(Ladder::dimmest).fold(1.0, f64::min);
        let (gate, guard) = settings.gating(rate, main.setup.ladder.as_ref(), dimmest, lengths.is_empty())?;
        let lengths = guard.timing.lengths(lengths);
        Ok(Self { properties, rate, schedule, lengths, gate, guard, main, sequential })
    }

    /// What dims pictures of this geometry to the load limit, and makes up for the sag that the gate does not. `None`
    /// if there is neither.
    pub fn regulator(&self, picture: Geometry, factors: Option<&Factors>) -> Option<Regulator> {
        let sag = self.main.setup.settings.faults_to_correct().sag - self.guard.timing.sag;
        let all = self.sequential.as_ref().map_or(std::slice::from_ref(&self.main), |(_, rules)| rules);
        let cycles = || all.iter().map(|rules| rules.cycle(picture.height(), self.guard)).collect();
        let regulator =
            (sag > 0.0 || self.guard.limit.is_some()).then(|| Regulator::new(picture, cycles(), factors, sag));
        regulator.filter(|regulator| sag > 0.0 || regulator.has_memory())
    }

    /// Whether the pulses are staggered down the panel.
    pub fn staggers(&self) -> bool {
        self.main.stagger.is_some()
    }

    /// Whether the pulse of a plane depends on its load.
    pub fn gates_by_load(&self) -> bool {
        self.guard.timing.sag > 0.0
    }

    /// The part of white's pulses that the turn-on delay leaves.
    pub fn after_delay(&self) -> f64 {
        1.0 - self.guard.timing.delay / self.dim_brightness()
    }

    /// The panel's shortest pulse, as the time for which a perfect panel at full brightness would light that plane.
    pub fn shortest_light(&self) -> Duration {
        let (shortest, rate) = (self.main.setup.settings.shortest_pulse, self.rate.as_f64());
        let seconds = self.guard.timing.least_light(shortest.as_secs_f64() * rate) / rate;
        if self.guard.timing == Timing::default() {
            shortest
        } else {
            Duration::from_nanos((1e9 * seconds).ceil() as u64)
        }
    }

    /// The order of the LEDs, under sequential colour.
    pub fn leds(&self) -> Option<&LedOrder> {
        self.sequential.as_ref().map(|(order, _)| order)
    }

    /// The geometry of the planes that show a picture.
    pub fn planes_of(&self, picture: Geometry) -> Geometry {
        if self.sequential.is_some() { Geometry::new(picture.size(), Color::Mono) } else { picture }
    }

    /// The planes that make a whole picture.
    pub fn cycle(&self) -> u32 {
        self.schedule.cycle as u32
    }

    /// The planes over which thresholds are split, and that a frame needs to show all its greys.
    pub fn unit(&self) -> u32 {
        self.main.in_turns[0].unit()
    }

    /// The part of the planes that the emission lights.
    pub fn duty(&self) -> f64 {
        self.schedule.brightness()
    }

    /// The part of the time for which white is lit.
    pub fn brightness(&self) -> f64 {
        self.duty() * self.dim_brightness()
    }

    /// The time for which white is lit, against that without dim planes and without a gate.
    pub fn dim_brightness(&self) -> f64 {
        let light = self.main.setup.ladder.as_ref().map_or(1.0, Ladder::brightness);
        if self.guard.gates { self.guard.timing.pulse(light) } else { light }
    }

    /// The weights of the dim planes, which `auto` has chosen by now.
    pub fn dim(&self) -> Dim {
        self.main.setup.ladder.as_ref().map_or(Dim::Off, |ladder| Dim::Weights(ladder.weights.clone()))
    }

    /// Whether light is rounded to the nearest level, and not dithered.
    pub fn rounds(&self) -> bool {
        self.main.setup.rounds()
    }

    /// The light of the first planes of a clip with dim planes, and whether all later ones repeat it.
    pub fn first_light(&self, fps: FrameRate) -> Option<(Vec<f64>, bool)> {
        let period = self.schedule.period(self.rate, fps);
        let (count, mut light) = (period.unwrap_or(self.cycle().into()), Vec::new());
        while (light.len() as u64) < count {
            let first = light.len() as u64;
            let frame = fps.frame_at(self.rate.time_of(first));
            let all = self.rate.planes_in(&(fps.time_of(frame)..fps.time_of(frame + 1)));
            let planes = first..all.end.min(count);
            let steps = self.schedule.steps(frame, &all, Slide::default(), planes.clone());
            light.extend(self.light(&steps, planes.end - planes.start)?);
        }
        Some((light, period.is_some()))
    }

    /// The pulse of each of `count` planes at full load, if there are dim or gated planes. A plane that the emission
    /// leaves dark counts as a mean one, so that it keeps its length.
    fn light(&self, steps: &[Step], count: u64) -> Option<Vec<f64>> {
        let mut light = vec![self.dim_brightness(); count as usize];
        if self.main.setup.ladder.is_none() {
            return self.guard.gates.then_some(light);
        }
        for step in steps {
            let (rules, tick) = self.sequential.as_ref().map_or((&self.main, step.tick), |(order, rules)| {
                let (led, tick) = order.turn(step.tick);
                (&rules[led.channel()], tick)
            });
            light[step.plane] = self.guard.timing.pulse(rules.setup.ladder.as_ref()?.light(tick));
        }
        Some(light)
    }

    /// Whether a plane depends on all frames before it.
    pub fn has_memory(&self) -> bool {
        self.properties.has_memory()
    }

    /// Whether a band of a picture is all that the scheme needs for that band's planes.
    pub fn reads_bands(&self) -> bool {
        self.properties.prepare.is_none() && !self.has_memory()
    }

    /// Whether a picture can give so many planes as it is. If not, its light must go through [`Modulator::prepare`].
    pub fn takes_as_it_is(&self, picture: &Picture, planes: u64) -> bool {
        let batches = planes.div_ceil(most_planes(self.planes_of(picture.geometry())));
        self.reads_bands() && picture.stays_lazy(batches)
    }

    /// The work that a scheme does once for each picture.
    pub fn prepare(&self, light: Arc<Light>) -> Result<Arc<Light>> {
        let Some(prepare) = self.properties.prepare else { return Ok(light) };
        let Some((_, rules)) = &self.sequential else { return prepare(&light, &self.main.setup).map(Arc::new) };
        let channel = |channel: usize| prepare(&light.only(channel)?, &rules[channel].setup);
        Light::from_channels(light.geometry().size(), channel).map(Arc::new)
    }

    /// The batch that starts at plane `first` of `timed`. A frame is cut into batches of nearly
    /// equal length, and the cuts depend on that frame alone, so a shard cuts as a whole run does.
    ///
    /// `memory` carries the accumulators from each batch of a clip to the next, and starts as `None`.
    pub fn batch(&self, timed: &TimedPicture, first: u64, memory: &mut Option<Arc<Light>>) -> Result<Batch> {
        let (shown, geometry) = (timed.picture.geometry(), self.planes_of(timed.picture.geometry()));
        let left = timed.planes.end - first;
        let count = left.div_ceil(left.div_ceil(most_planes(geometry)));
        let steps = self.schedule.steps(timed.whole.0, &timed.whole.1, timed.slide, first..first + count);
        let light = self.light(&steps, count).map(Arc::from);
        let (steps, passes) = self.passes(steps, shown.channels());
        let mut carry = None;
        if let Some(accumulators) = &self.properties.accumulators {
            let before = memory
                .take()
                .map_or_else(|| (accumulators.start)(shown, self.main.setup.settings.seed).map(Arc::new), Ok)?;
            let counts: Vec<_> = passes.iter().map(|pass| pass.steps.len()).collect();
            *memory = Some(Arc::new((accumulators.advance)(&before, &*timed.picture.whole()?, &counts)?));
            carry = Some(before);
        }
        let place = Place {
            first,
            count: count as usize,
            frame: timed.frame,
            ends_frame: timed.ends_frame && count == left,
            rate: self.rate,
            cycle: self.cycle(),
        };
        let (picture, correction) = (timed.picture.clone(), timed.correction.clone());
        let guard = Some(self.guard).filter(|guard| guard.is_needed());
        Ok(Batch { geometry, place, picture, correction, carry, passes, steps, light, guard })
    }

    /// A pass for each of the picture's `channels`, and the steps as the passes count them.
    fn passes(&self, mut steps: Vec<Step>, channels: usize) -> (Vec<Step>, Vec<Pass>) {
        let Some((order, rules)) = &self.sequential else {
            let mut passes = Vec::new();
            for (rule, run) in self.main.runs(&mut steps, 0) {
                let stagger = &self.main.stagger;
                let pass = |channel| Pass {
                    channel,
                    target: channel,
                    rule: rule.clone(),
                    stagger: stagger.clone(),
                    steps: run.clone(),
                };
                passes.extend((0..channels).map(pass));
            }
            return (steps, passes);
        };
        let (mut sorted, mut passes) = (Vec::new(), Vec::new());
        for (channel, rules) in rules.iter().enumerate() {
            let turns = steps.iter().map(|step| (step, order.turn(step.tick)));
            let (own, start) = (turns.filter(|(_, (led, _))| led.channel() == channel), sorted.len());
            sorted.extend(own.map(|(step, (_, tick))| Step { tick, ..*step }));
            let runs = rules.runs(&mut sorted, start).into_iter();
            passes.extend(runs.map(|(rule, steps)| Pass {
                channel,
                target: 0,
                rule,
                stagger: rules.stagger.clone(),
                steps,
            }));
        }
        (sorted, passes)
    }
}

/// Refuses resolved settings that do not go with their scheme.
fn check(settings: &Settings) -> Result<()> {
    let Settings { scheme, dim, emission, temporal_dither, .. } = settings;
    let problem = if *dim != Dim::Off && !scheme.takes("dim") {
        let able = Scheme::ALL.iter().filter(|&&able| able != Scheme::Auto && able.takes("dim"));
        let able: Vec<_> = able.map(Scheme::to_string).collect();
        format!("{scheme} has no strata to dim; use {}, or `dim = off`", able.join(" or ").replacen(" or", ",", 1))
    } else if *dim == Dim::Off && *scheme == Scheme::Segmented {
        format!("{scheme} needs dim planes for its digits; leave out `dim`, or use `scheme = balanced`")
    } else if scheme.properties().has_bits() && *emission != Emission::Hold {
        format!("{scheme} cannot shape its light as {emission}; use hold or another scheme")
    } else if settings.properties().is_frame_locked() && settings.dither {
        format!("plain {scheme} has no `dither`; add `bits`, such as `bits = 8`")
    } else if ![1, 2, 4].contains(temporal_dither) {
        format!("`temporal_dither` is {temporal_dither}, and must be 1, 2 or 4")
    } else if *temporal_dither > 1 && settings.adaptive.is_some() {
        "an adaptive rate repeats one cycle, which would stop `temporal_dither`; leave out that or `adaptive`".into()
    } else {
        return Ok(());
    };
    Err(Error::settings(problem))
}

/// The rate of a scheme that shows one cycle in each frame.
fn frame_locked_rate(clip: &Clip, scheme: Scheme) -> Result<Rate> {
    if clip.variable_rate {
        return Err(Error::input(format_args!(
            "{scheme} needs a constant frame rate, and this clip's varies; set one with `fps`"
        )));
    }
    let ((frames, seconds), planes) = (clip.fps.fraction(), scheme.properties().weights.len() as u64);
    Rate::new(u64::from(frames) * planes, seconds.into())
        .map_err(|error| error.about(format_args!("{scheme} runs at {planes} times the frame rate")))
}
