//! Makes the pictures that a window shows, in the GPU's memory.

use rayon::prelude::*;

use crate::export::{PICTURE_PLANES, PlaneOrder};
use crate::gpu::{Canvas, Gpu, GpuPlanes, Rows, kernel, padded_width};
use crate::{Geometry, Planes, Result, Size};

/// Words of a plane that a workgroup takes.
const GROUP: usize = 32;

/// One plane of a picture, as its batch and its place in that. `None` is dark.
pub(crate) type Slot = Option<(Planes, usize)>;

/// The `rgb24` picture of 24 mono planes. Those that are on the GPU stay there.
pub(crate) fn of_planes(
    gpu: &Gpu,
    geometry: Geometry,
    slots: &[Slot; PICTURE_PLANES],
    order: PlaneOrder,
) -> Result<Canvas> {
    let stride = padded_width(geometry) / 8;
    let plane_bytes = stride * geometry.height();
    let sorted = gpu.storage(PICTURE_PLANES * plane_bytes)?;
    let (mut lit, mut on_host) = (0, Vec::new());
    for (slot, bit) in slots.iter().zip(order.bits().map(usize::from)) {
        let Some((planes, at)) = slot else { continue };
        if let Some(stored) = planes.on_gpu::<GpuPlanes>() {
            let Some(nth) = stored.lit.iter().position(|lit| lit == at) else { continue };
            for (rows, band) in &stored.bands {
                let bytes = rows.len() * stride;
                gpu.copy(band, nth * bytes..(nth + 1) * bytes, &sorted, bit * plane_bytes + rows.start * stride);
            }
        } else {
            let bytes = &planes.bytes()[at * geometry.plane_bytes()..][..geometry.plane_bytes()];
            on_host.push((bit, Rows { bytes, length: geometry.row_bytes(), stride }));
        }
        lit |= 1 << bit;
    }
    if !on_host.is_empty() {
        let (bits, rows): (Vec<_>, Vec<_>) = on_host.into_iter().unzip();
        let uploaded = gpu.upload_rows(&rows)?;
        for (nth, bit) in bits.into_iter().enumerate() {
            gpu.copy(&uploaded, nth * plane_bytes..(nth + 1) * plane_bytes, &sorted, bit * plane_bytes);
        }
    }
    let (words, pixels) = (plane_bytes / 4, gpu.storage(8 * plane_bytes * size_of::<u32>())?);
    gpu.dispatch(&kernel!("rgb24"), &[words as u32, lit], &[&sorted, &pixels], [words.div_ceil(GROUP), 1, 1])?;
    gpu.fence().wait().map(|()| Canvas { pixels, size: geometry.size(), stride: padded_width(geometry) })
}

/// The picture of 16-bit `codes`, which come by channel, row and column. One channel is grey.
pub(crate) fn of_codes(gpu: &Gpu, size: Size, codes: &[u16]) -> Result<Canvas> {
    let channels = [0, 1, 2].map(|channel| &codes[channel * size.pixels() % codes.len()..][..size.pixels()]);
    let pixel = |at: usize| {
        let [red, green, blue] = channels.map(|codes| ((u32::from(codes[at]) + 128) / 257) as u8);
        [red, green, blue, 0]
    };
    let pixels = gpu.upload(&(0..size.pixels()).into_par_iter().map(pixel).collect::<Vec<_>>())?;
    gpu.fence().wait().map(|()| Canvas { pixels, size, stride: size.width() })
}
