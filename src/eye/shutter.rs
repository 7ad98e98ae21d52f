//! What a camera with a rolling shutter films. Each of its rows gathers the light of another stretch of time, so pulses
//! that an eye merges show as bands.

use std::collections::VecDeque;

use ndarray::Array3;
use rayon::prelude::*;

use super::{RealPanel, Shine, check, shares};
use crate::stream::Header;
use crate::{Error, FrameRate, Led, Planes, Result, Time};

/// The longest readout and exposure, in seconds. The planes of both are held in memory.
const LONGEST: f64 = 0.25;
/// Times that differ by less than so many seconds are the same.
const SLACK: f64 = 1e-9;

/// A camera whose rows are the panel's.
#[derive(Clone, Copy, Debug)]
pub struct Shutter {
    /// The seconds that the shutter takes to roll down the panel, and for which each row is exposed.
    pub(crate) readout: f64,
    pub(crate) exposure: f64,
}

impl Default for Shutter {
    /// A phone in front of a bright panel.
    fn default() -> Self {
        Self { readout: 1.0 / 60.0, exposure: 1e-3 }
    }
}

impl Shutter {
    /// A `readout` of 0 is a global shutter.
    pub(crate) fn new(readout: Time, exposure: Time) -> Result<Self> {
        let (readout, exposure) = (readout.as_f64(), exposure.as_f64());
        if readout > LONGEST {
            return Err(Error::settings(format_args!(
                "`rolling_shutter` must be at most {LONGEST} s; a phone's is about 1/60"
            )));
        }
        if !(1e-6..=LONGEST).contains(&exposure) {
            return Err(Error::settings(format_args!("a camera's `exposure` must be from 0.000001 to {LONGEST} s")));
        }
        Ok(Self { readout, exposure })
    }

    /// When the exposure of a row starts, in seconds from the picture's start.
    pub(crate) fn opens(&self, row: usize, rows: usize) -> f64 {
        self.readout * row as f64 / rows as f64
    }

    /// The seconds from the start of the first row's exposure to the end of the last one's, at most.
    pub fn span(&self) -> f64 {
        self.readout + self.exposure
    }
}

/// A plane, and when it starts.
#[derive(Clone)]
struct Shown {
    planes: Planes,
    place: usize,
    start: f64,
    shine: Shine,
    led: Option<Led>,
}

/// The pictures of a camera, in light. White is as for an [`Eye`](super::Eye), so a band can be brighter.
pub(crate) struct Film<I> {
    header: Header,
    panel: RealPanel,
    shutter: Shutter,
    planes: I,
    /// From a cycle before the next picture on.
    shown: VecDeque<Shown>,
    /// The seconds from the first plane to the first picture, and from one picture to the next.
    start: f64,
    period: f64,
    pictures: u64,
}

impl<I: Iterator<Item = Result<Planes>>> Film<I> {
    /// Films `planes`, whose repeats must be expanded. If they end within the first picture, their last cycle goes on,
    /// as a still does on a panel. Later pictures need all their planes.
    pub fn new(header: &Header, panel: RealPanel, shutter: Shutter, planes: I, rate: FrameRate, start: f64) -> Self {
        let (header, period) = (header.clone(), 1.0 / rate.as_f64());
        Self { header, panel, shutter, planes, shown: VecDeque::new(), start, period, pictures: 0 }
    }

    fn end(&self) -> f64 {
        self.shown.back().map_or(0.0, |last| last.start + last.shine.length)
    }

    fn picture(&mut self) -> Result<Option<Array3<f32>>> {
        let start = self.start + self.pictures as f64 * self.period;
        while self.end() + SLACK < start + self.shutter.span()
            && let Some(planes) = self.planes.next().transpose()?
        {
            check(&self.header, &planes)?;
            for (place, index) in planes.range().enumerate() {
                let (shine, led) = (self.panel.shine(&self.header, &planes, place), self.header.led(index));
                self.shown.push_back(Shown { planes: planes.clone(), place, start: self.end(), shine, led });
            }
            let past = self.shown.partition_point(|shown| shown.start + shown.shine.length < start);
            self.shown.drain(..past.saturating_sub(planes.cycle() as usize));
        }
        let is_short = self.end() + SLACK < start + self.shutter.span();
        if self.end() <= start + SLACK || is_short && self.pictures > 0 {
            return Ok(None);
        }
        let cycle = self.shown.back().map_or(1, |last| last.planes.cycle() as usize).min(self.shown.len());
        while self.end() + SLACK < start + self.shutter.span() {
            self.shown.push_back(Shown { start: self.end(), ..self.shown[self.shown.len() - cycle].clone() });
        }
        self.pictures += 1;
        self.expose(start).map(Some)
    }

    fn expose(&self, start: f64) -> Result<Array3<f32>> {
        let Self { header, panel, shutter, shown, .. } = self;
        let (picture, geometry) = (header.picture_geometry(), header.geometry);
        let (width, height, row_bytes) = (picture.width(), picture.height(), geometry.row_bytes());
        let mut light: Vec<f32> = bytemuck::try_zeroed_vec(picture.size().pixels() * picture.channels())
            .map_err(|()| Error::input(format_args!("there is not enough memory to view a {picture} panel")))?;
        let whites = shares(header).map(|share| shutter.exposure * header.brightness * panel.white(header) * share);
        light.par_chunks_mut(width).enumerate().for_each(|(row, sums)| {
            let (channel, y) = (row / height, row % height);
            let from = start + shutter.opens(y, height);
            let (first, to) =
                (shown.partition_point(|plane| plane.start + plane.shine.length < from), from + shutter.exposure);
            let exposed = shown.range(first..).take_while(|plane| plane.start < to);
            for plane in exposed.filter(|plane| plane.led.is_none_or(|led| led.channel() == channel)) {
                let weight = (plane.shine.within(from - plane.start, to - plane.start) / whites[channel]) as f32;
                let own_row = if plane.led.is_some() { y } else { row };
                let bytes = &plane.planes.bytes()[plane.place * geometry.plane_bytes() + own_row * row_bytes..];
                for (sums, byte) in sums.chunks_mut(8).zip(bytes) {
                    sums.iter_mut().enumerate().for_each(|(x, sum)| *sum += weight * f32::from(byte >> (7 - x) & 1));
                }
            }
            if let Some(gains) = &panel.gains {
                sums.iter_mut().zip(&gains[row * width..]).for_each(|(sum, gain)| *sum *= gain);
            }
        });
        Ok(Array3::from_shape_vec((picture.channels(), height, width), light).expect("there is a sum for each sample"))
    }
}

impl<I: Iterator<Item = Result<Planes>>> Iterator for Film<I> {
    type Item = Result<Array3<f32>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.picture().transpose()
    }
}
