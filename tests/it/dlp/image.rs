//! A strict reader of TI's images, written from the programmer's guide.

pub struct Image {
    pub width: usize,
    pub compression: u8,
    /// Bit k of a pixel is bit position k.
    pub pixels: Vec<u32>,
}

impl Image {
    /// `None` if the bytes break the format.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (header, body) = bytes.split_at_checked(48)?;
        let (width, height) = (number(&header[4..6]), number(&header[6..8]));
        let sound = header.starts_with(b"Spld") && number(&header[8..12]) == body.len() && header[12..20] == [0xff; 8];
        let pixels = match header[25] {
            0 => {
                let rows = body.chunks_exact((3 * width).next_multiple_of(16));
                rows.flat_map(|row| row.chunks(3).take(width).map(pixel)).collect()
            }
            2 => expand(body, width)?,
            _ => return None,
        };
        (sound && pixels.len() == width * height).then_some(Self { width, compression: header[25], pixels })
    }
}

/// The plane at one bit position of images that lie side by side, laid out as in a stream.
pub fn plane(parts: &[&Image], bit: usize) -> Vec<u8> {
    let row = |y: usize| {
        let pixels: Vec<_> = parts.iter().flat_map(|part| &part.pixels[y * part.width..][..part.width]).collect();
        let byte =
            |eight: &[&u32]| (0..).zip(eight).fold(0, |byte, (x, &pixel)| byte | ((pixel >> bit & 1) as u8) << (7 - x));
        pixels.chunks(8).map(byte).collect::<Vec<_>>()
    };
    (0..parts[0].pixels.len() / parts[0].width).flat_map(row).collect()
}

/// Little-endian.
pub fn number(bytes: &[u8]) -> usize {
    bytes.iter().rfold(0, |number, &byte| number << 8 | usize::from(byte))
}

fn pixel(bytes: &[u8]) -> u32 {
    u32::from_be_bytes([0, bytes[0], bytes[1], bytes[2]])
}

fn count(codes: &mut &[u8]) -> Option<usize> {
    match usize::from(*codes.split_off_first()?) {
        low @ ..128 => Some(low),
        low => Some(low - 128 + 128 * usize::from(*codes.split_off_first()?)),
    }
}

fn expand(mut codes: &[u8], width: usize) -> Option<Vec<u32>> {
    let mut pixels = Vec::new();
    loop {
        let row_end = (pixels.len() / width + 1) * width;
        match count(&mut codes)? {
            0 => match count(&mut codes)? {
                0 => return None,
                1 => match count(&mut codes)? {
                    0 => return codes.is_empty().then_some(pixels),
                    copied => {
                        for _ in 0..copied {
                            pixels.push(pixels[pixels.len().checked_sub(width)?]);
                        }
                    }
                },
                literals => pixels.extend(codes.split_off(..3 * literals)?.chunks(3).map(pixel)),
            },
            run => pixels.extend(std::iter::repeat_n(pixel(codes.split_off(..3)?), run)),
        }
        if pixels.len() > row_end {
            return None;
        }
    }
}
