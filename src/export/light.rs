//! The light of dim planes, which most formats cannot hold, and so is given beside it.

use crate::stream::DimPlanes;

/// A note lists a pattern of up to this many planes.
const MOST_LISTED: usize = 128;

/// Gathers the light of the exported planes: as one pattern for as long as they repeat it, so that a
/// long stream takes no memory.
pub(super) struct LightPattern {
    pub light: Vec<f64>,
    /// The length of the pattern; `None` once a plane has broken it.
    period: Option<usize>,
    planes: usize,
}

impl LightPattern {
    pub fn new(dim: &DimPlanes) -> Self {
        Self { light: Vec::new(), period: Some(dim.light.len().max(1)), planes: 0 }
    }

    pub fn extend(&mut self, lights: &[f64]) {
        for &light in lights {
            match self.period.filter(|&period| self.planes >= period) {
                Some(period) if self.light[self.planes % period] == light => {}
                Some(_) => {
                    self.light = self.light.iter().copied().cycle().take(self.planes).chain([light]).collect();
                    self.period = None;
                }
                None => self.light.push(light),
            }
            self.planes += 1;
        }
    }
}

/// The end of a sentence that gives a pattern.
pub(super) fn in_words(pattern: &[f64]) -> String {
    if pattern.len() > MOST_LISTED {
        return "the report's light lists them (`json`)".to_owned();
    }
    let rounded: Vec<_> = pattern.iter().map(|&light| (light as f32).to_string()).collect();
    format!("from the first plane on, their light goes round {}", rounded.join(", "))
}
