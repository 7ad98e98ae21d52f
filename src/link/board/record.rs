//! What was scanned out, as the batches of a stream.

use std::collections::VecDeque;

use super::scan::StartedPlane;
use crate::link::registers::{Fault, Label, Rule, Run, Timing};
use crate::panel::MemoryLayout;
use crate::stream::{DimPlanes, Header};
use crate::support::buffer::Pool;
use crate::types::Place;
use crate::{Dimming, FrameRate, Geometry, Planes, Rate, Result};

/// A batch is cut at either of these.
const MOST_PLANES: usize = 64;
const MOST_BYTES: usize = 256 << 20;
/// A gate is in whole nanoseconds, so it may be this far from the light that its host meant.
const GATE_ROUNDING_NS: f64 = 2.0;

#[derive(Default)]
pub(super) struct Recorder {
    /// Of the whole recording, which may span several hosts.
    pub header: Option<Header>,
    /// The header that the present host sent in its note.
    noted: Option<Header>,
    batches: VecDeque<Result<Planes>>,
    waiting_bytes: usize,
    /// The batch that is being gathered, with no bytes if it is a repeat.
    open: Option<Place>,
    bytes: Vec<u8>,
    /// The light of its planes, in a recording with dim planes.
    light: Vec<f64>,
    pool: Pool,
    last: Option<Place>,
    /// What is added to the present host's frame numbers, once it has shown a plane.
    frame_offset: Option<u64>,
    /// Planes in a row at one rate and cycle that came from new slots, and whether repeats followed.
    fresh: u64,
    repeating: bool,
}

impl Recorder {
    /// A host starts a stream, which must suit what is recorded already.
    pub fn begin(&mut self, geometry: Geometry, noted: Option<Header>) -> Result<(), Fault> {
        let noted = noted.filter(|noted| noted.geometry == geometry);
        let weights = noted.as_ref().map_or(&[][..], |noted| &noted.weights);
        let other_light = |old: &Header| {
            noted.as_ref().is_some_and(|new| (&new.transfer, new.brightness) != (&old.transfer, old.brightness))
        };
        let dimming = noted.as_ref().and_then(Header::dimming);
        let differs = |old: &&Header| {
            old.geometry != geometry || old.weights != weights || old.dimming() != dimming || other_light(old)
        };
        if let Some(header) = self.header.as_ref().filter(differs) {
            return Rule::Layout.broken(format_args!(
                "it is recording {} planes, and these differ in size, colour, weights, dimming, transfer or brightness; start it anew",
                header.geometry
            ));
        }
        (self.noted, self.frame_offset, self.fresh) = (noted, None, 0);
        Ok(())
    }

    /// Refuses a gate that the recording could not hold. Its header comes before the first plane, so
    /// only a note can say that there will be gates.
    pub fn admit(&self, run: &Run) -> Result<(), Fault> {
        if run.timing.gate != 0 && self.dimming() != Some(Dimming::Gating) {
            return Rule::Run.broken("it is recording, so a gate needs a note with the header of a gated stream");
        }
        Ok(())
    }

    fn dimming(&self) -> Option<Dimming> {
        self.header.as_ref().or(self.noted.as_ref())?.dimming()
    }

    /// Whether so much waits to be taken that the scan should pause.
    pub fn is_full(&self) -> bool {
        self.waiting_bytes >= MOST_BYTES || self.batches.len() >= 4096
    }

    pub fn take(&mut self) -> Option<Result<Planes>> {
        let batch = self.batches.pop_front()?;
        self.waiting_bytes -= batch.as_ref().map_or(0, |planes| planes.bytes().len());
        Some(batch)
    }

    pub fn add(&mut self, plane: &StartedPlane, layout: &MemoryLayout, image: &[u8]) {
        let (geometry, first) = (layout.geometry(), self.last.map_or(0, |last| last.first + 1));
        let label = label(plane, first);
        self.header.get_or_insert_with(|| self.noted.take().unwrap_or_else(|| plain_header(geometry, label)));
        let next_frame = self.last.map_or(0, |last| last.frame + 1);
        let offset = *self.frame_offset.get_or_insert(next_frame.saturating_sub(label.frame.into()));
        let frame = (u64::from(label.frame) + offset).max(next_frame.saturating_sub(1));
        let place =
            Place { first, count: 1, frame, ends_frame: label.ends_frame, rate: label.rate, cycle: label.cycle };

        let last = self.last.replace(place);
        let same_pace = last.is_some_and(|last| (last.rate, last.cycle) == (place.rate, place.cycle));
        if !same_pace || self.repeating && plane.repeats.is_none() {
            self.fresh = 0;
        }
        self.repeating = plane.repeats.is_some();
        self.fresh += u64::from(!self.repeating);
        // A stream's repeat is of the planes just before it. Any other is stored plane by plane.
        let repeat = plane.repeats == Some(place.cycle.into()) && self.fresh >= place.cycle.into();
        if !same_pace || self.open.is_some_and(|open| open.frame != frame) || repeat != self.bytes.is_empty() {
            self.close();
        }

        let open = self.open.get_or_insert(Place { count: 0, ..place });
        (open.count, open.ends_frame) = (open.count + 1, place.ends_frame);
        let full = open.count == if repeat { 1 << 30 } else { MOST_PLANES };
        if !repeat {
            let start = self.bytes.len();
            self.bytes.resize(start + geometry.plane_bytes(), 0);
            layout.unpack(image, &mut self.bytes[start..]);
            self.light.extend(self.dimming().map(|dimming| light(plane.timing, dimming, place.rate)));
        }
        if label.ends_batch || full || self.bytes.len() >= MOST_BYTES {
            self.close();
        }
    }

    /// Ends the batch that is being gathered.
    pub fn close(&mut self) {
        let (Some(place), Some(header)) = (self.open.take(), &self.header) else { return };
        let batch = if self.bytes.is_empty() {
            Ok(Planes::repeat(header.geometry, place))
        } else {
            self.pool.take(self.bytes.len()).map(|mut data| {
                data.copy_from_slice(&self.bytes);
                self.waiting_bytes += data.len();
                Planes::new(header.geometry, place, data).with_light(header.dim.as_ref().map(|_| self.light[..].into()))
            })
        };
        self.bytes.clear();
        self.light.clear();
        self.batches.push_back(batch);
    }
}

/// The light that a plane was really given. The host's exact figure stands for it only if the two agree.
fn light(timing: Timing, dimming: Dimming, rate: Rate) -> f64 {
    let (unit_ns, most) = match dimming {
        Dimming::Gating => (timing.period_ns(), 1.0),
        Dimming::Shortening => (1e9 / rate.as_f64(), DimPlanes::LONGEST),
    };
    let agrees = timing.light > 0.0 && (timing.light * unit_ns - timing.lit_ns()).abs() <= GATE_ROUNDING_NS;
    if agrees { timing.light } else { timing.lit_ns() / unit_ns }.min(most)
}

/// The label of plane `index`. Without one from the host, the period gives the rate and a cycle is a frame.
fn label(plane: &StartedPlane, index: u64) -> Label {
    if let Some(label) = plane.run.label {
        let (ends_frame, ends_batch) = (label.ends_frame && plane.ends_run, label.ends_batch && plane.ends_run);
        return Label { ends_frame, ends_batch, ..label };
    }
    let hz = (1e9 / plane.timing.period_ns()).round() as u32;
    let rate = Rate::hz(hz.clamp(1, Rate::MAX)).unwrap_or_default();
    let cycle = rate.cycle();
    let ends = (index + 1).is_multiple_of(cycle.into());
    Label { frame: (index / u64::from(cycle)) as u32, rate, cycle, ends_frame: ends, ends_batch: ends }
}

/// The header of a stream whose host sent none.
fn plain_header(geometry: Geometry, Label { rate, cycle, .. }: Label) -> Header {
    let fps = FrameRate::hz((rate.as_f64() / f64::from(cycle)).ceil() as u32).expect("it is from 1 to the rate");
    Header::plain(geometry, rate, cycle, fps)
}
