//! Which planes a flat grey lights. That decides how the light of a whole panel varies in time.
//!
//! A scheme deals its planes into groups, such as strata or the places in a unit, and a mask lights
//! the same share of every plane in a group. So no pixel need be computed. Only greys that light each
//! group fully or not at all are listed: the others are mixtures of these, and vary less.

use std::ops::Range;

use super::dim::{GROUP, Ladder};
use super::schedule::{Schedule, Slide};
use super::sequential::LedOrder;
use super::strata::Strata;
use crate::{Clip, Dimming, Emission, FrameRate, Layout, Led, PixelFormat, Rate, Result, Settings, Size};

/// Of more groups than this, only some evenly spread ones get a grey.
const MOST_GREYS: usize = 16;
/// A pattern that is slow to repeat is followed for this many seconds, or for four frames or units.
const SECONDS: f64 = 2.0;
const MOST_PLANES: f64 = 131_072.0;

/// A plane, whatever the picture.
#[derive(Clone, Copy)]
pub(crate) struct FlatPlane {
    /// How long it lasts, in units of 1 / rate.
    pub length: f64,
    /// The part of that time for which it is lit, from its start.
    pub gate: f64,
    /// `None` if the emission leaves it dark.
    pub group: Option<usize>,
}

impl FlatPlane {
    /// A plane that shines for `light` units of 1 / rate.
    pub fn new(dimming: Dimming, light: f64, group: Option<usize>) -> Self {
        match dimming {
            Dimming::Gating => Self { length: 1.0, gate: light, group },
            Dimming::Shortening => Self { length: light, gate: 1.0, group },
        }
    }
}

/// The first planes of a clip, and what some flat greys light of them.
pub(crate) struct FlatGreys {
    pub rate: Rate,
    pub planes: Vec<FlatPlane>,
    /// Whether all later planes repeat these.
    pub repeats: bool,
    /// The groups that each grey lights.
    pub greys: Vec<Range<usize>>,
}

impl FlatGreys {
    /// For a scheme whose rate is free. The weights of dim planes are those for the `highest` rate,
    /// which differs from that of the settings only if the rate adapts.
    pub fn new(settings: &Settings, highest: Rate, fps: FrameRate) -> Result<Self> {
        let settings = &settings.resolved(fps);
        let Settings { scheme, rate, sf, emission, dimming, .. } = *settings;
        let clip = Clip::new(PixelFormat::new(Size::new(1, 1)?, Layout::Mono), fps);
        let schedule = Schedule::new(emission.checked()?, rate, &clip)?;
        // Of sequential colour only green is followed, since it has most of the luminance.
        let order = LedOrder::of(settings)?;
        let unit = order.as_ref().map_or(schedule.unit(), |order| order.unit(Led::Green));
        let ladder = if let Some(order) = &order {
            let main = Ladder::new(settings, order.unit(order.main_led()))?;
            main.map(|main| order.ladder(Led::Green, &main, settings))
        } else if rate == highest {
            Ladder::new(settings, schedule.unit())?
        } else {
            let ladder = Ladder::new(&Settings { rate: highest, ..settings.clone() }, highest.cycle())?;
            ladder.map(|ladder| ladder.at_rate(settings, schedule.unit()))
        };
        // The group of each step, until they repeat.
        let code = ladder.as_ref().and_then(|ladder| ladder.code.as_ref());
        let groups: Vec<usize> = if let Some(code) = code {
            code.strata().slots.iter().map(|slot| usize::from(slot.stratum) + usize::from(slot.turn / GROUP)).collect()
        } else if scheme.takes("dim") {
            let strata = ladder.as_ref().map_or_else(|| Strata::new(unit as usize), |dim| dim.strata.clone());
            strata.slots.iter().map(|slot| slot.stratum.into()).collect()
        } else if scheme.takes("sf") {
            (0..sf.clamp(1, 65_535) as usize).collect()
        } else {
            vec![0]
        };

        let plane = |tick: Option<u64>| {
            let light = |ladder: &Ladder| tick.map_or(ladder.brightness(), |tick| ladder.light(tick));
            let group = tick.map(|tick| groups[tick as usize % groups.len()]);
            FlatPlane::new(dimming, ladder.as_ref().map_or(1.0, light), group)
        };
        let (ticks, repeats) = match (emission, &order) {
            (_, Some(order)) => green_ticks(order, rate, groups.len()),
            (Emission::Hold, None) => ((0..groups.len() as u64).map(Some).collect(), true),
            _ => shaped_ticks(&schedule, rate, fps, groups.len()),
        };
        // Any of the lowest digits of a code may be dark under the planes above them.
        let filled = Self::filling(groups.iter().max().map_or(1, |last| last + 1));
        let starts = 0..=code.map_or(0, |code| code.digits.len());
        let greys = starts.flat_map(|start| filled.iter().map(move |grey| start..grey.end));
        let greys = greys.filter(|grey| !grey.is_empty()).collect();
        Ok(Self { rate, planes: ticks.into_iter().map(plane).collect(), repeats, greys })
    }

    /// The greys that light the first group, the first two, and so on up to all `groups`.
    pub fn filling(groups: usize) -> Vec<Range<usize>> {
        let count = groups.min(MOST_GREYS);
        (1..=count).map(|grey| 0..grey * groups / count).collect()
    }
}

/// The tick of each green plane, and whether the planes then repeat. The scheme itself repeats after `unit` ticks.
fn green_ticks(order: &LedOrder, rate: Rate, unit: usize) -> (Vec<Option<u64>>, bool) {
    let in_a_cycle = order.unit(Led::Green) as usize;
    let cycles = (1..unit).find(|cycles| (cycles * in_a_cycle).is_multiple_of(unit)).unwrap_or(unit);
    let planes = cycles as u64 * u64::from(rate.cycle());
    let turns = (0..planes.min(MOST_PLANES as u64)).map(|plane| order.turn(plane));
    (turns.map(|(led, tick)| (led == Led::Green).then_some(tick)).collect(), planes <= MOST_PLANES as u64)
}

/// The tick of each lit plane under an emission, and whether the planes then repeat. The scheme
/// itself repeats after `unit` ticks.
fn shaped_ticks(schedule: &Schedule, rate: Rate, fps: FrameRate, unit: usize) -> (Vec<Option<u64>>, bool) {
    let slowest = (rate.as_f64() / fps.as_f64()).max(unit as f64 / schedule.brightness());
    let most = ((SECONDS * rate.as_f64()).max(4.0 * slowest).min(MOST_PLANES) as u64).next_power_of_two();
    let (mut ticks, mut lit, mut frame) = (Vec::new(), 0, 0);
    loop {
        let end = fps.time_of(frame + 1);
        let all = rate.planes_in(&(fps.time_of(frame)..end));
        ticks.resize(all.end.min(most) as usize, None);
        for step in schedule.steps(frame, &all, Slide::default(), all.start..all.end.min(most)) {
            ticks[all.start as usize + step.plane] = Some(step.tick);
            lit += 1;
        }
        let repeats = all.end <= most && rate.time_of(all.end) == end && lit % unit == 0;
        if repeats || all.end >= most {
            return (ticks, repeats);
        }
        frame += 1;
    }
}
