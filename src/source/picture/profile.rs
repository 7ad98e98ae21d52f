//! Embedded profiles and gammas. A pure power becomes the picture's transfer, and named primaries
//! and HDR its colorimetry; they leave its codes alone. Other ICC profiles of curves and a matrix are
//! converted to sRGB. The rest is refused.

use std::sync::LazyLock;

use moxcms::{ColorProfile, DataColorSpace, ToneReprCurve};

use super::raster::Header;
use crate::source::options::SourceOptions;
use crate::{Colorimetry, Error, Hdr, Primaries, Result, Transfer};

const WAY_OUT: &str = "`ignore_profile` takes it as sRGB";
/// Curves, by their numbers in ITU-T H.273.
const LINEAR: u8 = 8;
const SRGB: u8 = 13;
const PQ: u8 = 16;
const HLG: u8 = 18;
/// Fraction bits of the matrix.
const BITS: u32 = 16;
/// Points of a profile's curve, joined by straight lines. Every 8-bit code falls on one.
const POINTS: usize = 255 * 16 + 1;
const SAME: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

pub(super) struct Profile {
    pub transfer: Transfer,
    pub colorimetry: Colorimetry,
    pub conversion: Option<Conversion>,
    pub note: Option<String>,
}

impl Profile {
    pub fn srgb() -> Self {
        Self { transfer: Transfer::Srgb, colorimetry: Colorimetry::default(), conversion: None, note: None }
    }

    pub fn of(header: &Header, options: &SourceOptions) -> Result<Self> {
        let icc = header.icc.as_ref().map(|bytes| ColorProfile::new_from_slice(bytes).ok());
        let in_icc = icc.iter().flatten().find_map(|profile| profile.cicp);
        let in_icc = in_icc.map(|points| (points.color_primaries as u8, points.transfer_characteristics as u8));
        let keep_primaries = options.keep_primaries || options.primaries.is_some();
        match (icc, header.code_points.or(in_icc)) {
            _ if options.ignore_profile || header.code_points == Some((1, SRGB)) => Ok(Self::srgb()),
            (_, Some(points @ (_, PQ | HLG))) | (None | Some(None), Some(points)) => Self::of_code_points(points),
            (Some(Some(icc)), _) => Self::of_icc(&icc, header.colors() == 3, keep_primaries)
                .map(Ok)
                .or(header.code_points.map(Self::of_code_points))
                .unwrap_or_else(|| Err(unusable("ICC profile, which is not one of curves and a matrix,"))),
            // Bytes that are no profile say nothing about the colours, and viewers pass over them too.
            (Some(None), None) => {
                Ok(Self { note: Some("its ICC profile is damaged, so it is taken as sRGB".to_owned()), ..Self::srgb() })
            }
            (None, None) => Self::of_png(header),
        }
    }

    /// Takes the ITU-T H.273 numbers of the primaries and the curve.
    fn of_code_points((primaries, curve): (u8, u8)) -> Result<Self> {
        let hdr = match curve {
            PQ => Hdr::Pq,
            HLG => Hdr::Hlg,
            _ => Hdr::Off,
        };
        let primaries = match primaries {
            // Those of standard definition count as BT.709's, as in video.
            1 | 5..=7 => Primaries::BT709,
            9 => Primaries::BT2020,
            11 => Primaries::DCI_P3,
            12 => Primaries::DISPLAY_P3,
            _ if hdr != Hdr::Off => Primaries::BT2020,
            _ => return Err(unusable("colour profile (cICP)")),
        };
        let mut profile = match curve {
            // The curve of video means sRGB in a picture.
            SRGB | 1 | 2 | 6 | 14 | 15 => Self::srgb(),
            LINEAR => Self::power(1.0)?,
            PQ | HLG => Self { note: Some(format!("it is HDR ({hdr}); {WAY_OUT}")), ..Self::srgb() },
            _ => return Err(unusable("curve (cICP)")),
        };
        profile.colorimetry.hdr = hdr;
        Ok(profile.with_primaries(primaries))
    }

    /// Leaves it to the encoder to convert these primaries.
    fn with_primaries(mut self, primaries: Primaries) -> Self {
        self.colorimetry.primaries = primaries;
        if primaries != Primaries::BT709 {
            self.note.get_or_insert_with(|| format!("its primaries are {primaries}; {WAY_OUT}"));
        }
        self
    }

    fn power(gamma: f64) -> Result<Self> {
        // A file holds gamma to a few digits only.
        let gamma = (gamma * 1000.0).round() / 1000.0;
        let transfer = Transfer::Gamma(gamma).checked().map_err(|_| unusable("gamma"))?;
        let note = format!("its own gamma of {gamma} is used unless `transfer` is given; {WAY_OUT}");
        Ok(Self { transfer, note: Some(note), ..Self::srgb() })
    }

    fn of_png(header: &Header) -> Result<Self> {
        // Programs write a gamma of 2.2 when they mean sRGB.
        let profile = header.gamma.filter(|gamma| (gamma - 2.2).abs() > 0.03).map_or(Ok(Self::srgb()), Self::power)?;
        let Some(points) = header.chromaticities else { return Ok(profile) };
        let primaries = Primaries::new(points).map_err(|_| unusable("primaries (cHRM)"))?;
        Ok(profile.with_primaries(primaries.named().unwrap_or(primaries)))
    }

    /// `None` unless the profile is made of curves and a matrix.
    fn of_icc(icc: &ColorProfile, has_color: bool, keep_primaries: bool) -> Option<Self> {
        let curves = match icc.color_space {
            DataColorSpace::Gray => [icc.gray_trc.as_ref()?; 3],
            DataColorSpace::Rgb => [icc.red_trc.as_ref()?, icc.green_trc.as_ref()?, icc.blue_trc.as_ref()?],
            _ => return None,
        };
        let tinted = has_color && icc.color_space == DataColorSpace::Rgb;
        match primaries_of(icc).filter(|_| tinted && keep_primaries) {
            Some(own) => Some(Self::of_curves(curves, SAME)?.with_primaries(own)),
            None if tinted => Self::of_curves(curves, icc.transform_matrix(&ColorProfile::new_srgb()).v),
            None => Self::of_curves(curves, SAME),
        }
    }

    /// `matrix` leads from the light that the curves give to that of the decoded picture.
    fn of_curves(curves: [&ToneReprCurve; 3], matrix: [[f64; 3]; 3]) -> Option<Self> {
        if !matrix
            .iter()
            .all(|row| (row.iter().sum::<f64>() - 1.0).abs() < 0.2 && row.iter().all(|weight| weight.abs() < 16.0))
        {
            return None;
        }
        let unmixed = matrix.as_flattened().iter().zip(SAME.as_flattened()).all(|(a, b)| (a - b).abs() < 0.01);
        let lights = [sample(curves[0])?, sample(curves[1])?, sample(curves[2])?];
        if unmixed && lights.iter().all(|lights| is_srgb(lights)) {
            return Some(Self::srgb());
        }
        if let Some(gamma) = pure_power(curves[0]).filter(|_| unmixed && curves == [curves[0]; 3]) {
            return Self::power(gamma).ok();
        }
        // Each row is made to add up to 1, so that white stays white.
        let matrix = matrix
            .map(|row| row.map(|weight| (weight / row.iter().sum::<f64>() * f64::from(1 << BITS)).round() as i64));
        let note = format!("it is converted from its ICC profile to sRGB; {WAY_OUT}");
        Some(Self { conversion: Some(Conversion { lights, matrix }), note: Some(note), ..Self::srgb() })
    }
}

fn unusable(what: &str) -> Error {
    Error::input(format_args!("its {what} cannot be applied; convert the picture to sRGB, or add `ignore_profile`"))
}

/// A profile holds the XYZ of its primaries adapted to D50, which is therefore their white.
fn primaries_of(icc: &ColorProfile) -> Option<Primaries> {
    let [red, green, blue] = [icc.red_colorant, icc.green_colorant, icc.blue_colorant].map(|it| [it.x, it.y, it.z]);
    let white = [0, 1, 2].map(|at| red[at] + green[at] + blue[at]);
    let primaries =
        Primaries::new([red, green, blue, white].map(|[x, y, z]| [x / (x + y + z), y / (x + y + z)])).ok()?;
    primaries.named().or(Some(primaries))
}

fn pure_power(curve: &ToneReprCurve) -> Option<f64> {
    match curve {
        ToneReprCurve::Lut(table) if table.is_empty() => Some(1.0),
        ToneReprCurve::Lut(table) if table.len() == 1 => Some(f64::from(table[0]) / 256.0),
        ToneReprCurve::Parametric(parameters) if parameters.len() == 1 => Some(parameters[0].into()),
        _ => None,
    }
}

/// The 16-bit light of each of the [`POINTS`].
fn sample(curve: &ToneReprCurve) -> Option<Vec<u16>> {
    let curve = curve.make_linear_evaluator().ok()?;
    Some((0..POINTS).map(|at| (curve.evaluate_value(at as f32 / (POINTS - 1) as f32) * 65535.0 + 0.5) as u16).collect())
}

/// Whether a curve stays within about half an 8-bit code of sRGB's, as compact sRGB profiles do.
fn is_srgb(lights: &[u16]) -> bool {
    let code = |light: u16| 255.0 * Transfer::Srgb.to_code(f64::from(light) / 65535.0);
    lights.iter().step_by(POINTS / 255).zip(0..).all(|(&light, at)| (code(light) - f64::from(at)).abs() < 0.75)
}

/// From a profile's codes to sRGB's, in integers. Colours outside sRGB are clipped.
pub(super) struct Conversion {
    lights: [Vec<u16>; 3],
    matrix: [[i64; 3]; 3],
}

impl Conversion {
    /// One channel of a pixel; all codes have 16 bits.
    pub fn code(&self, channel: usize, pixel: [u32; 3]) -> u16 {
        static CODES: LazyLock<Vec<u16>> = LazyLock::new(|| {
            (0..=65535)
                .map(|light| (Transfer::Srgb.to_code(f64::from(light) / 65535.0) * 65535.0).round() as u16)
                .collect()
        });
        let light = |from: usize| {
            let place = pixel[from] as usize * (POINTS - 1);
            let (below, part) = (place / 65535, (place % 65535) as i64);
            let [low, high] = [below, (below + 1).min(POINTS - 1)].map(|at| i64::from(self.lights[from][at]));
            low + (high - low) * part / 65535
        };
        let sum: i64 = (0..3).map(|from| self.matrix[channel][from] * light(from)).sum();
        CODES[((sum + (1 << (BITS - 1))) >> BITS).clamp(0, 65535) as usize]
    }
}
