//! Pictures between two frames, drawn along their motion.
//!
//! An eye that follows a moving thing sees it blurred over the distance that it moves in a frame. A
//! panel that shows many pictures for each frame can keep the thing where the eye expects it.
//!
//! A [`Pair`] of frames has vectors in both directions. For a moment between them, `landing` finds the
//! vectors that pass through each block. `layers` then describes each cell as a weighted sum of
//! shifted copies of the two frames, and the back ends `warp` those. Subtitles and logos are an
//! `overlay`, which is lifted off first and put back last.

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

use rayon::prelude::*;

use self::frames::Frames;
pub(crate) use self::keys::{Key, Keys, REACH};
use self::layers::Layering;
use self::overlay::Overlay;
use self::warp::Warp;
use crate::backend::Device;
use crate::motion::{BLOCK, Estimator, Field, Flow, Grid, Luma, Matchable};
use crate::support::buffer::Pool;
use crate::types::{BandedLight, LazyLight};
use crate::{Result, Velocity};

pub(crate) struct Interpolator {
    device: Device,
    estimator: Estimator,
    pool: Pool,
}

/// A frame that is ready to be paired.
pub(crate) struct Still {
    pub light: LazyLight,
    matchable: Matchable,
    /// Under every back end the processor chooses a picture's layers, since that takes floating-point
    /// numbers, which GPUs round in different ways.
    luma: Arc<Luma>,
}

/// Two frames of one scene, and the motion between them.
pub(crate) struct Pair {
    frames: [Arc<Still>; 2],
    /// The way from the first frame to the second, of each block of the first and of the second.
    flows: Arc<[Flow; 2]>,
    /// The frames without their overlay.
    sources: Frames,
    overlay: Option<Arc<Overlay>>,
    /// The motion that most of the picture shares, in pixels from one frame to the other.
    pub dominant: Velocity,
}

impl Interpolator {
    pub fn new(device: &Device) -> Self {
        Self { device: device.clone(), estimator: Estimator::on(device.clone()), pool: Pool::default() }
    }

    pub fn still(&self, light: LazyLight) -> Result<Arc<Still>> {
        let matchable = self.estimator.matchable(&light)?;
        Ok(Arc::new(Still { luma: self.estimator.luma(&matchable)?, matchable, light }))
    }

    /// `None` across a cut, and if the frames are the same. A `known` motion, in pixels from one frame to the other, is not estimated.
    pub fn pair(&self, frames: [Arc<Still>; 2], known: Option<[f32; 2]>) -> Result<Option<Pair>> {
        self.device.within_pool(|| self.work_out_pair(frames, known))
    }

    fn work_out_pair(&self, frames: [Arc<Still>; 2], known: Option<[f32; 2]>) -> Result<Option<Pair>> {
        let lights = Frames::new([&frames[0].light, &frames[1].light])?;
        if lights.are_equal()? {
            return Ok(None);
        }
        let [first, second] = &frames;
        // A cut from or to a flat picture shows in one direction alone.
        let flow = |from: &Still, to: &Still, orient: fn(Flow) -> Flow| -> Result<_> {
            let flow = match known {
                Some(vector) => Flow::uniform(frames[0].light.geometry().size(), vector),
                None => orient(self.estimator.flow(&from.matchable, &to.matchable, Some([&from.luma, &to.luma]))?),
            };
            let field = flow.field(1.0);
            Ok((!field.is_cut()).then(|| (flow, field.dominant())))
        };
        let (forward, backward) = self.estimator.both(
            &first.matchable,
            || flow(first, second, |flow| flow),
            || flow(second, first, Flow::reversed),
        );
        let Some(((forward, dominant), (backward, _))) = forward?.zip(backward?) else { return Ok(None) };
        let flows = Arc::new([forward, backward]);
        let overlay = Overlay::find([first.luma.plain(), second.luma.plain()], &flows[0], &lights);
        let sources = overlay.as_ref().map_or(Ok(lights), |overlay| overlay.lifted(&flows, &self.pool))?;
        Ok(Some(Pair { frames, flows, sources, overlay: overlay.map(Arc::new), dominant }))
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
                let mut work = first.gpu.work();
                let drawn = gpu::draw(&mut work, [first, second], &layering.all())?;
                pair.overlay.as_ref().map_or(Ok(()), |overlay| overlay.paste_on_gpu(&mut work, &drawn, moment))?;
                return work.run().map(|()| LazyLight::OnGpu(Arc::new(drawn)));
            }
        };
        let (overlay, level) = (pair.overlay.clone(), self.device.level());
        let warp = Warp { sources, layering, overlay, level, pool: self.pool.clone() };
        Ok(if level.is_some() { LazyLight::InBands(Arc::new(warp)) } else { LazyLight::Whole(Arc::new(warp.whole()?)) })
    }
}

impl Still {
    /// How much the block that changes most differs from the `other` frame, in codes of luma. It is infinite
    /// if that is over `enough`, which most frames show within a few blocks.
    fn change_from(&self, other: &Self, enough: f32) -> f32 {
        let (luma, other) = (self.luma.plain(), other.luma.plain());
        let grid = Grid::new(self.light.geometry().size(), BLOCK);
        let change =
            |at: usize| luma.difference(grid.corner(at), other, grid.corner(at)) as f32 / (BLOCK * BLOCK) as f32;
        let changes =
            (0..grid.blocks()).into_par_iter().with_min_len(1024).map(|at| Some(change(at)).filter(|&it| it <= enough));
        changes.try_reduce(|| 0.0, |a, b| Some(a.max(b))).unwrap_or(f32::INFINITY)
    }
}

impl Pair {
    /// The motion during a `part` of the time between the frames, as it is near `moment`.
    pub fn field(&self, moment: f32, part: f32) -> Field {
        self.flows[usize::from(moment > 0.5)].field(part)
    }
}
