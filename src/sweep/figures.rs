//! The figures of a trial, and their names.

use std::ops::Index;

use crate::metrics::{Drive, Scores};

/// A column of a sweep's results. `SsimEye` and those that end in `Light` come from an encoding in
/// real light, and the others from one that takes code values for light.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    /// See [`metrics::ssim`](crate::metrics::ssim).
    Ssim,
    /// See [`metrics::ssim_full`](crate::metrics::ssim_full).
    SsimFull,
    /// See [`metrics::psnr`](crate::metrics::psnr).
    Psnr,
    /// See [`metrics::psnr_blurred`](crate::metrics::psnr_blurred).
    PsnrBlurred,
    /// See [`metrics::ssim_light`](crate::metrics::ssim_light).
    SsimLight,
    /// See [`Drive::modulation_60hz`].
    Modulation,
    /// See [`Drive::peak_over_mean`].
    Peak,
    /// See [`Drive::switchings_per_second`].
    Switchings,
    /// As `Modulation`.
    ModulationLight,
    /// As `Peak`.
    PeakLight,
    /// As `Switchings`.
    SwitchingsLight,
    /// See [`metrics::ssim_eye`](crate::metrics::ssim_eye).
    SsimEye,
    /// See [`Flicker::visibility`](crate::flicker::Flicker::visibility). It depends on no picture.
    FlickerVisibility,
}

impl Metric {
    pub(super) const ALL: [Self; 13] = [
        Self::Ssim,
        Self::SsimFull,
        Self::Psnr,
        Self::PsnrBlurred,
        Self::SsimLight,
        Self::Modulation,
        Self::Peak,
        Self::Switchings,
        Self::ModulationLight,
        Self::PeakLight,
        Self::SwitchingsLight,
        Self::SsimEye,
        Self::FlickerVisibility,
    ];

    /// The name of its column.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ssim => "ssim",
            Self::SsimFull => "ssim_full",
            Self::Psnr => "psnr",
            Self::PsnrBlurred => "psnr_blurred",
            Self::SsimLight => "ssim_light",
            Self::Modulation => "modulation_60hz",
            Self::Peak => "peak_over_mean",
            Self::Switchings => "switchings_per_second",
            Self::ModulationLight => "modulation_60hz_light",
            Self::PeakLight => "peak_over_mean_light",
            Self::SwitchingsLight => "switchings_per_second_light",
            Self::SsimEye => "ssim_eye",
            Self::FlickerVisibility => "flicker_visibility",
        }
    }
}

/// A value for each [`Metric`], by which it is indexed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figures([f64; Metric::ALL.len()]);

impl Figures {
    pub(super) fn new(
        scores: Scores,
        [ssim_light, ssim_eye]: [f64; 2],
        [codes, light]: [&Drive; 2],
        flicker: f64,
    ) -> Self {
        Self(Metric::ALL.map(|metric| match metric {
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
        }))
    }

    /// The mean of one or more.
    pub(super) fn mean(all: &[Self]) -> Self {
        Self(Metric::ALL.map(|metric| all.iter().map(|figures| figures[metric]).sum::<f64>() / all.len() as f64))
    }
}

impl Index<Metric> for Figures {
    type Output = f64;

    fn index(&self, metric: Metric) -> &f64 {
        &self.0[metric as usize]
    }
}
