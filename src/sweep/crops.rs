//! The same small part of a picture under each method, to be seen side by side.

use ndarray::{Array3, ArrayRef3, ArrayView3, s};

use super::observation::margins;
use super::scene::Scene;
use super::trial::Outcome;
use super::{Figures, Plan, Trial};
use crate::support::page::data_url;
use crate::{Rate, Result, Transfer};

/// The rows and columns of a crop.
const SIZE: (usize, usize) = (56, 56);

#[derive(Clone)]
pub(super) struct Crop {
    pub trial: Trial,
    pub figures: Figures,
    /// A data URL.
    pub image: String,
}

/// The crops of one input.
pub(super) struct Gallery {
    pub picture: String,
    pub frame: u64,
    /// The top left corner, as x and y.
    pub corner: (usize, usize),
    pub source: String,
    pub crops: Vec<Crop>,
}

pub(super) struct Cropper {
    rates: Vec<Rate>,
    transfer: Transfer,
    /// The first row and column, within the margins.
    corner: (usize, usize),
    /// With no crops yet.
    pub gallery: Gallery,
}

impl Cropper {
    /// Takes a part with both contrast and middle greys, so that it shows detail and noise.
    pub fn new(plan: &Plan, scene: &Scene, name: &str) -> Result<Self> {
        let codes = Array3::from(&scene.codes.light(0)?);
        let ((_, height, width), (top, left)) = (codes.dim(), margins(codes.dim(), scene.pursuit.unwrap_or_default()));
        let inner = codes.slice(s![.., top..height - top, left..width - left]);
        let places = |side: usize, size: usize| (0..=side.saturating_sub(size)).step_by(size);
        let corners = places(inner.dim().1, SIZE.0).flat_map(|y| places(inner.dim().2, SIZE.1).map(move |x| (y, x)));
        let contrasts = corners.map(|corner| (interest(&part(&inner, corner)), corner));
        let corner = contrasts.max_by(|a, b| a.0.total_cmp(&b.0)).map_or((0, 0), |(_, corner)| corner);
        let gallery = Gallery {
            picture: name.to_owned(),
            frame: scene.first,
            corner: (left + corner.1, top + corner.0),
            source: data_url(&part(&inner, corner))?,
            crops: Vec::new(),
        };
        Ok(Self { rates: plan.featured_rates(), transfer: scene.transfer.clone(), corner, gallery })
    }

    /// `None` at the rates that get no crops.
    pub fn crop(&self, trial: &Trial, outcome: &Outcome) -> Option<Result<Crop>> {
        (self.rates.contains(&trial.rate) || !trial.method.takes_rate()).then(|| {
            let trial = Trial { rate: outcome.header.rate, ..trial.clone() };
            Ok(Crop { trial, figures: outcome.figures, image: self.image(&outcome.seen)? })
        })
    }

    /// The crop of what an eye has `seen`, as a data URL.
    pub fn image(&self, seen: &Array3<f32>) -> Result<String> {
        data_url(&part(seen, self.corner).mapv(|light| self.transfer.to_code(light.into()) as f32))
    }
}

fn interest(codes: &ArrayRef3<f32>) -> f32 {
    codes.std(0.0) * codes.fold(0.0, |sum, code| sum + (code * (1.0 - code)).powi(2))
}

fn part(picture: &ArrayRef3<f32>, (top, left): (usize, usize)) -> ArrayView3<'_, f32> {
    let (_, height, width) = picture.dim();
    picture.slice(s![.., top..height.min(top + SIZE.0), left..width.min(left + SIZE.1)])
}
