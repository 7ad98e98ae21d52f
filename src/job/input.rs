//! Opening an input for a job, and reading one picture of it.

use std::path::Path;
use std::sync::Arc;

use super::words::input_name;
use super::{Advice, Observer};
use crate::backend::Device;
use crate::encoder::ColorStage;
use crate::source::{Source, SourceOptions};
use crate::{Backend, Clip, Compensator, Error, Frame, Light, Result, Settings};

/// A picture, or the first frame of a video, in linear light at the size and colour of `settings`.
pub fn load_picture(input: &Path, settings: &Settings, observer: &Observer) -> Result<Arc<Light>> {
    let mut source = open_input(input, &settings.source_options(&SourceOptions::default()), observer)?;
    let frame = first_frame(&mut source, input)?;
    light_of(source.clip(), &frame, settings)
}

pub(super) fn open_input(input: &Path, options: &SourceOptions, observer: &Observer) -> Result<Source> {
    Source::open(input, options).map(|source| advise_on_input(source, observer))
}

pub(super) fn advise_on_input(source: Source, observer: &Observer) -> Source {
    source.notes().iter().for_each(|note| observer.advise(Advice::Input(note.clone())));
    source
}

/// Says how colours are converted, and later if scaling turns a 1-bit pattern grey.
pub(super) fn advise_on_color(color: &ColorStage, observer: &Observer) {
    if let Some(map) = color.tone_map() {
        let (curve, content_peak, peak) = (map.hdr.to_string().to_uppercase(), map.content_peak, map.peak);
        observer.note(format_args!(
            "the input is HDR ({curve}, up to {content_peak} cd/m²), and is tone-mapped by ITU-R BT.2390 to a panel of \
             {peak} cd/m²; `peak` sets that"
        ));
    }
    if let Some([from, to]) = color.primaries().filter(|[from, to]| from != to) {
        observer.note(format_args!(
            "the input's {from} primaries are converted to the panel's, {to}; `panel_primaries` sets those"
        ));
    }
    let blurred = "smooth scaling turns this 1-bit pattern grey; `scale = nearest` keeps it black and white, and \
                   `fit = none` shows it pixel for pixel";
    observer.advise_when(color.blurred_pattern(), Advice::Note(blurred.to_owned()));
}

/// As [`advise_on_color`], for a job whose colour stages are out of reach. Only a lone picture is examined.
pub(super) fn advise_on_placing(source: &Source, settings: &Settings, observer: &Observer) -> Result<()> {
    let mut color = ColorStage::new(&Device::open(Backend::Simd)?, source.clip(), settings)?;
    advise_on_color(&color, observer);
    source.picture().map_or(Ok(()), |picture| color.picture(picture).map(drop))
}

pub(super) fn first_frame(source: &mut Source, input: &Path) -> Result<Frame> {
    source.next().unwrap_or_else(|| Err(Error::input("there is no frame").about(input_name(input))))
}

/// What a [`Compensator`] makes of a clip's first frame alone.
pub(super) fn light_of(clip: &Clip, frame: &Frame, settings: &Settings) -> Result<Arc<Light>> {
    let mut compensator = Compensator::new(clip, settings)?;
    let mut ready = compensator.push(frame)?;
    ready.extend(compensator.finish()?);
    ready.pop().map(|(_, light)| light).ok_or_else(|| Error::input("there is no frame"))
}
