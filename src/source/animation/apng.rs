//! The frames of an animated PNG, at any depth.

use std::io::{BufRead, Read, Seek};

use png::{BitDepth, BlendOp, DecodingError, DisposeOp, Transformations};

use super::canvas::{Disposal, Patch, Patches};
use super::timing::{Delay, Timing};
use crate::source::picture::file::{Input, check_count, cut_short, joined, unreadable};
use crate::support::buffer::Pool;
use crate::support::io::unsigned;
use crate::{Error, Result, Size};

struct Apng<'a> {
    reader: png::Reader<Input<'a>>,
    pool: Pool,
}

pub(super) fn open<'a>(mut file: Input<'a>) -> Result<(Box<dyn Patches + 'a>, Timing)> {
    let timing = timing(&mut file)?;
    file.rewind()?;
    // The decoder's limit is on all frames together. The header has been read under one already.
    let mut decoder = png::Decoder::new_with_limits(file, png::Limits { bytes: usize::MAX });
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let mut reader = decoder.read_info().map_err(fault)?;
    // The picture for viewers that know no animation may stand apart from it.
    if reader.info().frame_control.is_none() {
        reader.next_frame_info().map_err(fault)?;
    }
    Ok((Box::new(Apng { reader, pool: Pool::default() }), timing))
}

/// Goes from chunk to chunk. Each has a length, a name, its content and a checksum. The decoder passes over a wrong
/// checksum in the chunks of an animation, so they are checked here.
fn timing(file: &mut Input) -> Result<Timing> {
    let (mut timing, mut stated) = (Timing::default(), 0);
    file.seek_relative(8)?;
    loop {
        let mut head = [0; 8];
        file.read_exact(&mut head).map_err(unreadable)?;
        let (length, name) = (unsigned(&head[..4], true), &head[4..]);
        let mut content = [0; 24];
        let wanted = length.min(content.len() as u64);
        file.read_exact(&mut content[..wanted as usize]).map_err(unreadable)?;
        let (mut sum, mut left, mut stored) = (crc32fast::Hasher::new(), length - wanted, [0; 4]);
        [name, &content[..wanted as usize]].into_iter().for_each(|bytes| sum.update(bytes));
        while left > 0 {
            let bytes = Some(file.fill_buf()?).filter(|bytes| !bytes.is_empty()).ok_or_else(cut_short)?;
            let count = bytes.len().min(left as usize);
            sum.update(&bytes[..count]);
            file.consume(count);
            left -= count as u64;
        }
        file.read_exact(&mut stored).map_err(unreadable)?;
        if matches!(name, b"acTL" | b"fcTL" | b"fdAT" | b"IDAT") && sum.finalize().to_be_bytes() != stored {
            return Err(Error::input("the checksum of a frame is wrong; the file is damaged"));
        }
        let number = |bytes| unsigned(&content[bytes], true);
        match name {
            b"acTL" => stated = check_count(number(0..4)).map(|()| number(0..4))?,
            b"fcTL" => timing.add(delay(number(20..22) as u16, number(22..24) as u16))?,
            b"IEND" if file.read_exact(&mut content[..4]).is_ok() && content.starts_with(b"\x89PNG") => {
                return Err(joined());
            }
            b"IEND" if timing.frames == stated => return Ok(timing),
            b"IEND" => {
                let found = timing.frames;
                return Err(Error::input(format_args!("it holds {found} of {stated} frames; the file is damaged")));
            }
            _ => {}
        }
    }
}

fn delay(top: u16, bottom: u16) -> Delay {
    (top.into(), if bottom == 0 { 100 } else { bottom.into() })
}

fn fault(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(error) => unreadable(error),
        error => Error::decoding(error).about("cannot read the picture"),
    }
}

impl Patches for Apng<'_> {
    fn next(&mut self) -> Result<(Patch, Delay)> {
        let reader = &mut self.reader;
        let mut bytes = self.pool.take(reader.output_buffer_size().unwrap_or(usize::MAX))?;
        let output = reader.next_frame(&mut bytes).map_err(fault)?;
        let control =
            reader.info().frame_control.ok_or_else(|| Error::input("it has no place; the file is damaged"))?;
        let size = Size::new(output.width as usize, output.height as usize)?;
        // The rows of an interlaced patch lie as far apart as those of the whole picture.
        let whole_row = reader.output_line_size(reader.info().width).filter(|_| reader.info().interlaced);
        let rows = bytes.chunks(whole_row.unwrap_or(output.line_size)).take(size.height());
        let samples = rows
            .flat_map(|row| row[..output.line_size].chunks(if output.bit_depth == BitDepth::Sixteen { 2 } else { 1 }));
        let patch = Patch {
            left: control.x_offset as usize,
            top: control.y_offset as usize,
            size,
            channels: output.color_type.samples(),
            codes: samples.map(|sample| unsigned(sample, true) as u16).collect(),
            blend: control.blend_op == BlendOp::Over,
            disposal: match control.dispose_op {
                DisposeOp::None => Disposal::Keep,
                DisposeOp::Background => Disposal::Clear,
                DisposeOp::Previous => Disposal::Restore,
            },
        };
        Ok((patch, delay(control.delay_num, control.delay_den)))
    }
}
