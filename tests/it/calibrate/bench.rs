//! A simulated panel and camera, which share no code and no model with the fit.
//!
//! The camera is a pinhole in space with Brown's distortion. Each emitter is a narrow stripe of its pixel, and its light
//! is traced forwards through a disc of defocus, whose size changes across the view.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use image::{DynamicImage, ImageBuffer};
use pulseframe::stream::Reader;

use crate::support::Sandbox;

/// The code of no light, and the electrons in one code.
pub const BLACK: f64 = 700.0;
const ELECTRONS: f64 = 2.0;
const RAYS: usize = 48;

pub struct Random(pub u64);

impl Random {
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }

    fn normal(&mut self) -> f64 {
        (self.uniform() + self.uniform() + self.uniform() - 1.5) * 2.0
    }
}

pub struct Panel {
    pub width: usize,
    pub height: usize,
    /// By channel, row and column, without the strengths.
    pub gains: Vec<f64>,
    /// One for each channel.
    pub strengths: Vec<f64>,
    pub delay: f64,
    pub sag: f64,
    pub row_shift: f64,
}

impl Panel {
    /// Gains that differ by 8%, with a smooth wave of 6% across them, and one dead emitter in 300.
    pub fn new(width: usize, height: usize, strengths: &[f64]) -> Self {
        let mut random = Random(7);
        let gain = |at: usize| {
            let (x, y) = ((at % width) as f64 / width as f64, (at / width) as f64 / height as f64);
            let gain = (0.08 * random.normal() + 0.06 * (5.0 * x + 4.0 * y).sin()).exp();
            if random.uniform() < 1.0 / 300.0 { 0.0 } else { gain }
        };
        let gains = (0..width * height * strengths.len()).map(gain).collect();
        Self { width, height, gains, strengths: strengths.to_vec(), delay: 31e-6, sag: 0.17, row_shift: 0.0 }
    }

    /// The mean light of each emitter while a stream plays, and the highest load of its planes.
    pub fn show(&self, stream: &std::path::Path) -> (Vec<f64>, f64) {
        let (mut light, mut planes, mut highest) = (vec![0.0; self.gains.len()], 0.0, 0.0_f64);
        for batch in Reader::open(stream).unwrap().map(Result::unwrap) {
            for (index, plane) in batch.iter().enumerate() {
                let load = plane.iter().map(|byte| f64::from(byte.count_ones())).sum::<f64>() / light.len() as f64;
                let gate = batch.light().map_or(1.0, |light| light[index]);
                let pulse = (gate - self.delay * batch.rate().as_f64()).max(0.0) * (1.0 - self.sag * load);
                for (light, bytes) in light.chunks_mut(self.width).zip(plane.chunks(self.width.div_ceil(8))) {
                    (0..self.width).filter(|x| bytes[x / 8] << (x % 8) & 128 != 0).for_each(|x| light[x] += pulse);
                }
                (planes, highest) = (planes + 1.0, highest.max(load * gate));
            }
        }
        let strength = |at: usize| self.strengths[at / (self.width * self.height)];
        (light.iter().enumerate().map(|(at, light)| light / planes * self.gains[at] * strength(at)).collect(), highest)
    }
}

#[derive(Clone)]
pub struct Camera {
    /// Its pixels for one of the panel's, in the middle.
    pub scale: f64,
    /// Turns around its axis, and then the panel's tilt, in degrees.
    pub roll: f64,
    pub tilt: f64,
    pub is_mirrored: bool,
    pub barrel: f64,
    /// The radius of the disc in the middle, in its pixels.
    pub defocus: f64,
    /// The sensitivity that a pixel loses towards its edges.
    pub gaps: f64,
    /// One in a thousand is always at full scale.
    pub has_hot_pixels: bool,
    /// The light lost in the corners of the view.
    pub vignetting: f64,
    /// The share of all light that veils the view.
    pub glare: f64,
    /// For each of its channels, the response to each of the panel's.
    pub filters: Vec<[f64; 3]>,
    /// The code of a gain of 1, above black.
    pub exposure: f64,
}

impl Default for Camera {
    fn default() -> Self {
        Self {
            scale: 3.3,
            roll: 8.0,
            tilt: 20.0,
            is_mirrored: false,
            barrel: -0.08,
            defocus: 1.8,
            gaps: 0.0,
            has_hot_pixels: true,
            vignetting: 0.0,
            glare: 0.02,
            filters: vec![[0.75, 0.2, 0.05], [0.15, 0.65, 0.2], [0.02, 0.28, 0.7]],
            exposure: 20_000.0,
        }
    }
}

/// Codes by row, column and channel.
#[derive(Clone)]
pub struct Photo {
    pub side: usize,
    pub codes: Vec<f64>,
}

impl Camera {
    pub fn mono() -> Self {
        Self { filters: vec![[0.5, 1.0, 0.35]], ..Self::default() }
    }

    fn side(&self, panel: &Panel) -> usize {
        (1.25 * self.scale * (panel.width as f64).hypot(panel.height as f64)) as usize
    }

    fn project(&self, panel: &Panel, channel: usize, [x, y]: [f64; 2]) -> [f64; 2] {
        let side = self.side(panel) as f64;
        let [x, y] = [x - panel.width as f64 / 2.0, y - panel.height as f64 / 2.0].map(|at| at * self.scale / side);
        let ((sine, cosine), (lean, upright)) = (self.roll.to_radians().sin_cos(), self.tilt.to_radians().sin_cos());
        let (x, depth) = (if self.is_mirrored { -x } else { x }, 1.0 + (0.8 * x + 0.6 * y) * lean);
        let [x, y] = [(x * upright * cosine - y * sine) / depth, (x * upright * sine + y * cosine) / depth];
        let square = 4.0 * (x * x + y * y);
        // Each colour has a magnification of its own.
        let radial = 1.0 + self.barrel * square + 0.01 * square * square + 0.002 * channel as f64;
        [(x * radial + 0.008 * x * y + 0.51) * side, (y * radial + 0.004 * (x * x + 3.0 * y * y) + 0.495) * side]
    }

    /// The share of each emitter's light that each pixel gets.
    fn footprints(&self, panel: &Panel) -> Vec<Vec<(usize, f64)>> {
        let side = self.side(panel);
        let footprint = |at: usize| {
            let (channel, row) = (at / (panel.width * panel.height), at / panel.width % panel.height);
            let stripe = if panel.strengths.len() == 3 { (channel as f64 - 1.0) / 3.0 } else { 0.0 };
            let [x, y] =
                [(at % panel.width) as f64 + 0.5 + stripe + panel.row_shift * (row % 2) as f64, row as f64 + 0.5];
            let [o, a, b] = [[x, y], [x + 0.01, y], [x, y + 0.01]].map(|place| self.project(panel, channel, place));
            let [a, b] = [a, b].map(|to| [100.0 * (to[0] - o[0]), 100.0 * (to[1] - o[1])]);
            let (area, defocus) =
                ((a[0] * b[1] - a[1] * b[0]).abs(), self.defocus * (0.7 + 0.6 * x / panel.width as f64));
            let mut pixels = BTreeMap::new();
            for ray in (0..RAYS).map(|ray| ray as f64 + 0.5) {
                let (radius, (sine, cosine)) =
                    (defocus * (ray / RAYS as f64).sqrt(), (TAU * 0.381_966 * ray).sin_cos());
                let [u, v] = [0.25 * ((0.754_877 * ray).fract() - 0.5), 0.8 * ((0.569_84 * ray).fract() - 0.5)];
                let [x, y] = [o[0] + u * a[0] + v * b[0] + radius * cosine, o[1] + u * a[1] + v * b[1] + radius * sine];
                let sensitivity = 1.0 - self.gaps * ((PI * x).sin().powi(2) + (PI * y).sin().powi(2)) / 2.0;
                for (right, down) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
                    let share = |at: f64, next: usize| if next == 1 { at.fract() } else { 1.0 - at.fract() };
                    let pixel = (y as usize + down) * side + x as usize + right;
                    *pixels.entry(pixel).or_insert(0.0) +=
                        share(x, right) * share(y, down) * sensitivity * area / RAYS as f64;
                }
            }
            pixels.into_iter().collect()
        };
        (0..panel.gains.len()).map(footprint).collect()
    }

    /// `light` has the panel's three colours for each pixel.
    fn expose(&self, side: usize, light: &[[f64; 3]], random: &mut Random) -> Photo {
        let mut codes = Vec::new();
        for (at, light) in light.iter().enumerate() {
            let [x, y] = [at % side, at / side].map(|at| 2.0 * at as f64 / side as f64 - 1.0);
            for filter in &self.filters {
                let light: f64 = filter.iter().zip(light).map(|(response, light)| response * light).sum();
                let code = self.exposure * light * (1.0 - self.vignetting * (x * x + y * y) / 2.0);
                let dark = if self.has_hot_pixels && at % 1009 == 0 { 65_535.0 } else { BLACK };
                codes.push(dark + code + (code / ELECTRONS + 9.0).sqrt() * random.normal());
            }
        }
        Photo { side, codes }
    }

    /// A photograph of each pattern in the folder `patterns`, by its name.
    pub fn shoot(&self, panel: &Panel, sandbox: &Sandbox, names: &[String]) -> BTreeMap<String, Photo> {
        let (side, footprints, mut random) = (self.side(panel), self.footprints(panel), Random(1));
        let photograph = |name: &String| {
            let (mut seen, mut veil) = (vec![[0.0; 3]; side * side], [0.0; 3]);
            let (light, _) = panel.show(&sandbox.path(&format!("patterns/{name}.pdm")));
            for (at, light) in light.into_iter().enumerate().filter(|&(_, light)| light > 0.0) {
                let channel = at / (panel.width * panel.height);
                for &(pixel, share) in &footprints[at] {
                    seen[pixel][channel] += light * share;
                    veil[channel] += self.glare * light * share / (side * side) as f64;
                }
            }
            seen.iter_mut().for_each(|pixel| *pixel = [0, 1, 2].map(|channel| pixel[channel] + veil[channel]));
            (name.clone(), self.expose(side, &seen, &mut random))
        };
        names.iter().map(photograph).collect()
    }

    /// A photograph of an evenly lit, yellowish wall.
    pub fn flat(&self, panel: &Panel) -> Photo {
        let side = self.side(panel);
        self.expose(side, &vec![[2.0, 1.8, 1.0]; side * side], &mut Random(2))
    }
}

impl Photo {
    pub fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        Self { side: self.side, codes: self.codes.iter().map(|&code| change(code)).collect() }
    }

    /// Moved right and down by whole pixels.
    pub fn moved(&self, right: usize, down: usize) -> Self {
        let mut moved = self.clone();
        moved.codes.rotate_right((down * self.side + right) * self.channels());
        // Hot pixels stay where they are.
        for (new, &old) in moved.codes.iter_mut().zip(&self.codes) {
            *new = if old > 65_000.0 {
                old
            } else if *new > 65_000.0 {
                BLACK
            } else {
                *new
            };
        }
        moved
    }

    fn channels(&self) -> usize {
        self.codes.len() / self.side.pow(2)
    }

    /// An `.npy` gets floats up to 1, a `.jpg` or `.bmp` gets 8 bits of sRGB, and any other 16 linear bits.
    pub fn save(&self, sandbox: &Sandbox, name: &str) {
        let (side, light) = (self.side as u32, self.codes.iter().map(|code| (code / 65_535.0).clamp(0.0, 1.0)));
        if name.ends_with(".npy") {
            let header =
                format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({side}, {side}, {})}}", self.channels());
            let start = b"\x93NUMPY\x01\x00\x76\x00".iter().copied().chain(format!("{header:117}\n").into_bytes());
            return sandbox
                .write(name, start.chain(light.flat_map(|light| (light as f32).to_le_bytes())).collect::<Vec<_>>());
        }
        let is_narrow = name.ends_with(".jpg") || name.ends_with(".bmp");
        let srgb = |light: f64| if light < 0.003_130_8 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 };
        let codes: Vec<_> =
            light.map(|light| (65_535.0 * if is_narrow { srgb(light) } else { light }).round() as u16).collect();
        let picture = match self.channels() {
            1 => DynamicImage::ImageLuma16(ImageBuffer::from_vec(side, side, codes).unwrap()),
            _ => DynamicImage::ImageRgb16(ImageBuffer::from_vec(side, side, codes).unwrap()),
        };
        if is_narrow { picture.to_rgb8().into() } else { picture }.save(sandbox.path(name)).unwrap();
    }
}
