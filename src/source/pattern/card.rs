//! The colour test card: a sunset over a lake, above hues and greys. Its left and right edges
//! join, so it scrolls without a seam.

use std::f64::consts::TAU;

use super::font::Line;
use crate::Size;

type Rgb = [f64; 3];

/// Heights, as parts of the card's.
const SHORE: f64 = 0.6;
const HUES: f64 = 0.86;
const GREYS: f64 = 0.93;
const SUN: f64 = 0.39;
const SUN_RADIUS: f64 = 0.115;

/// From the top to the shore.
const SKY: [Rgb; 5] = [[0.05, 0.08, 0.27], [0.22, 0.19, 0.5], [0.72, 0.3, 0.52], [1.0, 0.56, 0.33], [1.0, 0.82, 0.45]];
/// From far to near: the mean height, the height of the peaks and the colour.
const RIDGES: [(f64, f64, Rgb); 3] =
    [(0.125, 0.05, [0.56, 0.27, 0.48]), (0.075, 0.04, [0.3, 0.16, 0.4]), (0.03, 0.022, [0.1, 0.08, 0.23])];

struct Card {
    size: Size,
    /// For each column, the top of each ridge.
    skyline: Vec<[f64; 3]>,
}

pub(super) fn painter(size: Size) -> impl Fn(usize, usize) -> Rgb + Sync + use<> {
    let skyline = (0..size.width()).map(|x| [0, 1, 2].map(|ridge| ridge_top(ridge, x as f64 / size.width() as f64)));
    let card = Card { size, skyline: skyline.collect() };
    let title = Line::new("pulseframe").expect("the font has letters");
    let dot = (size.height() / 64).min(size.width() / 100).max(1);
    let (left, top) = (size.width().saturating_sub(title.width() * dot) / 2, size.height() / 12);
    move |x, y| {
        let in_title = x >= left && y >= top && title.has_dot((x - left) / dot, (y - top) / dot);
        if in_title { [1.0; 3] } else { card.color(x, y) }
    }
}

/// Zigzags with whole numbers of peaks across the card, each finer and lower than the last.
fn ridge_top(ridge: usize, across: f64) -> f64 {
    let (mean, peaks, _) = RIDGES[ridge];
    let zigzag = |count: f64| {
        let phase = across * count + (ridge as f64 + 0.6) * (0.37 + count * 0.29);
        (4.0 * (phase.fract() - 0.5).abs() - 1.0) * 2.0 / count
    };
    SHORE - mean - peaks * [2.0, 5.0, 11.0, 23.0, 53.0].into_iter().map(zigzag).sum::<f64>()
}

fn mix(from: Rgb, to: Rgb, part: f64) -> Rgb {
    [0, 1, 2].map(|channel| from[channel] + (to[channel] - from[channel]) * part.clamp(0.0, 1.0))
}

impl Card {
    fn color(&self, x: usize, y: usize) -> Rgb {
        let (width, height) = (self.size.width() as f64, self.size.height() as f64);
        let (across, down) = ((x as f64 + 0.5) / width, (y as f64 + 0.5) / height);
        if down >= GREYS {
            [(x * 16 / self.size.width()) as f64 / 15.0; 3]
        } else if down >= HUES {
            [0.0, 4.0, 2.0].map(|turn| (((across * 6.0 + turn) % 6.0 - 3.0).abs() - 1.0).clamp(0.0, 1.0))
        } else if down >= SHORE {
            let near = (down - SHORE) / (HUES - SHORE);
            let wave = libm::sin(60.0 * near.sqrt() + 1.5 * libm::sin(3.0 * TAU * across + 9.0 * near));
            let column = (x as f64 + 0.02 * height * near * wave).rem_euclid(width) as usize % self.size.width();
            let mirrored = self.land(column, SHORE - 1.35 * (down - SHORE) + 0.012 * near * wave);
            mix(mirrored, [0.25, 0.08, 0.36], 0.16 + 0.3 * near + 0.06 * wave)
        } else {
            self.land(x, down)
        }
    }

    /// What is above the shore.
    fn land(&self, x: usize, down: f64) -> Rgb {
        let (width, height) = (self.size.width() as f64, self.size.height() as f64);
        // How much of a pixel lies inside an edge that is `depth` away.
        let cover = |depth: f64| depth * height + 0.5;
        let stop = (down / SHORE * 4.4).clamp(0.0, 3.999);
        let sky = mix(SKY[stop as usize], SKY[stop as usize + 1], stop.fract());

        let (dx, dy) = ((x as f64 + 0.5 - width / 2.0) / height, down - SUN);
        let distance = (dx * dx + dy * dy).sqrt();
        let glow = mix(sky, [1.0, 0.72, 0.4], 0.8 / (1.0 + 45.0 * distance * distance));
        let mut color =
            mix(glow, mix([1.0, 1.0, 0.9], [1.0, 0.84, 0.45], 0.5 + 4.0 * dy), cover(SUN_RADIUS - distance));
        for (top, (_, _, rock)) in self.skyline[x].into_iter().zip(RIDGES) {
            color = mix(color, mix(rock, [0.85, 0.45, 0.5], 2.2 * (down - top)), cover(down - top));
        }
        color
    }
}
