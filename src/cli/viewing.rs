//! The options that say how a panel is seen.

use crate::flicker::Field;
use crate::panel::Profile;
use crate::{Error, Result, Size, Viewing};

/// Each unit of length in metres.
const UNITS: [(&str, f64); 7] =
    [("mm", 1e-3), ("cm", 1e-2), ("um", 1e-6), ("µm", 1e-6), ("m", 1.0), ("in", 0.0254), ("ft", 0.3048)];

#[derive(Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ViewingOptions {
    /// Score with an eye that sees this many of the panel's pixels in one degree. 60 is 1080p from
    /// 3.2 times its height, and fewer is closer
    #[arg(long, alias = "pixels-per-degree", value_name = "N", help_heading = "Viewing")]
    #[arg(conflicts_with_all = ["distance", "pitch"])]
    ppd: Option<f64>,

    /// The viewer's distance, such as 60cm, in place of --ppd
    #[arg(long, value_name = "LENGTH", value_parser = metres, help_heading = "Viewing")]
    distance: Option<f64>,

    /// The panel's pixel pitch, such as 0.29mm, for --distance [default: as the profile says]
    #[arg(long, alias = "pixel-pitch", value_name = "LENGTH", value_parser = metres)]
    #[arg(requires = "distance", help_heading = "Viewing")]
    pitch: Option<f64>,
}

impl ViewingOptions {
    /// `None` if the user stated none.
    pub fn viewing(&self, panel: Option<&Profile>) -> Result<Option<Viewing>> {
        let Some(distance) = self.distance else { return self.ppd.map(Viewing::new).transpose() };
        let pitch = self.pitch.or_else(|| Some(panel?.pixel_pitch_mm? / 1000.0)).ok_or_else(|| {
            Error::settings("--distance needs the size of a pixel; add --pitch, or a --panel with pixel_pitch_mm")
        })?;
        Viewing::at_distance(distance, pitch).map(Some)
    }
}

#[derive(Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct FieldOptions {
    /// The luminance of white in cd/m², at which flicker is judged [default: the panel's peak, or 200]
    #[arg(long, value_name = "NITS", help_heading = "Viewing")]
    luminance: Option<f64>,

    /// How many degrees of the viewer's sight the panel spans, for flicker [default: by the profile, or 30]
    #[arg(long, value_name = "DEGREES", help_heading = "Viewing")]
    field: Option<f64>,
}

impl FieldOptions {
    pub fn field(&self) -> Result<Field> {
        self.or(None, None)
    }

    /// Where the user states nothing, white has the luminance `peak`, and the field the area of a `panel` of this
    /// size, seen so.
    pub fn or(&self, peak: Option<u32>, panel: Option<(Size, Viewing)>) -> Result<Field> {
        let across = panel.map(|(size, viewing)| {
            let pixels = 2.0 * (size.pixels() as f64 / std::f64::consts::PI).sqrt();
            ((10.0 * pixels / viewing.pixels_per_degree()).round() / 10.0).clamp(0.1, 180.0)
        });
        let usual = Field::default();
        Field::new(
            self.luminance.or(peak.map(f64::from)).unwrap_or(usual.luminance()),
            self.field.or(across).unwrap_or(usual.degrees()),
        )
    }
}

fn metres(text: &str) -> Result<f64> {
    let lower = text.trim().to_lowercase();
    let length = |&(unit, metres): &(&str, f64)| Some(lower.strip_suffix(unit)?.trim().parse::<f64>().ok()? * metres);
    UNITS.iter().find_map(length).filter(|length| *length > 0.0 && length.is_finite()).ok_or_else(|| {
        Error::settings(format_args!(
            "'{text}' is not a length above 0 with its unit; write it as 2m, 60cm, 0.29mm, 7.6um, 24in or 10ft"
        ))
    })
}
