//! Who looks at the planes: an eye or a camera.

use ndarray::Array3;

use crate::eye::{Codes, Eye, Film, RealPanel, Shutter, Views};
use crate::stream::Header;
use crate::{FrameRate, Planes, Result};

pub(super) enum Viewer {
    Eye(Box<Eye>),
    Camera(RealPanel, Shutter),
}

/// A viewer at work on planes.
pub(super) enum Seen<I> {
    Eye(Box<Views<I>>),
    Camera(Box<Film<I>>),
}

impl Viewer {
    pub fn watch<I: Iterator<Item = Result<Planes>>>(
        self,
        header: &Header,
        planes: I,
        rate: FrameRate,
        start: f64,
    ) -> Seen<I> {
        match self {
            Self::Eye(eye) => Seen::Eye(Box::new(eye.views(planes, rate, start))),
            Self::Camera(panel, shutter) => {
                Seen::Camera(Box::new(Film::new(header, panel, shutter, planes, rate, start)))
            }
        }
    }
}

impl<I: Iterator<Item = Result<Planes>>> Seen<I> {
    pub fn next_light(&mut self) -> Option<Result<Array3<f32>>> {
        match self {
            Self::Eye(views) => views.next(),
            Self::Camera(film) => film.next(),
        }
    }

    pub fn next_codes(&mut self, codes: &Codes, out: &mut [u16]) -> Option<Result<()>> {
        match self {
            Self::Eye(views) => views.next_with(|eye| codes.fill_seen(eye, out)),
            Self::Camera(film) => Some(film.next()?.map(|light| out.copy_from_slice(&codes.of(&light)))),
        }
    }
}
