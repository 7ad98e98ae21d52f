//! The few pixels from which the loads of a picture's planes are predicted.

use fearless_simd::Level;

use crate::color::{Converter, Scratch};
use crate::gpu::Resident;
use crate::support::random;
use crate::{Frame, Light, Size};

/// The pixels lie in so many short runs, each of which a frame converts in one go.
const RUNS: usize = 4096;
/// The pixels in a run, which starts on a multiple of this.
const RUN: usize = 32;
/// Every so many pixels of a run are taken.
const STRIDE: usize = 8;

pub(crate) struct Probe {
    /// x and y, from the top down. Those of one run follow each other.
    pub points: Vec<[u32; 2]>,
    pub(super) on_gpu: Resident,
}

impl Probe {
    /// A small picture is taken whole.
    pub fn new(size: Size) -> Self {
        let (width, height) = (size.width(), size.height());
        // The runs go down the picture evenly and across it in golden sections, and fall on all phases of a fine pattern.
        let run = |run: usize| {
            let chance = random::mix(run as u32) as usize;
            let cell = (usize::from((run as u16).wrapping_mul(40_503)) * width.div_ceil(RUN)) >> 16;
            let (left, y) = (cell * RUN, (run * height + chance / STRIDE % height) / RUNS);
            (left + chance % STRIDE..width.min(left + RUN)).step_by(STRIDE).map(move |x| [x as u32, y as u32])
        };
        let points = if size.pixels() <= RUNS * RUN / STRIDE {
            (0..size.pixels()).map(|at| [(at % width) as u32, (at / width) as u32]).collect()
        } else {
            (0..RUNS).flat_map(run).collect()
        };
        Self { points, on_gpu: Default::default() }
    }

    /// The samples at its points, channel after channel.
    pub fn read(&self, light: &Light) -> Vec<u16> {
        let of_channel = |channel| self.points.iter().map(move |&[x, y]| light.row(channel, y as usize)[x as usize]);
        (0..light.geometry().channels()).flat_map(of_channel).collect()
    }

    /// The same from a `frame` that is not scaled, of which only the runs are converted.
    pub fn convert(&self, level: Level, converter: &Converter, frame: &Frame) -> Vec<u16> {
        let (geometry, count, mut scratch) = (converter.geometry(), self.points.len(), Scratch::default());
        let (mut samples, mut light, mut done) = (vec![0; geometry.channels() * count], [[0; RUN]; 3], 0);
        for points in self.points.chunk_by(|a, b| (a[0] as usize / RUN, a[1]) == (b[0] as usize / RUN, b[1])) {
            let (left, y) = (points[0][0] as usize / RUN * RUN, points[0][1] as usize);
            let mut run = light.each_mut().map(|run| &mut run[..RUN.min(geometry.width() - left)]);
            converter.convert_run(level, frame, y, left, &mut run[..geometry.channels()], &mut scratch);
            for (samples, run) in samples.chunks_mut(count).zip(&light) {
                samples[done..].iter_mut().zip(points).for_each(|(sample, &[x, _])| *sample = run[x as usize % RUN]);
            }
            done += points.len();
        }
        samples
    }
}
