//! Motion-compensated frame interpolation.
//!
//! An eye that follows a moving object sees it blurred over the distance that it moves in a frame. A panel that shows
//! many pictures for each frame can keep the object where the eye expects it.
//!
//! A [`Pair`] of frames has forward and backward vectors. `landing` projects them to a moment between the frames,
//! `layers` turns them into weighted, motion-compensated copies of both, and the back ends `warp` and blend those.
//! Subtitles and logos are a static `overlay`, which is removed first and pasted back last. All of it is integer.

mod cubic;
mod gpu;
mod groups;
mod keys;
mod landing;
mod layers;
mod moment;
mod overlay;
mod shift;
mod simd;
mod still;
mod strip;
#[cfg(test)]
mod tests;
mod warp;
mod weights;

use std::sync::Arc;

use self::gpu::{GpuScene, Inspection};
pub(crate) use self::keys::{Key, Keys, REACH};
pub(crate) use self::landing::MOST_PIXELS;
pub(crate) use self::moment::Moment;
pub(crate) use self::still::Still;
use self::warp::Scene;
use crate::backend::{BandedLight, Device, LazyLight};
use crate::motion::{Estimator, FINE, Flows, LazyField, Matchable, Pending};
use crate::support::buffer::Pool;
use crate::{Result, Velocity};

pub(crate) struct Interpolator {
    device: Device,
    estimator: Estimator,
    pool: Pool,
}

/// Two frames that may become a [`Pair`]. A GPU works on them from now on, and the processor only once it is asked.
pub(crate) struct Inquiry {
    frames: [Arc<Still>; 2],
    known: Option<[f64; 2]>,
    on_gpu: Option<(Flows, Pending, Inspection)>,
}

/// Two frames of one scene, and the motion between them.
pub(crate) struct Pair {
    first: LazyLight,
    flows: Flows,
    shared: Shared,
    /// The last field that was asked for, with its side and its part.
    field: Option<((usize, i32), LazyField)>,
    /// The global motion, in pixels from one frame to the other.
    pub dominant: Velocity,
}

enum Shared {
    Scalar(Arc<Scene>),
    Simd(Arc<Scene>),
    Gpu(GpuScene),
}

impl Interpolator {
    pub fn new(device: &Device) -> Self {
        Self { device: device.clone(), estimator: Estimator::on(device.clone()), pool: Pool::default() }
    }

    pub fn still(&self, light: LazyLight) -> Result<Arc<Still>> {
        Ok(Arc::new(Still { matchable: self.estimator.matchable(&light)?, light }))
    }

    /// A `known` motion, in pixels per pair, replaces estimation. This never waits.
    pub fn inquire(&self, frames: [Arc<Still>; 2], known: Option<[f64; 2]>) -> Result<Inquiry> {
        let mut inquiry = Inquiry { frames, known, on_gpu: None };
        if self.device.gpu().is_some() && !Arc::ptr_eq(&inquiry.frames[0], &inquiry.frames[1]) {
            let flows = self.flows(&inquiry)?;
            let (verdict, inspection) = (flows.verdict()?, Inspection::record(&inquiry.frames, &flows)?);
            inquiry.on_gpu = Some((flows, verdict, inspection));
        }
        Ok(inquiry)
    }

    /// `None` across a scene cut or for identical frames.
    pub fn pair(&self, mut inquiry: Inquiry) -> Result<Option<Pair>> {
        let first = inquiry.frames[0].light.clone();
        let pair = |flows, shared, dominant| Pair { first, flows, shared, field: None, dominant };
        if let Some((flows, verdict, inspection)) = inquiry.on_gpu.take() {
            let verdict = verdict.wait()?;
            let scene = inspection.scene(&flows, verdict.is_cut())?;
            return Ok(scene.map(|scene| pair(flows, Shared::Gpu(scene), verdict.velocity())));
        }
        let [Matchable::Host(a), Matchable::Host(b)] = inquiry.frames.each_ref().map(|still| still.matchable.clone())
        else {
            // It is the same frame twice.
            return Ok(None);
        };
        let frames = [inquiry.frames[0].light.whole()?, inquiry.frames[1].light.whole()?];
        if frames[0].samples() == frames[1].samples() {
            return Ok(None);
        }
        let (flows, scene) = self.device.within_pool(|| -> Result<_> {
            let flows = self.flows(&inquiry)?;
            let found = flows.on_host()?;
            let scene =
                (!found.verdict.is_cut()).then(|| Scene::new(&self.device, &self.pool, frames, [a, b], &found.flows));
            Ok((flows, scene.transpose()?.map(|scene| (Arc::new(scene), found.verdict.velocity()))))
        })?;
        let shared = if self.device.level().is_some() { Shared::Simd } else { Shared::Scalar };
        Ok(scene.map(|(scene, dominant)| pair(flows, shared(scene), dominant)))
    }

    fn flows(&self, Inquiry { frames: [first, second], known, .. }: &Inquiry) -> Result<Flows> {
        match known {
            Some(vector) => {
                Flows::uniform(&first.matchable, vector.map(|part| (part * f64::from(FINE)).round() as i32))
            }
            None => self.estimator.pair([&first.matchable, &second.matchable]),
        }
    }
}

impl Inquiry {
    /// Whether [`Interpolator::pair`] would stall nothing.
    pub fn is_due(&self) -> bool {
        self.on_gpu.as_ref().is_none_or(|(.., inspection)| inspection.is_due())
    }
}

impl Pair {
    /// The picture, with each of its channels at its own one of `moments`.
    pub fn picture(&self, moments: [Moment; 3]) -> Result<LazyLight> {
        let moments = &moments[..self.first.geometry().channels()];
        Ok(match &self.shared {
            _ if moments.iter().all(|&moment| moment == Moment::START) => self.first.clone(),
            Shared::Scalar(scene) => LazyLight::Whole(Arc::new(scene.picture(moments).whole()?)),
            Shared::Simd(scene) => LazyLight::InBands(Arc::new(scene.picture(moments))),
            Shared::Gpu(scene) => LazyLight::Drawn(Arc::new(scene.picture(moments)?)),
        })
    }

    /// The motion over a fraction `part` of the interval, from the flow of the frame nearer to `moment`.
    pub fn field(&mut self, moment: Moment, part: f64) -> Result<&LazyField> {
        let wanted @ (side, part) = (moment.nearer(), (part.min(1.0) * 65_536.0).round() as i32);
        let field = match self.field.take().filter(|(last, _)| *last == wanted) {
            Some((_, field)) => field,
            None => self.flows.field(side, part)?,
        };
        Ok(&self.field.insert((wanted, field)).1)
    }
}
