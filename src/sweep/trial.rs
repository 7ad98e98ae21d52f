//! Gathers all figures of one trial on one scene.

use ndarray::Array3;

use super::observation::{Observation, Pulses, observe};
use super::scene::Scene;
use super::{Figures, Plan, Trial, probes};
use crate::backend::Device;
use crate::flicker::Flicker;
use crate::stream::Header;
use crate::{Result, metrics};

pub(super) struct Outcome {
    /// What the encoder made of the settings.
    pub header: Header,
    pub figures: Figures,
    /// What the eye saw, in real light.
    pub seen: Array3<f32>,
}

pub(super) fn run(plan: &Plan, device: &Device, scene: &Scene, trial: &Trial) -> Result<Outcome> {
    let plain = plan.correcting(false);
    let observe = |plan, footage| observe(plan, device, footage, trial, scene.pursuit, Pulses::Short);
    let observation = observe(plan, &scene.codes)?;
    let (scores, codes) = (metrics::compare(&observation.wanted, &observation.seen)?, observation.drive.clone());
    let Observation { header, wanted, seen, drive, bands, white } = match &scene.light {
        Some(light) => {
            drop(observation);
            observe(plan, light)?
        }
        None => observation,
    };
    let ssims = [metrics::ssim_light(&wanted, &seen)?, metrics::ssim_eye(&wanted, &seen, plan.viewing)?];
    let flicker = Flicker::of(&header, plan.field).map_or(0.0, Flicker::visibility);
    let in_time = [flicker, probes::twinkle(plan, device, scene, trial, &header)?, bands.depth(plan.shutter)];
    let uncorrected = match plan.settings.correct && !plan.real.is_perfect() {
        true => {
            observe(&plain, scene.in_light()).and_then(|it| metrics::ssim_eye(&it.wanted, &it.seen, plan.viewing))?
        }
        false => ssims[1],
    };
    Ok(Outcome { header, figures: Figures::new(scores, ssims, [&codes, &drive], in_time, [uncorrected, white]), seen })
}
