//! The figures of a trial, and their names.

use std::ops::Index;

use super::{Plan, Trial};
use crate::flicker::Flash;
use crate::metrics::{Drive, Scores};
use crate::stream::Header;
use crate::{Dim, Error, Velocity};

/// A column of a sweep's results. `SsimEye` and those that end in `Light` come from an encoding in
/// real light, and the others from one that takes code values for light.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    Ssim,
    SsimFull,
    Psnr,
    PsnrBlurred,
    SsimLight,
    Modulation,
    Peak,
    Switchings,
    ModulationLight,
    PeakLight,
    SwitchingsLight,
    SsimEye,
    /// It depends on no picture.
    FlickerVisibility,
    /// The noise in time of the worst grey, over the contrast at which it is just seen. It depends on no picture.
    TwinkleVisibility,
    /// The contrast of the bands that the plan's camera films.
    BandDepth,
    /// `SsimEye` if the panel's faults are not corrected.
    SsimEyeUncorrected,
    /// The light of white on the panel, against a perfect one that is always lit.
    White,
}

impl Metric {
    /// Each metric and the name of its column, in the order of the enum.
    pub const COLUMNS: [(Self, &str); 17] = [
        (Self::Ssim, "ssim"),
        (Self::SsimFull, "ssim_full"),
        (Self::Psnr, "psnr"),
        (Self::PsnrBlurred, "psnr_blurred"),
        (Self::SsimLight, "ssim_light"),
        (Self::Modulation, "modulation_60hz"),
        (Self::Peak, "peak_over_mean"),
        (Self::Switchings, "switchings_per_second"),
        (Self::ModulationLight, "modulation_60hz_light"),
        (Self::PeakLight, "peak_over_mean_light"),
        (Self::SwitchingsLight, "switchings_per_second_light"),
        (Self::SsimEye, "ssim_eye"),
        (Self::FlickerVisibility, "flicker_visibility"),
        (Self::TwinkleVisibility, "twinkle_visibility"),
        (Self::BandDepth, "band_depth"),
        (Self::SsimEyeUncorrected, "ssim_eye_uncorrected"),
        (Self::White, "white"),
    ];

    pub fn name(self) -> &'static str {
        Self::COLUMNS[self as usize].1
    }
}

/// A value for each [`Metric`], by which it is indexed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figures([f64; Metric::COLUMNS.len()]);

impl Figures {
    pub(super) fn new(
        scores: Scores,
        [ssim_light, ssim_eye]: [f64; 2],
        [codes, light]: [&Drive; 2],
        [flicker, twinkle, bands]: [f64; 3],
        [uncorrected, white]: [f64; 2],
    ) -> Self {
        Self(Metric::COLUMNS.map(|(metric, _)| match metric {
            Metric::Ssim => scores.ssim,
            Metric::SsimFull => scores.ssim_full,
            Metric::Psnr => scores.psnr,
            Metric::PsnrBlurred => scores.psnr_blurred,
            Metric::SsimLight => ssim_light,
            Metric::Modulation => codes.modulation_60hz(),
            Metric::Peak => codes.peak_over_mean(),
            Metric::Switchings => codes.switchings_per_second(),
            Metric::ModulationLight => light.modulation_60hz(),
            Metric::PeakLight => light.peak_over_mean(),
            Metric::SwitchingsLight => light.switchings_per_second(),
            Metric::SsimEye => ssim_eye,
            Metric::FlickerVisibility => flicker,
            Metric::TwinkleVisibility => twinkle,
            Metric::BandDepth => bands,
            Metric::SsimEyeUncorrected => uncorrected,
            Metric::White => white,
        }))
    }

    /// The mean of one or more.
    pub(super) fn mean(all: &[Self]) -> Self {
        Self(
            Metric::COLUMNS
                .map(|(metric, _)| all.iter().map(|figures| figures[metric]).sum::<f64>() / all.len() as f64),
        )
    }
}

impl Index<Metric> for Figures {
    type Output = f64;

    fn index(&self, metric: Metric) -> &f64 {
        &self.0[metric as usize]
    }
}

/// The result of one trial on one input. For a clip it is the mean over its moments.
#[derive(Clone, Debug)]
pub struct Row {
    /// The name of the input.
    pub picture: String,
    pub trial: Trial,
    pub figures: Figures,
    /// The weights of the dim planes, which `auto` has chosen by now.
    pub weights: Dim,
    /// The light of white, against that with no emission and no dim planes.
    pub brightness: f64,
    /// Set if the planes flash in a way that can trigger seizures.
    pub flash: Option<Flash>,
    /// Why the plan's panel cannot show the planes, if it cannot.
    pub refusal: Option<Error>,
    /// How the eye moved. For a clip under [`Plan::follow`], it is that of the first moment with a motion.
    pub pursuit: Option<Velocity>,
}

impl Row {
    /// For a resting eye.
    pub(super) fn new(plan: &Plan, picture: &str, trial: &Trial, header: &Header, figures: Figures) -> Self {
        Self {
            picture: picture.to_owned(),
            trial: Trial { rate: header.rate, ..trial.clone() },
            figures,
            weights: header.settings.dim.clone().unwrap_or(Dim::Off),
            brightness: header.brightness,
            flash: Flash::of(header),
            refusal: plan.panel.as_ref().and_then(|panel| panel.check(header).err()),
            pursuit: None,
        }
    }
}
