//! NumPy's `.npy`: a header with the type, the order and the shape, and then the bare numbers.

use std::io::{Read, Seek};

use super::array::{Array, Shape};
use super::file::{Input, unreadable};
use super::numbers::Number;
use crate::source::options::SourceOptions;
use crate::support::io::{length, unsigned};
use crate::support::text::grouped;
use crate::{Error, Result};

pub(super) const SIGNATURE: &[u8] = b"\x93NUMPY";
const LONGEST_HEADER: u64 = 1 << 16;

pub(super) fn open(mut file: Input<'static>, options: &SourceOptions) -> Result<Array> {
    let (number, fortran, lengths) = header(&mut file)?;
    let (shape, start) = (Shape::of(&lengths, options.axes.as_deref(), options.channel)?, file.stream_position()?);
    let bytes = lengths.iter().fold(number.bytes as u64, |bytes, &length| bytes.saturating_mul(length));
    let found = length(&mut file)? - start;
    if found != bytes {
        let cause = if found < bytes { "the file is cut short" } else { "save one array to a file" };
        let (bytes, found) = (grouped(bytes), grouped(found));
        return Err(Error::input(format_args!("the array has {bytes} bytes, and {found} follow its header; {cause}")));
    }
    Array::new(file, shape.header(number, "save"), shape, fortran)
}

/// The type of the numbers, whether they are in Fortran order, and the shape.
fn header(file: &mut impl Read) -> Result<(Number, bool, Vec<u64>)> {
    let mut take = |count: u64| {
        let mut bytes = vec![0; count as usize];
        file.read_exact(&mut bytes).map(|()| bytes).map_err(unreadable)
    };
    let length = match take(8)?[SIGNATURE.len()] {
        1 => unsigned(&take(2)?, false),
        2 | 3 => unsigned(&take(4)?, false),
        version => return Err(Error::input(format_args!("version {version} of .npy is not read, only 1 to 3"))),
    };
    if length > LONGEST_HEADER {
        return Err(Error::input(format_args!(
            "the array's header is longer than the limit of {LONGEST_HEADER} bytes"
        )));
    }
    // It is a dictionary in Python's syntax: {'descr': '<u2', 'fortran_order': False, 'shape': (3, 16, 24), }
    let mut text = String::from_utf8_lossy(&take(length)?).replace('"', "'");
    text.retain(|letter| !letter.is_whitespace());
    let after = |key: &str| text.split_once(&format!("'{key}':")).map(|parts| parts.1);
    let fields = || {
        let fortran = after("fortran_order").filter(|rest| rest.starts_with("True") || rest.starts_with("False"))?;
        let axes = after("shape")?.strip_prefix('(')?.split_once(')')?.0.split_terminator(',');
        // Python 2 marks long integers with an L.
        let axes = axes.map(|axis| axis.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
        Some((after("descr")?.split(',').next()?.trim_matches(['\'', '}']), fortran.starts_with("True"), axes))
    };
    let (name, fortran, axes) = fields().ok_or_else(|| Error::input("the array's header is damaged"))?;
    Ok((Number::named(name)?, fortran, axes))
}
