//! What all planes of a stream have in common.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

use serde::{Deserialize, Serialize};

use super::DimPlanes;
use super::bytes::{MOST_CYCLE, seal, u32_at};
use crate::support::io::fill;
use crate::{About, Color, Error, FrameRate, Geometry, Led, Rate, Recorded, Result, Size, Transfer};

/// As in PNG, the high bit and the line ends show a transfer that took the file for text.
const MAGIC: [u8; 8] = *b"\x89PDM\r\n\x1a\n";
/// The magic, the version, the length and checksum of the JSON, and the checksum of all those.
const PREAMBLE: usize = 24;
const VERSION: u32 = 1;
/// The version of a stream with dim planes, which a reader of version 1 would show too bright.
const DIM_VERSION: u32 = 2;
/// The version of a stream in sequential colour, which earlier readers would show grey. It may have dim planes.
const SEQUENTIAL_VERSION: u32 = 3;
/// The version of a compressed stream. It may have dim planes and sequential colour.
const COMPRESSED_VERSION: u32 = 4;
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
    /// The part of the time for which a pixel can be lit, as white is unless it is corrected for a panel.
    pub brightness: f64,
    /// Set if some planes give less light than others.
    pub dim: Option<DimPlanes>,
    /// Under sequential colour the planes are mono, and plane n is lit by `leds[n % leds.len()]`. Otherwise it is empty.
    pub leds: Vec<Led>,
    /// Every other setting that changes the planes.
    pub settings: Recorded,
    /// Whether the stream stores its planes compressed with zstd. The planes themselves are the same either way.
    pub compressed: bool,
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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    dim: Option<serde_json::Value>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    leds: Option<serde_json::Value>,
    settings: BTreeMap<String, String>,
}

/// [`DimPlanes`] as JSON.
#[derive(Serialize, Deserialize)]
struct StoredDim {
    dimming: String,
    light: Vec<String>,
    repeats: bool,
    brightness: String,
}

impl StoredDim {
    fn new(dim: &DimPlanes) -> Self {
        let (dimming, light) = (dim.dimming.to_string(), dim.light.iter().map(f64::to_string).collect());
        Self { dimming, light, repeats: dim.repeats, brightness: dim.brightness.to_string() }
    }

    fn read(json: Option<serde_json::Value>) -> Result<DimPlanes> {
        let Self { dimming, light, repeats, brightness } =
            serde_json::from_value(json.unwrap_or_default()).map_err(Error::decoding)?;
        let light = light.iter().map(|light| light.parse()).collect::<Result<_, _>>().map_err(Error::decoding)?;
        let dim = DimPlanes { dimming: dimming.parse()?, light, repeats, brightness: parse_brightness(&brightness)? };
        dim.check().map(|()| dim)
    }
}

impl Header {
    /// The version of the format that this stream needs: 1, or 2 with dim planes, or 3 with sequential
    /// colour, or 4 if it is compressed.
    pub(crate) fn version(&self) -> u32 {
        match self.dim {
            _ if self.compressed => COMPRESSED_VERSION,
            _ if !self.leds.is_empty() => SEQUENTIAL_VERSION,
            Some(_) => DIM_VERSION,
            None => VERSION,
        }
    }

    /// The LED of the plane with this index; `None` unless the colour is sequential.
    pub fn led(&self, plane: u64) -> Option<Led> {
        Some(self.leds[plane.checked_rem(self.leds.len() as u64)? as usize])
    }

    /// The size and channels of the picture that the planes add up to. That is RGB under sequential
    /// colour, and otherwise the planes' own [`geometry`](Self::geometry).
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn picture_geometry(&self) -> Geometry {
        if self.leds.is_empty() { self.geometry } else { Geometry::new(self.geometry.size(), Color::Rgb) }
    }

    /// What sets `other` apart, in words: `rate 2880 instead of 960`. `None` if they are equal.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn difference(&self, other: &Self) -> Option<String> {
        difference(&self.words(), &other.words())
    }

    /// What to add to a refusal to mix two streams, since no option sets the `revision` of their planes.
    pub(super) fn note_on_revision(&self, other: &Self) -> &'static str {
        if self.settings.revision == other.settings.revision {
            return "";
        }
        " (if the options are the same, another version of pulseframe made other planes for them: finish with that \
         version, or encode it all again)"
    }

    /// All that it holds, by the names of the options and as they are spelled.
    pub(crate) fn words(&self) -> BTreeMap<String, String> {
        let fields = [
            ("size", self.geometry.size().to_string()),
            ("color", self.geometry.color().to_string()),
            ("rate", self.rate.to_string()),
            ("cycle", self.cycle.to_string()),
            ("fps", self.fps.to_string()),
            ("weights", format!("{:?}", self.weights)),
            ("transfer", self.transfer.to_string()),
            ("brightness", self.brightness.to_string()),
            ("compression", if self.compressed { "zstd" } else { "none" }.to_owned()),
            ("leds", if self.leds.is_empty() { "none".to_owned() } else { Led::initials(&self.leds) }),
            ("dimming", self.dim.as_ref().map_or("none".to_owned(), |dim| dim.dimming.to_string())),
        ];
        self.settings.entries().into_iter().chain(fields.map(|(key, value)| (key.to_owned(), value))).collect()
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
            dim: self.dim.as_ref().map(|dim| serde_json::json!(StoredDim::new(dim))),
            leds: (!self.leds.is_empty()).then(|| Led::initials(&self.leds).into()),
            settings: self.settings.entries(),
        };
        let json = serde_json::to_vec(&stored).map_err(Error::settings)?;
        // What could not be read back is not written.
        check_length(json.len()).and_then(|()| Self::from_json(&json, self.version())).map_err(Error::settings)?;
        Ok(self.with_preamble(&json))
    }

    /// As [`to_bytes`](Self::to_bytes), with the JSON of the header `stored` if that reads as this
    /// one. So the keys that a later version added are kept.
    pub(super) fn to_bytes_like(&self, stored: &[u8]) -> Result<Vec<u8>> {
        let json = Self::json_in(stored);
        let fits = Self::from_json(json, self.version()).is_ok_and(|read| read == *self);
        if fits { Ok(self.with_preamble(json)) } else { self.to_bytes() }
    }

    /// The JSON of a stored header. It does not say whether the stream is compressed.
    pub(super) fn json_in(stored: &[u8]) -> &[u8] {
        &stored[PREAMBLE..]
    }

    fn with_preamble(&self, json: &[u8]) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes.extend([self.version(), json.len() as u32, crc32fast::hash(json)].map(u32::to_le_bytes).as_flattened());
        seal(&mut bytes);
        bytes.extend(json);
        bytes
    }

    /// Reads the start of a stream, and gives its bytes too.
    pub(super) fn read(input: &mut impl Read) -> Result<(Self, Vec<u8>)> {
        let mut bytes = vec![0; PREAMBLE];
        let found = fill(input, &mut bytes)?;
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
        if !(VERSION..=COMPRESSED_VERSION).contains(&version) {
            return Err(Error::input(format_args!(
                "the stream has format version {version}, and this pulseframe reads {VERSION} to {COMPRESSED_VERSION}; use a newer one"
            )));
        }
        let length = u32_at(&bytes, 12) as usize;
        check_length(length)?;
        bytes.resize(PREAMBLE + length, 0);
        if fill(input, &mut bytes[PREAMBLE..])? < length {
            return Err(cut());
        } else if crc32fast::hash(&bytes[PREAMBLE..]) != u32_at(&bytes, 16) {
            return Err(damaged());
        }
        let header = Self::from_json(&bytes[PREAMBLE..], version);
        Ok((header.map_err(|error| Error::input(error).about("the header is invalid"))?, bytes))
    }

    fn from_json(json: &[u8], version: u32) -> Result<Self> {
        let Stored { width, height, channels, rate, cycle, fps, weights, transfer, brightness, dim, leds, settings } =
            serde_json::from_slice(json).map_err(Error::decoding)?;
        if !(1..=MOST_CYCLE).contains(&cycle) {
            return Err(Error::input(format_args!("a cycle has 1 to {MOST_CYCLE} planes, not {cycle}")));
        }
        if weights.contains(&0) || !(weights.is_empty() || weights.len() == cycle as usize) {
            return Err(Error::input("there must be no weights, or one above 0 for each plane of the cycle"));
        }
        // To an earlier version a key is unknown, and so ignored.
        let has_dim = version == DIM_VERSION || (version > DIM_VERSION && dim.is_some());
        let has_leds = version == SEQUENTIAL_VERSION || (version > SEQUENTIAL_VERSION && leds.is_some());
        let dim = has_dim.then(|| StoredDim::read(dim).about("dim")).transpose()?;
        let leds = has_leds.then(|| read_leds(leds, cycle).about("leds")).transpose()?;
        if leds.is_some() && (channels != 1 || !weights.is_empty()) {
            return Err(Error::input("planes of sequential colour have one channel, and no weights"));
        }
        if dim.is_some() && !weights.is_empty() {
            return Err(Error::input("a stream has weights or dim planes, but not both"));
        }
        Ok(Self {
            geometry: Geometry::new(Size::new(width, height)?, Color::from_channels(channels)?),
            rate: Rate::new(rate.0.into(), rate.1.into())?,
            cycle,
            fps: FrameRate::new(fps.0.into(), fps.1.into())?,
            weights,
            transfer: transfer.parse()?,
            brightness: parse_brightness(&brightness)?,
            dim,
            leds: leds.unwrap_or_default(),
            settings: settings.into_iter().collect(),
            compressed: version == COMPRESSED_VERSION,
        })
    }
}

/// The entries in which `theirs` differs, in words. `None` if there is none.
pub(super) fn difference(ours: &BTreeMap<String, String>, theirs: &BTreeMap<String, String>) -> Option<String> {
    let keys: BTreeSet<_> = ours.keys().chain(theirs.keys()).collect();
    let value = |words: &BTreeMap<_, String>, key| format!("{:.40}", words.get(key).map_or("unset", |text| text));
    let differing = keys.into_iter().filter(|&key| ours.get(key) != theirs.get(key));
    let phrases: Vec<_> =
        differing.map(|key| format!("{key} {} instead of {}", value(theirs, key), value(ours, key))).collect();
    (!phrases.is_empty()).then(|| phrases.join(", "))
}

/// From a string of initials.
fn read_leds(json: Option<serde_json::Value>, cycle: u32) -> Result<Vec<Led>> {
    let initials: String = serde_json::from_value(json.unwrap_or_default()).map_err(Error::decoding)?;
    let leds = initials.chars().map(|initial| initial.to_string().parse()).collect::<Result<Vec<_>>>()?;
    if Led::counts(&leds).contains(&0) || !(cycle as usize).is_multiple_of(leds.len()) {
        return Err(Error::input("they must include red, green and blue, and go round evenly in a cycle"));
    }
    Ok(leds)
}

fn parse_brightness(text: &str) -> Result<f64> {
    let brightness = text.parse().ok().filter(|&part: &f64| part > 0.0 && part <= 1.0);
    brightness.ok_or_else(|| Error::input("the brightness must be above 0 and at most 1"))
}

fn check_length(length: usize) -> Result<()> {
    if length > MOST_BYTES {
        return Err(Error::input(format_args!("the header has {length} bytes, past the limit of {MOST_BYTES}")));
    }
    Ok(())
}
