//! The recommended setting on a panel with faults: without their correction, with it, and on a perfect panel.

use serde_json::{Map, Value, json};

use super::crops::Cropper;
use super::observation::{Pulses, observe};
use super::results::rounded;
use super::scene::Scene;
use super::{Plan, Trial};
use crate::backend::Device;
use crate::{Result, metrics};

pub(super) struct Correction {
    /// A crop of the source, as a data URL.
    pub source: String,
    pub cases: [Case; 3],
}

pub(super) struct Case {
    /// Its name in the JSON, and in the report.
    key: &'static str,
    pub label: &'static str,
    pub ssim_eye: f64,
    /// The light of white, against a perfect panel that is always lit.
    pub white: f64,
    pub crop: String,
}

impl Correction {
    /// For a resting eye.
    pub fn new(plan: &Plan, device: &Device, scene: &Scene, trial: &Trial, cropper: &Cropper) -> Result<Self> {
        let case = |key, label, plan: Plan| -> Result<Case> {
            let observed = observe(&plan, device, scene.in_light(), trial, None, Pulses::Short)?;
            let ssim_eye = metrics::ssim_eye(&observed.wanted, &observed.seen, plan.viewing)?;
            Ok(Case { key, label, ssim_eye, white: observed.white, crop: cropper.image(&observed.seen)? })
        };
        let cases = [
            case("uncorrected", "without correction", plan.correcting(false))?,
            case("corrected", "with correction", plan.correcting(true))?,
            case("perfect", "on a perfect panel", plan.without_faults())?,
        ];
        Ok(Self { source: cropper.gallery.source.clone(), cases })
    }

    pub fn sentence(&self) -> String {
        let [without, with, perfect] = &self.cases;
        format!(
            "The panel's faults count. At rest ssim_eye is {:.4} without their correction, {:.4} with it, and {:.4} on a \
             perfect panel. The correction takes white from {:.0}% of full brightness to {:.0}%.",
            without.ssim_eye,
            with.ssim_eye,
            perfect.ssim_eye,
            100.0 * without.white,
            100.0 * with.white
        )
    }

    pub fn json(&self) -> Map<String, Value> {
        let entry = |case: &Case| {
            (case.key.to_owned(), json!({ "ssim_eye": rounded(case.ssim_eye), "white": rounded(case.white) }))
        };
        self.cases.iter().map(entry).collect()
    }
}
