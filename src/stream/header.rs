//! What all planes of a stream have in common.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

use serde::{Deserialize, Serialize};

use super::VERSION;
use super::input::Input;
use super::record::{MOST_CYCLE, seal, u32_at};
use crate::{Color, Error, FrameRate, Geometry, Rate, Result, Size, Transfer};

/// As in PNG, the high bit and the line ends show a transfer that took the file for text.
const MAGIC: [u8; 8] = *b"\x89PDM\r\n\x1a\n";
/// The magic, the version, the length and checksum of the JSON, and the checksum of all those.
const PREAMBLE: usize = 24;
/// The longest JSON. A transfer table takes up to 400 kB.
const MOST_BYTES: usize = 1 << 20;

/// What all planes of a stream have in common. Equal settings give equal headers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Header {
    /// The layout of a plane.
    pub geometry: Geometry,
    /// The rate; the highest one if it adapts to the content.
    pub rate: Rate,
    /// The planes that make a whole picture at that rate.
    pub cycle: u32,
    /// The frame rate of the input; the mean one where it varies.
    pub fps: FrameRate,
    /// Plane n lasts in proportion to `weights[n % weights.len()]`. Empty if all last equally long.
    pub weights: Vec<u32>,
    /// The curve that turned the input's codes into light.
    pub transfer: Transfer,
    /// The part of the time for which white is lit.
    pub brightness: f64,
    /// Every other setting that changes the planes, spelled as on the command line.
    pub settings: BTreeMap<String, String>,
}

/// The header as JSON. Unknown keys are ignored.
#[derive(Serialize, Deserialize)]
struct Stored {
    width: usize,
    height: usize,
    channels: usize,
    rate: (u32, u32),
    cycle: u32,
    fps: (u32, u32),
    weights: Vec<u32>,
    transfer: String,
    /// A string, because JSON libraries differ in the last bit of a number.
    brightness: String,
    settings: BTreeMap<String, String>,
}

impl Header {
    /// What sets `other` apart, in words: `rate 2880 instead of 960`. `None` if they are equal.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let (ours, theirs) = (self.words(), other.words());
        let keys: BTreeSet<_> = ours.keys().chain(theirs.keys()).collect();
        let value = |words: &BTreeMap<_, String>, key| format!("{:.40}", words.get(key).map_or("unset", |text| text));
        let differing = keys.into_iter().filter(|&key| ours.get(key) != theirs.get(key));
        let phrases: Vec<_> =
            differing.map(|key| format!("{key} {} instead of {}", value(&theirs, key), value(&ours, key))).collect();
        (!phrases.is_empty()).then(|| phrases.join(", "))
    }

    fn words(&self) -> BTreeMap<String, String> {
        let fields = [
            ("size", self.geometry.size().to_string()),
            ("color", self.geometry.color().to_string()),
            ("rate", self.rate.to_string()),
            ("cycle", self.cycle.to_string()),
            ("fps", self.fps.to_string()),
            ("weights", format!("{:?}", self.weights)),
            ("transfer", self.transfer.to_string()),
            ("brightness", self.brightness.to_string()),
        ];
        self.settings.clone().into_iter().chain(fields.map(|(key, value)| (key.to_owned(), value))).collect()
    }

    /// The first bytes of a stream.
    pub(super) fn to_bytes(&self) -> Result<Vec<u8>> {
        let stored = Stored {
            width: self.geometry.width(),
            height: self.geometry.height(),
            channels: self.geometry.channels(),
            rate: self.rate.fraction(),
            cycle: self.cycle,
            fps: self.fps.fraction(),
            weights: self.weights.clone(),
            transfer: self.transfer.to_string(),
            brightness: self.brightness.to_string(),
            settings: self.settings.clone(),
        };
        let json = serde_json::to_vec(&stored).map_err(Error::settings)?;
        // What could not be read back is not written.
        check_length(json.len()).and_then(|()| Self::from_json(&json)).map_err(Error::settings)?;
        let mut bytes = MAGIC.to_vec();
        bytes.extend([VERSION, json.len() as u32, crc32fast::hash(&json)].map(u32::to_le_bytes).as_flattened());
        seal(&mut bytes);
        bytes.extend(json);
        Ok(bytes)
    }

    /// Reads the start of a stream, and gives its bytes too.
    pub(super) fn read(input: &mut Input<impl Read>) -> Result<(Self, Vec<u8>)> {
        let mut bytes = vec![0; PREAMBLE];
        let found = input.fill(&mut bytes)?;
        let cut = || Error::input("the stream is cut short in its header, so no plane is good");
        let damaged = || Error::input("the header is damaged, so no plane can be read");
        if found == 0 {
            return Err(Error::input("this is empty, not a stream"));
        } else if !MAGIC.starts_with(&bytes[..found.min(MAGIC.len())]) {
            return Err(Error::input("this is not a pulseframe stream; `pulseframe encode` makes one"));
        } else if found < PREAMBLE {
            return Err(cut());
        } else if crc32fast::hash(&bytes[..20]) != u32_at(&bytes, 20) {
            return Err(damaged());
        }
        let version = u32_at(&bytes, 8);
        if version != VERSION {
            return Err(Error::input(format_args!(
                "the stream has format version {version}, and this pulseframe reads {VERSION}; use a newer one"
            )));
        }
        let length = u32_at(&bytes, 12) as usize;
        check_length(length)?;
        bytes.resize(PREAMBLE + length, 0);
        if input.fill(&mut bytes[PREAMBLE..])? < length {
            return Err(cut());
        } else if crc32fast::hash(&bytes[PREAMBLE..]) != u32_at(&bytes, 16) {
            return Err(damaged());
        }
        let header = Self::from_json(&bytes[PREAMBLE..]);
        Ok((header.map_err(|error| Error::input(error).about("the header is invalid"))?, bytes))
    }

    fn from_json(json: &[u8]) -> Result<Self> {
        let Stored { width, height, channels, rate, cycle, fps, weights, transfer, brightness, settings } =
            serde_json::from_slice(json).map_err(Error::decoding)?;
        if !(1..=MOST_CYCLE).contains(&cycle) {
            return Err(Error::input(format_args!("a cycle has 1 to {MOST_CYCLE} planes, not {cycle}")));
        }
        if weights.contains(&0) || !(weights.is_empty() || weights.len() == cycle as usize) {
            return Err(Error::input("there must be no weights, or one above 0 for each plane of the cycle"));
        }
        let brightness = (brightness.parse().ok().filter(|&part: &f64| part > 0.0 && part <= 1.0))
            .ok_or_else(|| Error::input("the brightness must be above 0 and at most 1"))?;
        Ok(Self {
            geometry: Geometry::new(Size::new(width, height)?, Color::from_channels(channels)?),
            rate: Rate::new(rate.0.into(), rate.1.into())?,
            cycle,
            fps: FrameRate::new(fps.0.into(), fps.1.into())?,
            weights,
            transfer: transfer.parse()?,
            brightness,
            settings,
        })
    }
}

fn check_length(length: usize) -> Result<()> {
    if length > MOST_BYTES {
        return Err(Error::input(format_args!("the header has {length} bytes, past the limit of {MOST_BYTES}")));
    }
    Ok(())
}
