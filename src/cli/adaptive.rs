//! The options of an adaptive rate, and its report.

use serde_json::{Value, json};

use super::viewing::ViewingOptions;
use crate::adaptive::Savings;
use crate::job::words::bytes;
use crate::panel::Profile;
use crate::stream::Header;
use crate::{Adaptive, FrameRate, Result, Sampling, Settings};

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Adaptive rate", about = None, long_about = None)]
pub struct AdaptiveOptions {
    /// Let the rate follow the share of the picture that needs dither, up to --rate, and send an unchanged
    /// picture as a repeat
    #[arg(long)]
    pub adaptive: bool,

    /// Adapt to the lowest rate that keeps this SSIM, such as 0.98; implies --adaptive. It is ssim_eye
    /// with --ppd or --distance, and otherwise ssim_light
    #[arg(long, value_name = "Q")]
    pub target_ssim: Option<f64>,

    /// Find that share by Kim and Cha's monitor: K-pixel blocks in M×M partitions are picture if they show T
    /// colours. Without numbers it takes 5,8,3 at 320x240, up to 20,16,5 at 1080p
    #[arg(long, value_name = "K,M,T", num_args = 0..=1, requires = "adaptive", conflicts_with = "target_ssim")]
    pub monitor: Option<Option<Sampling>>,

    #[command(flatten)]
    viewing: ViewingOptions,
}

impl AdaptiveOptions {
    /// Sets the adaptive rate and the viewing conditions. Those serve a target SSIM, and the segmented scheme.
    pub fn apply(&self, settings: &mut Settings, panel: Option<&Profile>) -> Result<()> {
        settings.viewing = self.viewing.viewing(panel)?;
        let mut on_panel = settings.clone();
        panel.filter(|_| settings.viewing.is_some()).map_or(Ok(()), |panel| panel.apply(&mut on_panel))?;
        let is_for_scheme = self.target_ssim.is_none() && on_panel.resolved(FrameRate::hz(60)?).takes("viewing");
        let (target_ssim, viewing) = (self.target_ssim, settings.viewing.filter(|_| !is_for_scheme));
        let (monitor, sampling) = (self.monitor.is_some(), self.monitor.flatten());
        let adaptive = Adaptive { target_ssim, viewing, monitor, sampling, table: Vec::new() };
        settings.adaptive = (self.adaptive || adaptive != Adaptive::default()).then_some(adaptive);
        Ok(())
    }
}

/// Adds what an adaptive encoder saved to a command's JSON, under `adaptive`, and to its text.
pub fn report(header: &Header, savings: Option<&Savings>, json: &mut Value, text: &mut String) {
    let Some(savings) = savings else { return };
    let plane_bytes = header.geometry.plane_bytes() as u64;
    let [sent, fixed] = [savings.planes_sent, savings.planes_fixed].map(|planes| planes.saturating_mul(plane_bytes));
    let stretches = savings.stretches.iter().map(|stretch| {
        json!({
            "first_frame": stretch.first_frame,
            "seconds": stretch.seconds,
            "rate": stretch.rate.fraction().0,
            "unit": stretch.unit,
            "lowest_ssim": stretch.lowest_ssim,
        })
    });
    json["adaptive"] = json!({
        "planes_shown": savings.planes_shown,
        "planes_sent": savings.planes_sent,
        "planes_fixed": savings.planes_fixed,
        "planes_saved": savings.planes_fixed.saturating_sub(savings.planes_sent),
        "bytes_sent": sent,
        "bytes_fixed": fixed,
        "bytes_saved": fixed.saturating_sub(sent),
        "switchings": savings.switchings.round(),
        "switchings_fixed": savings.switchings_fixed.round(),
        "switchings_saved": (savings.switchings_fixed - savings.switchings).round(),
        "frames_under_target": savings.frames_under_target,
        "stretches": stretches.collect::<Vec<_>>(),
    });

    let saved = |used: f64, fixed: f64| if fixed > 0.0 { 100.0 * (1.0 - used / fixed) } else { 0.0 };
    *text += &format!(
        "\nsaved against a fixed {} Hz: {} of {} planes, {} of {} ({:.0}%), and about {:.0}% of the pixel switchings; rate changes: {}",
        header.rate,
        savings.planes_fixed.saturating_sub(savings.planes_sent),
        savings.planes_fixed,
        bytes(fixed.saturating_sub(sent) as f64),
        bytes(fixed as f64),
        saved(sent as f64, fixed as f64),
        saved(savings.switchings, savings.switchings_fixed),
        savings.stretches.windows(2).filter(|pair| pair[0].rate != pair[1].rate).count(),
    );
    text.extend(missed_target(header, savings).map(|problem| format!("\nwarning: {problem}")));
}

/// Says so if some frames miss the target at every rate.
pub fn missed_target(header: &Header, savings: &Savings) -> Option<String> {
    let (frames, rate) = (savings.frames_under_target, header.rate);
    let lowest = savings.stretches.iter().filter_map(|stretch| stretch.lowest_ssim).fold(1.0, f64::min);
    (frames > 0).then(|| {
        format!("{frames} frames miss the target even at {rate} Hz, the worst with SSIM {lowest:.4}; raise --rate")
    })
}
