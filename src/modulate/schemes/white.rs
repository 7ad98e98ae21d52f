//! The rule with fresh white noise for every pixel. It serves `grid2x2`, and `split` without a mask.

use fearless_simd::{Level, dispatch};

use crate::gpu::kernel;
use crate::modulate::rule::{Rule, Sample, Shader, Step, pair, quantise};
use crate::modulate::simd::band::{Band, Scratch, leftmost_on_top, pack};
use crate::modulate::simd::sink::Sink;
use crate::support::random;

/// The part of the range that each pixel of a 2×2 cell takes, in Bayer's order.
const CELL: [[u16; 2]; 2] = [[0, 2], [3, 1]];

pub(super) struct White {
    /// The range of light is split into this many parts.
    parts: u16,
    /// Whether the parts go to the pixels of a cell, and not to successive planes.
    spatial: bool,
    seed: u64,
}

impl White {
    pub fn in_time(sf: u16, seed: u64) -> Self {
        Self { parts: sf, spatial: false, seed }
    }

    pub fn in_space(seed: u64) -> Self {
        Self { parts: 4, spatial: true, seed }
    }

    fn key(&self, channel: usize, step: &Step) -> u32 {
        random::key(&[self.seed, step.tick, channel as u64])
    }

    /// The parts of the even and the odd pixels of row `y`.
    fn parts_of(&self, y: usize, step: &Step) -> [u16; 2] {
        if self.spatial { CELL[y % 2] } else { [(step.tick % u64::from(self.parts)) as u16; 2] }
    }
}

impl Rule for White {
    fn unit(&self) -> u32 {
        if self.spatial { 1 } else { self.parts.into() }
    }

    fn lit(&self, sample: Sample, step: &Step) -> bool {
        let noise = random::noise(random::row_key(self.key(sample.channel, step), sample.y), sample.x);
        quantise(sample.light, self.parts, noise) > self.parts_of(sample.y, step)[sample.x % 2]
    }

    fn shader(&self, channel: usize, steps: &[Step]) -> Shader<'_> {
        let parts = |y, step| pair(self.parts_of(y, step));
        let steps = steps.iter().map(|step| [self.key(channel, step), parts(0, step), parts(1, step), 0]);
        Shader {
            kernel: kernel!("white"),
            bend: None,
            mask: None,
            constants: [self.parts.into(), 0, 0, 0],
            steps: steps.collect(),
        }
    }

    fn band(&self, level: Level, band: &Band, steps: &[Step], scratch: &mut Scratch, sink: &mut Sink) {
        let (lit, plane) = (scratch.bytes.take(band.stride), scratch.plane.take(band.words()));
        let parts = self.parts;
        dispatch!(level, simd => for step in steps {
            let key = self.key(band.channel, step);
            for ((y, light), words) in band.rows().zip(plane.chunks_exact_mut(band.row_words())) {
                let (row_key, [even, odd]) = (random::row_key(key, y), self.parts_of(y, step));
                let mut x = 0u32;
                for (lit, &light) in lit.iter_mut().zip(light) {
                    let part = if x & 1 == 0 { even } else { odd };
                    *lit = (quantise(light, parts, random::noise(row_key, x as usize)) > part).into();
                    x = x.wrapping_add(1);
                }
                pack(simd, lit, words);
            }
            leftmost_on_top(simd, plane);
            sink.put(step.plane, plane);
        });
    }
}
