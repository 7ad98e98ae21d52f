//! The crop and the turn that a video asks for.
//!
//! ffmpeg would apply them by itself, but which it knows depends on its version, and a turn in the
//! coded frames would last for one frame only. So it is told to apply none, and gets filters for them.

use super::probe::{Metadata, SideData};
use crate::{Result, Size};

pub(super) struct Framing {
    /// A filter with a comma behind it, or nothing.
    pub crop: String,
    /// The size after the crop, before the turn.
    pub cropped: Size,
    /// Filters with a comma in front of each.
    pub turn: String,
    /// Whether the turn swaps width and height.
    pub transposes: bool,
}

impl Framing {
    pub fn of(Metadata { stream, first_frame, .. }: &Metadata) -> Result<Self> {
        let (mut crop, mut width, mut height) = (String::new(), stream.width, stream.height);
        if let Some(&SideData { crop_left, crop_right, crop_top, crop_bottom, .. }) = stream.crop() {
            let (across, down) = (crop_left + crop_right, crop_top + crop_bottom);
            crop = format!("crop=iw-{across}:ih-{down}:{crop_left}:{crop_top}:exact=1,");
            (width, height) = (width.saturating_sub(across), height.saturating_sub(down));
        }
        let (turn, transposes) = first_frame.iter().chain(&stream.side_data_list).find_map(turn).unwrap_or_default();
        Ok(Self { crop, cropped: Size::new(width, height)?, turn, transposes })
    }
}

/// The filters for a display matrix, and whether they swap width and height.
fn turn(data: &SideData) -> Option<(String, bool)> {
    // Each row starts with its number and a colon. The pixel (x, y) goes to (a x + c y, b x + d y).
    let numbers: Vec<i64> = data.displaymatrix.split_whitespace().filter_map(|word| word.parse().ok()).collect();
    let [a, b, _, c, d, ..] = numbers[..] else { return None };
    let flips =
        |x: i64, y: i64| [(x, ",hflip"), (y, ",vflip")].map(|(sign, flip)| if sign < 0 { flip } else { "" }).concat();
    Some(match data.rotation.abs() % 180.0 {
        89.0..=91.0 => (format!(",transpose=cclock_flip{}", flips(c, b)), true),
        1.0..179.0 => (format!(",rotate={}*PI/180", -data.rotation), false),
        _ => (flips(a, d), false),
    })
}
