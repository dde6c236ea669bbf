//! Hints about memory to the system and the processor. None changes what the program computes.

/// Asks for huge pages under a large array, which spares most page faults and TLB misses.
pub(super) fn prefer_huge_pages<T>(array: &Vec<T>) {
    #[cfg(target_os = "linux")]
    {
        const PAGE: usize = 4096;
        let (start, bytes) = (array.as_ptr() as usize, array.capacity() * size_of::<T>());
        if bytes >= 2 << 20 {
            // SAFETY: the pages hold this array, and the advice leaves their contents alone. Failure is harmless.
            unsafe {
                libc::madvise(
                    (start & !(PAGE - 1)) as *mut _,
                    bytes + start % PAGE,
                    libc::MADV_HUGEPAGE,
                )
            };
        }
    }
}

/// Makes room for `more` elements in an array that may grow large.
#[inline(always)]
pub(super) fn reserve<T>(array: &mut Vec<T>, more: usize) {
    #[cold]
    fn grow<T>(array: &mut Vec<T>, more: usize) {
        array.reserve(more);
        prefer_huge_pages(array);
    }
    if array.capacity() - array.len() < more {
        grow(array, more);
    }
}

#[inline(always)]
pub(crate) fn push<T>(array: &mut Vec<T>, element: T) {
    reserve(array, 1);
    array.push(element);
}

/// Starts to load `place` into the cache.
#[inline(always)]
pub(crate) fn prefetch<T>(place: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and every x86-64 processor has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(place.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = place;
}
