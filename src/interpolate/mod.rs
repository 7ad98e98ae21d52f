//! Motion-compensated frame interpolation.
//!
//! An eye that follows a moving object sees it blurred over the distance that it moves in a frame. A panel that shows
//! many pictures for each frame can keep the object where the eye expects it.
//!
//! A [`Pair`] of frames has forward and backward vectors. `landing` projects them to a moment between the frames,
//! `layers` turns them into weighted, motion-compensated copies of both, and the back ends `warp` and blend those.
//! Subtitles and logos are a static `overlay`, which is removed first and pasted back last.

mod flow;
mod frames;
mod gpu;
mod groups;
mod keys;
mod landing;
mod layers;
mod overlay;
mod simd;
#[cfg(test)]
mod tests;
mod warp;

use std::sync::Arc;

use self::flow::Flow;
use self::frames::Frames;
pub(crate) use self::frames::Still;
pub(crate) use self::keys::{Key, Keys, REACH};
use self::layers::Layering;
use self::overlay::Overlay;
use self::warp::Warp;
use crate::backend::{BandedLight, Device, LazyLight};
use crate::motion::{Estimator, FINE, Flows, LazyField, Matchable};
use crate::support::buffer::Pool;
use crate::{Result, Velocity};

pub(crate) struct Interpolator {
    device: Device,
    estimator: Estimator,
    pool: Pool,
}

/// Two frames of one scene, and the motion between them.
pub(crate) struct Pair {
    frames: [Arc<Still>; 2],
    /// For the blocks of the first frame and of the second. Both point forward in time.
    flows: Arc<[Flow; 2]>,
    motion: Flows,
    /// The frames without their overlay.
    sources: Frames,
    overlay: Option<Arc<Overlay>>,
    /// The global motion, in pixels from one frame to the other.
    pub dominant: Velocity,
}

impl Interpolator {
    pub fn new(device: &Device) -> Self {
        Self { device: device.clone(), estimator: Estimator::on(device.clone()), pool: Pool::default() }
    }

    pub fn still(&self, light: LazyLight) -> Result<Arc<Still>> {
        let matchable = self.estimator.matchable(&light)?;
        let on_host = match &matchable {
            Matchable::Host(_) => matchable.clone(),
            Matchable::Gpu(_) => self.estimator.matchable(&LazyLight::Whole(light.whole()?))?,
        };
        let Matchable::Host(luma) = on_host else { unreachable!("its light is on the host") };
        Ok(Arc::new(Still { luma, matchable, light }))
    }

    /// `None` across a scene cut or for identical frames. A `known` motion, in pixels per pair, replaces estimation.
    pub fn pair(&self, frames: [Arc<Still>; 2], known: Option<[f32; 2]>) -> Result<Option<Pair>> {
        self.device.within_pool(|| self.work_out_pair(frames, known))
    }

    fn work_out_pair(&self, frames: [Arc<Still>; 2], known: Option<[f32; 2]>) -> Result<Option<Pair>> {
        let lights = Frames::new([&frames[0].light, &frames[1].light])?;
        if lights.are_equal()? {
            return Ok(None);
        }
        let [first, second] = &frames;
        let motion = match known {
            Some(vector) => Flows::uniform(&first.matchable, vector.map(|part| (part * FINE as f32).round() as i32))?,
            None => self.estimator.pair([&first.matchable, &second.matchable])?,
        };
        let found = motion.on_host()?;
        if found.verdict.is_cut() {
            return Ok(None);
        }
        let (flows, dominant) = (Arc::new(found.flows.each_ref().map(Flow::new)), found.verdict.velocity());
        let overlay = Overlay::find([first.luma.plain(), second.luma.plain()], &flows[0], &lights);
        let sources = overlay.as_ref().map_or(Ok(lights), |overlay| overlay.lifted(&flows, &self.pool))?;
        Ok(Some(Pair { frames, flows, motion, sources, overlay: overlay.map(Arc::new), dominant }))
    }

    /// The picture at `moment`, which runs from 0 at the first frame to 1 at the second.
    pub fn picture(&self, pair: &Pair, moment: f32) -> Result<LazyLight> {
        if moment <= 0.0 {
            return Ok(pair.frames[0].light.clone());
        }
        let details = pair.frames.each_ref().map(|frame| frame.luma.detail());
        let landed = landing::land(details, &pair.flows, moment);
        let (frames, flows) = (pair.frames.clone(), pair.flows.clone());
        let layering = Layering { level: self.device.host_level(), frames, flows, landed, moment };
        let sources = match &pair.sources {
            Frames::Host(sources) => sources.clone(),
            Frames::Gpu([first, second]) => {
                let drawn = gpu::draw([first, second], &layering.all())?;
                pair.overlay.as_ref().map_or(Ok(()), |overlay| overlay.paste_on_gpu(&drawn, moment))?;
                return Ok(LazyLight::OnGpu(Arc::new(drawn)));
            }
        };
        let (overlay, level) = (pair.overlay.clone(), self.device.level());
        let warp = Warp { sources, layering, overlay, level, pool: self.pool.clone() };
        Ok(if level.is_some() { LazyLight::InBands(Arc::new(warp)) } else { LazyLight::Whole(Arc::new(warp.whole()?)) })
    }
}

impl Pair {
    /// The motion over a fraction `part` of the interval, from the flow of the frame nearer to `moment`.
    pub fn field(&self, moment: f32, part: f32) -> Result<LazyField> {
        self.motion.field(usize::from(moment > 0.5), (part.min(1.0) * 65_536.0).round() as i32)
    }
}
