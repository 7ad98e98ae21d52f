//! What ImageJ, OME and Python's tifffile say about a stack, in its first page's description.

/// A composite picture rarely has more channels.
const FEW_CHANNELS: u64 = 4;

#[derive(Default)]
pub(super) struct Description {
    /// The letter and the length of each axis along which the pages lie, the slowest first.
    pub axes: Vec<(char, u64)>,
    /// How many pages there are, where they may follow the first without directories.
    pub pages: Option<u64>,
    /// How many bits of a sample count.
    pub bits: Option<u32>,
}

impl Description {
    /// A page has so many pixels and channels.
    pub fn parse(text: &str, pixels: u64, channels: u64) -> Self {
        let text = text.trim_end_matches(['\0', ' ']);
        let found = imagej(text).or_else(|| ome(text, channels)).or_else(|| tifffile(text, pixels * channels));
        let mut description = found.unwrap_or_default();
        description.axes.retain(|&(_, length)| length > 1);
        description
    }
}

fn imagej(text: &str) -> Option<Description> {
    text.strip_prefix("ImageJ=")?;
    let number = |key: &str| text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('=')?.parse().ok());
    let mut axes =
        [('t', "frames"), ('z', "slices"), ('c', "channels")].map(|(axis, key)| (axis, number(key).unwrap_or(1)));
    // tifffile calls the pages of any plain stack channels, unless it is told otherwise.
    if matches!(axes, [(_, 1), (_, 1), (_, count)] if count > FEW_CHANNELS) && !text.contains("mode=composite") {
        axes[2].0 = 't';
    }
    Some(Description { axes: axes.to_vec(), pages: number("images"), bits: None })
}

fn ome(text: &str, channels: u64) -> Option<Description> {
    let element = text.split('<').find(|element| element.contains("Pixels") && element.contains("DimensionOrder="))?;
    let attribute = |name: &str| element.split_once(&format!("{name}="))?.1.split(['"', '\'']).nth(1);
    // The order starts with the fastest axes, XY. `SizeC` counts the channels within a page too.
    let axis = |letter: char| {
        let length: u64 = attribute(&format!(" Size{letter}"))?.parse().ok()?;
        Some((letter.to_ascii_lowercase(), if letter == 'C' { length / channels } else { length }))
    };
    let axes = attribute("DimensionOrder")?.get(2..)?.chars().rev().map(axis).collect::<Option<_>>()?;
    Some(Description { axes, pages: None, bits: attribute("SignificantBits").and_then(|bits| bits.parse().ok()) })
}

/// Reads `{"shape": [5, 2, 16, 24], "axes": "TCYX", "truncated": true}`.
fn tifffile(text: &str, samples: u64) -> Option<Description> {
    let json: serde_json::Value = serde_json::from_str(text).ok()?;
    let letters = json["axes"].as_str().unwrap_or_default().to_ascii_lowercase();
    let lengths = json["shape"].as_array()?.iter().map(|length| length.as_u64()).collect::<Option<Vec<_>>>()?;
    let mut axes: Vec<_> = letters.chars().chain(std::iter::repeat('t')).zip(lengths).collect();
    // The last axes are those of a page.
    let mut within = 1u64;
    while within < samples {
        within = within.checked_mul(axes.pop()?.1)?;
    }
    let pages = axes.iter().try_fold(1u64, |pages, axis| pages.checked_mul(axis.1));
    Some(Description { axes, pages: pages.filter(|_| json["truncated"] == true), bits: None })
}
