//! Asks the processor for memory that will be read soon.

/// It never waits, unlike a read, so dozens can be under way at once. Elsewhere than on x86-64, it is a read.
#[inline(always)]
pub fn prefetch<T: Copy>(place: Option<&T>) {
    let Some(place) = place else { return };
    #[cfg(target_arch = "x86_64")]
    #[expect(unsafe_code, reason = "the standard library has no safe form of it")]
    // SAFETY: every x86-64 processor has SSE, and the instruction changes nothing that a program can see.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(place).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    std::hint::black_box(*place);
}
