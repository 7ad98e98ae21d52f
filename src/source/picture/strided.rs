//! An array in memory with any strides, as NumPy has them. Shapes and numbers mean what they do in `.npy`.

use super::array::{LETTERS, Shape};
use super::numbers::{Kind, Number};
use super::raster::{Bytes, Header, Pages, Raster};
use super::white::Survey;
use crate::Result;
use crate::source::options::SourceOptions;

/// A picture or a clip. A clone shares the numbers.
#[derive(Clone)]
pub struct Strided {
    memory: Bytes,
    /// Where in `memory` the first number lies.
    origin: usize,
    number: Number,
    lengths: Vec<u64>,
    strides: Vec<isize>,
}

impl Strided {
    /// `number_type` is as NumPy writes it, such as `<f4`. Each axis has a length and a stride in bytes, and
    /// `memory` must hold every number that they reach from `origin`.
    pub fn new(memory: Bytes, origin: usize, number_type: &str, lengths: &[u64], strides: &[isize]) -> Result<Self> {
        let number = Number::named(number_type)?;
        Ok(Self { memory, origin, number, lengths: lengths.to_vec(), strides: strides.to_vec() })
    }

    /// What a user should be told about the floats of one frame among others.
    pub fn notes(&self) -> Vec<String> {
        // Any meaning of the axes serves for a look at the values.
        let (mut survey, channel) = (Survey::default(), (self.lengths.len() == 3).then_some(0));
        let frame = self.frame(&SourceOptions { channel, ..SourceOptions::default() });
        let (Ok(mut frame), Kind::Float) = (frame, self.number.kind) else { return Vec::new() };
        frame.header.channels = self.lengths.get(2).map_or(1, |&length| length as usize);
        survey.add(&frame);
        survey.notes(&frame.header)
    }

    pub(in crate::source) fn pages(&self, options: &SourceOptions) -> Result<Box<dyn Pages>> {
        Ok(Box::new(View(self.clone(), Shape::of(&self.lengths, options.axes.as_deref(), options.channel)?)))
    }

    /// The array as one frame of a clip, whose `axes` may include that of the frames.
    pub(in crate::source) fn frame(&self, options: &SourceOptions) -> Result<Raster> {
        let usual = if self.lengths.len() == 2 { "yx" } else { "yxc" };
        let letters = options.axes.as_deref().unwrap_or(usual).to_ascii_lowercase();
        let letters = letters.replace(|letter| LETTERS[0].contains(letter), "");
        Ok(View(self.clone(), Shape::of(&self.lengths, Some(&letters), options.channel)?).frame(0))
    }
}

struct View(Strided, Shape);

impl View {
    fn header(&self) -> Header {
        self.1.header(self.0.number, "pass")
    }

    fn frame(&self, index: u64) -> Raster {
        self.1.frame(self.header(), self.0.memory.clone(), self.0.origin, &self.0.strides, index)
    }
}

impl Pages for View {
    fn count(&self) -> u64 {
        self.1.frames
    }

    fn kinds(&self) -> Vec<(String, Header)> {
        vec![(String::new(), self.header())]
    }

    fn page(&mut self, index: u64) -> Result<Raster> {
        Ok(self.frame(index))
    }

    fn is_uniform(&self) -> bool {
        self.1.frame_stride(&self.0.strides) == 0
    }
}
