//! A header and planes for patterns that the user made, and no encoder.

use super::Header;
use super::record::MOST_PLANES;
use crate::support::buffer::Buffer;
use crate::types::Place;
use crate::{Error, FrameRate, Geometry, Planes, Rate, Result, Transfer};

impl Header {
    /// A header for planes of your own: equally long, at full brightness, with one cycle to a frame.
    /// They are viewed through the sRGB curve. Set the fields that differ.
    pub fn new(geometry: Geometry, rate: Rate) -> Result<Self> {
        let ((planes, seconds), cycle) = (rate.fraction(), rate.cycle());
        let fps = FrameRate::new(planes.into(), u64::from(seconds) * u64::from(cycle))?;
        Ok(Self::plain(geometry, rate, cycle, fps))
    }

    /// As [`new`](Self::new), with the cycle and the frame rate given.
    pub(crate) fn plain(geometry: Geometry, rate: Rate, cycle: u32, fps: FrameRate) -> Self {
        Self {
            geometry,
            rate,
            cycle,
            fps,
            weights: Vec::new(),
            transfer: Transfer::Srgb,
            brightness: 1.0,
            dim: None,
            leds: Vec::new(),
            settings: Default::default(),
            compressed: false,
        }
    }
}

impl Planes {
    /// Copies planes of your own, laid out as [`Geometry`] describes. `first` is the index of the
    /// first one in the stream. They come back in batches that each lie within one of `header`'s frames.
    pub fn from_bytes(header: &Header, first: u64, bytes: &[u8]) -> Result<Vec<Self>> {
        let Header { geometry, rate, cycle, fps, .. } = *header;
        header.to_bytes()?;
        let count = whole_planes(bytes.len(), geometry.plane_bytes(), "bytes", geometry)?;
        let spare_bits = (1 << (8 * geometry.row_bytes() - geometry.width())) - 1;
        if let Some(row) = bytes.chunks(geometry.row_bytes()).position(|row| row[row.len() - 1] & spare_bits != 0) {
            return Err(Error::input(format_args!(
                "plane {} has a bit set past the end of a row of {} pixels; the leftmost pixel is the top bit",
                row / (geometry.height() * geometry.channels()),
                geometry.width()
            )));
        }
        let end = first.saturating_add(count as u64);
        if rate.time_of(end).as_f64() > crate::Time::MAX_SECONDS as f64 {
            return Err(Error::input(format_args!("plane {end} would be shown after {} s", crate::Time::MAX_SECONDS)));
        }
        let (mut batches, mut first, mut rest) = (Vec::new(), first, bytes);
        while first < end {
            let frame = fps.frame_at(rate.time_of(first));
            let frame_end = rate.first_from(fps.time_of(frame + 1));
            let count = (frame_end.min(end) - first).min(MOST_PLANES as u64);
            let place =
                Place { first, count: count as usize, frame, ends_frame: first + count == frame_end, rate, cycle };
            let own;
            (own, rest) = rest.split_at(place.count * geometry.plane_bytes());
            let light = header.dim.as_ref().map(|dim| {
                (first..first + count).map(|plane| dim.light[(plane % dim.light.len() as u64) as usize]).collect()
            });
            batches.push(Self::new(geometry, place, Buffer::copy_of(own)?).with_light(light));
            first += count;
        }
        Ok(batches)
    }

    /// As [`from_bytes`](Self::from_bytes), from one `bool` for each pixel, by plane, channel, row and column.
    pub fn from_pixels(header: &Header, first: u64, lit: &[bool]) -> Result<Vec<Self>> {
        let geometry = header.geometry;
        whole_planes(lit.len(), geometry.size().pixels() * geometry.channels(), "pixels", geometry)?;
        let byte = |pixels: &[bool]| pixels.iter().zip(0..).fold(0, |byte, (&lit, x)| byte | u8::from(lit) << (7 - x));
        let bytes: Vec<_> = lit.chunks(geometry.width()).flat_map(|row| row.chunks(8)).map(byte).collect();
        Self::from_bytes(header, first, &bytes)
    }
}

/// How many planes of `each` bytes or pixels there are in `len`.
fn whole_planes(len: usize, each: usize, unit: &str, geometry: Geometry) -> Result<usize> {
    if !len.is_multiple_of(each) {
        return Err(Error::input(format_args!("{len} {unit} are not whole {geometry} planes of {each} each")));
    }
    Ok(len / each)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Color, Size};

    fn header() -> Header {
        Header::new(Geometry::new(Size::new(10, 1).unwrap(), Color::Mono), Rate::hz(240).unwrap()).unwrap()
    }

    #[test]
    fn planes_are_cut_where_their_frames_end() {
        // 240 Hz at 25 fps is 9.6 planes a frame, so frames 1, 2 and 3 start at planes 10, 20 and 29.
        let header = Header { fps: FrameRate::hz(25).unwrap(), ..header() };
        let batches = Planes::from_bytes(&header, 8, &[0; 2 * 22]).unwrap();
        let cuts: Vec<_> = batches.iter().map(|planes| (planes.range(), planes.frame(), planes.ends_frame())).collect();
        assert_eq!(cuts, [(8..10, 0, true), (10..20, 1, true), (20..29, 2, true), (29..30, 3, false)]);
    }

    #[test]
    fn pixels_are_packed_from_the_top_bit() {
        let lit = [1, 0, 1, 0, 0, 0, 0, 0, 0, 1].map(|pixel| pixel == 1);
        assert_eq!(Planes::from_pixels(&header(), 0, &lit).unwrap()[0].bytes(), [0xa0, 0x40]);
    }

    #[test]
    fn part_planes_stray_bits_and_impossible_headers_are_refused() {
        let refusal =
            |header: &Header, first, bytes: &[u8]| Planes::from_bytes(header, first, bytes).unwrap_err().to_string();
        assert!(refusal(&header(), 0, &[0; 3]).contains("3 bytes are not whole"));
        assert!(refusal(&header(), 0, &[0, 0, 0, 0x20]).contains("plane 1 has a bit set"));
        assert!(refusal(&header(), u64::MAX - 1, &[0; 2]).contains("would be shown after"));
        assert!(refusal(&Header { cycle: 0, ..header() }, 0, &[0; 2]).contains("a cycle has 1 to"));
    }
}
