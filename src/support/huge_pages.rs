//! Advice to the system about large buffers.

/// A band goes to every plane of a batch at once, which touches more small pages than the
/// processor can keep addresses for.
pub fn prefer_huge_pages(#[allow(unused_variables)] memory: &mut [u8]) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let skip = memory.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        let pages = memory.get_mut(skip..).unwrap_or_default().as_chunks_mut::<HUGE_PAGE>().0;
        if !pages.is_empty() {
            // SAFETY: the range is ours, and this advice changes none of its bytes. A refusal costs only speed.
            unsafe { libc::madvise(pages.as_mut_ptr().cast(), size_of_val(pages), libc::MADV_HUGEPAGE) };
        }
    }
}
