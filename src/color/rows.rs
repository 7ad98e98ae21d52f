//! Borrows a row of each channel without allocating.

/// The `width` samples from `start` on in each channel.
#[inline]
pub(super) fn rows_of<'a>(channels: &'a mut [&mut [u16]], start: usize, width: usize) -> [&'a mut [u16]; 3] {
    up_to_three(channels.iter_mut().map(|channel| &mut channel[start..][..width]))
}

/// The first three `rows`. Those that a mono picture lacks are empty.
#[inline]
pub(super) fn up_to_three<'a, T>(mut rows: impl Iterator<Item = &'a mut [T]>) -> [&'a mut [T]; 3] {
    std::array::from_fn(|_| rows.next().unwrap_or_default())
}
