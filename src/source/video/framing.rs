//! The crop and the turn that a video asks for.
//!
//! ffmpeg would apply them by itself, but which it knows depends on its version, and a turn in the
//! coded frames would last for one frame only. So it is told to apply none, and gets filters for them.

use super::probe::{Metadata, SideData, Stream};
use crate::{Result, Size};

/// A filter with a comma behind it, or nothing; and the size after it, before any turn.
pub(super) fn crop(stream: &Stream) -> Result<(String, Size)> {
    let Some(&SideData { crop_left, crop_right, crop_top, crop_bottom, .. }) = stream.crop() else {
        return Ok((String::new(), Size::new(stream.width, stream.height)?));
    };
    let (across, down) = (crop_left + crop_right, crop_top + crop_bottom);
    let size = Size::new(stream.width.saturating_sub(across), stream.height.saturating_sub(down))?;
    Ok((format!("crop=iw-{across}:ih-{down}:{crop_left}:{crop_top}:exact=1,"), size))
}

/// Filters with a comma in front of each, and whether they swap width and height.
pub(super) fn turn(Metadata { stream, first_frame, .. }: &Metadata) -> (String, bool) {
    first_frame.iter().chain(&stream.side_data_list).find_map(turn_of_matrix).unwrap_or_default()
}

fn turn_of_matrix(data: &SideData) -> Option<(String, bool)> {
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
