//! The memory of a NumPy array, read in place and without the GIL.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use pulseframe::source::memory::Strided;
use pulseframe::{Error, Result};
use pyo3::prelude::*;

/// A NumPy array.
pub struct Numbers {
    /// It keeps the memory alive, and NumPy does not resize an array to which another reference exists.
    _array: AssertUnwindSafe<Py<PyAny>>,
    /// The address of the lowest byte that the array reaches, and the count up to the highest.
    lowest: usize,
    bytes: usize,
    /// The bytes from the lowest to the first number, which lies higher if a stride is negative.
    origin: usize,
    number_type: String,
    axes: Vec<u64>,
    strides: Vec<isize>,
}

impl FromPyObject<'_, '_> for Numbers {
    type Error = PyErr;

    fn extract(array: Borrowed<PyAny>) -> PyResult<Self> {
        let interface = array.getattr("__array_interface__")?;
        let (first, _): (usize, bool) = interface.get_item("data")?.extract()?;
        let (axes, strides): (Vec<u64>, Vec<isize>) =
            (interface.get_item("shape")?.extract()?, array.getattr("strides")?.extract()?);
        let reaches = || axes.iter().zip(&strides).map(|(&len, stride)| len.saturating_sub(1) as isize * stride);
        let origin = reaches().filter(|&reach| reach < 0).sum::<isize>().unsigned_abs();
        let span = reaches().map(isize::unsigned_abs).sum::<usize>() + array.getattr("itemsize")?.extract::<usize>()?;
        Ok(Self {
            _array: AssertUnwindSafe(array.to_owned().unbind()),
            lowest: first - origin,
            bytes: if axes.contains(&0) { 0 } else { span },
            origin,
            number_type: interface.get_item("typestr")?.extract()?,
            axes,
            strides,
        })
    }
}

impl AsRef<[u8]> for Numbers {
    fn as_ref(&self) -> &[u8] {
        if self.bytes == 0 {
            return &[];
        }
        // SAFETY: the array lies within one allocation, which it keeps alive. As with NumPy's own
        // functions, another thread must not write to it meanwhile.
        unsafe { std::slice::from_raw_parts(std::ptr::with_exposed_provenance(self.lowest), self.bytes) }
    }
}

impl Numbers {
    /// As frames.
    pub fn into_strided(self) -> Result<Strided> {
        let numbers = Arc::new(self);
        Strided::new(numbers.clone(), numbers.origin, &numbers.number_type, &numbers.axes, &numbers.strides)
    }

    /// The numbers of an array that is contiguous, aligned and of this type.
    pub fn as_slice<T: bytemuck::Pod>(&self) -> Result<&[T]> {
        bytemuck::try_cast_slice(self.as_ref()).map_err(Error::input)
    }

    /// The lengths of an array that has so many axes.
    pub fn shape<const AXES: usize>(&self) -> Result<[usize; AXES]> {
        let axes = <[u64; AXES]>::try_from(&self.axes[..]).map_err(Error::input)?;
        Ok(axes.map(|len| len as usize))
    }
}
