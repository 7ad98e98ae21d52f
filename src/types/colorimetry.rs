//! Which colours a clip's codes stand for: its primaries and its dynamic range.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::{Error, Result};

/// The peaks that tone mapping takes, in cd/m². Below the lowest, the curve's knee would lie under black.
pub(crate) const PEAKS: RangeInclusive<u32> = 20..=10_000;

/// Which colours a clip's codes stand for. The default is that of sRGB and of HD video.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Colorimetry {
    /// Its red, green, blue and white. The encoder converts them to the panel's.
    pub primaries: Primaries,
    /// Its HDR curve. The encoder tone-maps such a clip to the panel's peak.
    pub hdr: Hdr,
    /// The brightest light in a PQ clip, in cd/m²: 1,000.
    pub content_peak: u32,
}

impl Default for Colorimetry {
    fn default() -> Self {
        Self { primaries: Primaries::BT709, hdr: Hdr::Off, content_peak: 1000 }
    }
}

/// The curves of high dynamic range in ITU-R BT.2100.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hdr {
    /// Standard dynamic range.
    #[default]
    Off,
    /// Hybrid log-gamma, as most phones record.
    Hlg,
    /// The perceptual quantiser, as in HDR10.
    Pq,
}

crate::support::names::named!(Hdr, "HDR curve", {
    Off => "off" | "none" | "sdr", Hlg => "hlg" | "arib-std-b67", Pq => "pq" | "smpte2084" | "hdr10"
});

/// The CIE 1931 chromaticities of red, green, blue and white.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Primaries([[i32; 2]; 4]);

/// A chromaticity is kept in this many parts, as in PNG.
const PARTS: f64 = 100_000.0;
const D65: [i32; 2] = [31_270, 32_900];

type Matrix3 = [[f64; 3]; 3];

/// From XYZ to the cone responses of the Bradford adaptation, which ICC profiles also use.
const BRADFORD: Matrix3 = [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]];

impl Primaries {
    /// ITU-R BT.709, which sRGB shares.
    pub const BT709: Self = Self([[64_000, 33_000], [30_000, 60_000], [15_000, 6_000], D65]);
    /// ITU-R BT.2020, which HDR video has.
    pub const BT2020: Self = Self([[70_800, 29_200], [17_000, 79_700], [13_100, 4_600], D65]);
    /// P3 with a D65 white, as on phones.
    pub const DISPLAY_P3: Self = Self([[68_000, 32_000], [26_500, 69_000], [15_000, 6_000], D65]);
    /// P3 with the white of cinemas.
    pub const DCI_P3: Self = Self([[68_000, 32_000], [26_500, 69_000], [15_000, 6_000], [31_400, 35_100]]);

    /// The first name of each is the one that is printed.
    const NAMED: [(Self, &[&str]); 4] = [
        (Self::BT709, &["bt709", "709", "rec709", "srgb"]),
        (Self::BT2020, &["bt2020", "2020", "rec2020"]),
        (Self::DISPLAY_P3, &["display-p3", "p3", "p3-d65", "smpte432"]),
        (Self::DCI_P3, &["dci-p3", "smpte431"]),
    ];

    /// Takes x and y of red, green, blue and white. The white must lie among the other three.
    pub fn new(points: [[f64; 2]; 4]) -> Result<Self> {
        let primaries = Self(points.map(|point| point.map(|part| (part * PARTS).round() as i32)));
        let in_range = points.as_flattened().iter().all(|part| (-0.1..=1.0).contains(part)) && points[3][1] > 0.1;
        if !in_range || !primaries.shares_of_white().iter().all(|share| (0.01..100.0).contains(share)) {
            return Err(Error::settings(
                "these are not the x and y, from 0 to 1, of a red, a green and a blue with the white among them",
            ));
        }
        Ok(primaries)
    }

    /// The named primaries that give the same colours as these, to the few digits that files hold.
    pub(crate) fn named(self) -> Option<Self> {
        let is_same = |named: &Self| {
            let matrix = self.matrix_to(*named);
            (0..3).all(|row| (0..3).all(|column| (matrix[row][column] - f64::from(row == column)).abs() < 0.005))
        };
        Self::NAMED.into_iter().map(|named| named.0).find(is_same)
    }

    /// From linear light in these primaries to that in `other`. White stays white.
    pub(crate) fn matrix_to(self, other: Self) -> Matrix3 {
        product(inverse(other.cone_responses()), self.cone_responses())
    }

    /// From linear light to cone responses, each relative to that for white.
    fn cone_responses(self) -> Matrix3 {
        let shares = self.shares_of_white();
        let to_xyz = self.columns().map(|row| [0, 1, 2].map(|at| row[at] * shares[at]));
        product(BRADFORD, to_xyz).map(|row| row.map(|weight| weight / row.iter().sum::<f64>()))
    }

    /// How much of each of the [`columns`](Self::columns) makes white.
    fn shares_of_white(self) -> [f64; 3] {
        let white = self.xyz(3);
        inverse(self.columns()).map(|row| (0..3).map(|at| row[at] * white[at]).sum())
    }

    /// x, y and z down, and red, green and blue across.
    fn columns(self) -> Matrix3 {
        [0, 1, 2].map(|row| [0, 1, 2].map(|point| self.xyz(point)[row]))
    }

    fn xyz(self, point: usize) -> [f64; 3] {
        let [x, y] = self.0[point].map(|part| f64::from(part) / PARTS);
        [x, y, 1.0 - x - y]
    }
}

fn product(a: Matrix3, b: Matrix3) -> Matrix3 {
    a.map(|row| [0, 1, 2].map(|column| (0..3).map(|at| row[at] * b[at][column]).sum()))
}

fn inverse(matrix: Matrix3) -> Matrix3 {
    let at = |row: usize, column: usize| matrix[row % 3][column % 3];
    let cofactor = |row: usize, column: usize| {
        at(row + 1, column + 1) * at(row + 2, column + 2) - at(row + 1, column + 2) * at(row + 2, column + 1)
    };
    let determinant: f64 = (0..3).map(|column| at(0, column) * cofactor(0, column)).sum();
    [0, 1, 2].map(|row| [0, 1, 2].map(|column| cofactor(column, row) / determinant))
}

impl fmt::Display for Primaries {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some((_, names)) = Self::NAMED.iter().find(|named| named.0 == *self) {
            return f.write_str(names[0]);
        }
        let parts: Vec<_> = self.0.as_flattened().iter().map(|&part| (f64::from(part) / PARTS).to_string()).collect();
        f.write_str(&parts.join(","))
    }
}

/// Reads a name, or x and y of red, green, blue and perhaps white, which is otherwise D65.
impl FromStr for Primaries {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.trim().to_lowercase().replace(['_', ' '], "-").replace('.', "");
        if let Some((primaries, _)) = Self::NAMED.iter().find(|named| named.1.contains(&name.as_str())) {
            return Ok(*primaries);
        }
        let numbers: Option<Vec<f64>> = text.split(',').map(|number| number.trim().parse().ok()).collect();
        match numbers.unwrap_or_default().as_chunks() {
            (&[red, green, blue], []) => Self::new([red, green, blue, D65.map(|part| f64::from(part) / PARTS)]),
            (&[red, green, blue, white], []) => Self::new([red, green, blue, white]),
            _ => Err(Error::settings(format_args!(
                "there are no primaries '{text:.40}'; choose from bt709, display-p3, dci-p3, bt2020, or give x and y \
                 of red, green and blue, such as 0.68,0.32,0.265,0.69,0.15,0.06"
            ))),
        }
    }
}

/// The grey of red, green and blue codes by BT.601, as in JPEG and Pillow. The weights add up to
/// 65,536, so the sum fits a `u32` and white stays white.
#[inline(always)]
pub(crate) fn luma([red, green, blue]: [i32; 3]) -> i32 {
    ((19_595 * red as u32 + 38_470 * green as u32 + 7_471 * blue as u32 + 0x8000) >> 16) as i32
}
