//! Hints about memory to the system and the processor. None changes what the program computes.

const CACHE_LINE: usize = 64;

/// Asks for huge pages under a large array, which spares most page faults and TLB misses.
pub(super) fn prefer_huge_pages<T>(array: &Vec<T>) {
    #[cfg(target_os = "linux")]
    {
        const PAGE: usize = 4096;
        const HUGE_PAGE: usize = 2 << 20;
        let bytes = array.capacity() * size_of::<T>();
        if bytes >= HUGE_PAGE {
            // The advice must start at the start of a page.
            let start = array.as_ptr() as usize;
            let first_page = start - start % PAGE;
            let len = bytes + start % PAGE;
            debug_assert_eq!(first_page + len, start + bytes);
            // SAFETY: each of these pages holds a part of this array, and the advice leaves their
            // contents alone. Failure is harmless.
            unsafe { libc::madvise(first_page as *mut _, len, libc::MADV_HUGEPAGE) };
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

/// How many elements fit in a cache line.
pub(super) const fn per_cache_line<T>() -> usize {
    const { assert!(size_of::<T>() <= CACHE_LINE) };
    CACHE_LINE / size_of::<T>()
}

/// Starts to load an element into the cache. The index may be out of bounds.
#[inline(always)]
pub(crate) fn prefetch_element<T>(array: &[T], index: usize) {
    prefetch(array.as_ptr().wrapping_add(index));
}

/// Starts to load a whole array.
#[inline(always)]
pub(super) fn prefetch_all<T>(array: &[T]) {
    for element in array.iter().step_by(per_cache_line::<T>()) {
        prefetch(element);
    }
}

#[inline(always)]
fn prefetch<T>(place: *const T) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        const { assert!(cfg!(target_feature = "sse")) };
        // SAFETY: this needs only SSE, and a prefetch never faults, whatever the address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(place.cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = place;
}
