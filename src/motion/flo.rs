//! Motion as a Middlebury `.flo` file, which optical-flow tools read.

use std::io::Write;

use rayon::prelude::*;

use super::Field;
use crate::Result;

impl Field {
    /// Writes a Middlebury `.flo` file: a tag, the width and the height, then dx and dy of each pixel
    /// by rows, all little-endian.
    pub fn write_flo(&self, mut output: impl Write) -> Result<()> {
        let (width, height) = (self.size().width(), self.size().height());
        output.write_all([*b"PIEH", (width as u32).to_le_bytes(), (height as u32).to_le_bytes()].as_flattened())?;
        for y in 0..height {
            let vectors = (0..width).into_par_iter().with_min_len(256).map(|x| self.at(x, y));
            let row: Vec<_> = vectors.map(|vector| [vector.dx.to_le_bytes(), vector.dy.to_le_bytes()]).collect();
            output.write_all(row.as_flattened().as_flattened())?;
        }
        Ok(())
    }
}
