//! Rows of lanes, and the choice of vector instructions.
//!
//! Each operation is a plain loop, and on 16-bit lanes with AVX2 one instruction by name. The names are
//! needed: left to itself the compiler makes scalar code of the longer kernels, at a third of the speed.

use crate::lane::Lane;
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

/// The instructions that may be used. It is a constant wherever it is inlined.
#[derive(Clone, Copy)]
pub struct Isa {
    /// True only if the processor has AVX2. Every `unsafe` block in this file relies on that.
    avx2: bool,
}

/// Runs `work` compiled for the best vector instructions that this processor has.
///
/// The choice is made at run time, so a checker runs on any processor and the macro needs no flags.
/// `work`, and the loops that it calls, must be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce(Isa) -> R) -> R {
    #[inline(never)]
    fn baseline<R>(work: impl FnOnce(Isa) -> R) -> R {
        work(Isa::BASELINE)
    }
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2")]
        fn with_avx2<R>(work: impl FnOnce(Isa) -> R) -> R {
            work(Isa { avx2: true })
        }
        if is_x86_feature_detected!("avx2") && !is_held_back() {
            // SAFETY: the processor has AVX2, which is all that `with_avx2` asks.
            return unsafe { with_avx2(work) };
        }
    }
    baseline(work)
}

#[cfg(test)]
thread_local! {
    /// Lets a test take the way of a lesser processor.
    pub(crate) static HELD_BACK: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

#[inline(always)]
#[cfg(target_arch = "x86_64")]
fn is_held_back() -> bool {
    #[cfg(test)]
    return HELD_BACK.get();
    #[cfg(not(test))]
    false
}

/// `W` lanes, which fill whole vector registers.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(crate) struct Column<T, const W: usize>(pub [T; W]);

/// A column that is being computed with.
#[derive(Clone, Copy)]
pub(crate) struct Vector<T, const W: usize> {
    pub column: Column<T, W>,
    isa: Isa,
}

impl Isa {
    pub const BASELINE: Self = Self { avx2: false };

    #[inline(always)]
    pub(crate) fn load<T: Lane, const W: usize>(self, column: &Column<T, W>) -> Vector<T, W> {
        Vector {
            column: *column,
            isa: self,
        }
    }

    #[inline(always)]
    pub(crate) fn splat<T: Lane, const W: usize>(self, value: T) -> Vector<T, W> {
        #[allow(unused_mut)]
        let mut vector = Vector {
            column: Column([value; W]),
            isa: self,
        };
        #[cfg(target_arch = "x86_64")]
        for at in 0..vector.registers() {
            // SAFETY: there are registers only with AVX2.
            vector.set_register(at, unsafe { _mm256_set1_epi16(value.get() as i16) });
        }
        vector
    }

    /// Whether some lane of `a`, of `bytes` bytes and signed, exceeds that of `b`.
    #[inline(always)]
    pub fn exceeds(self, a: &[u64; 4], b: &[u64; 4], bytes: usize) -> bool {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            let (a, b) = (bytemuck::cast(*a), bytemuck::cast(*b));
            // SAFETY: the processor has AVX2.
            return unsafe {
                _mm256_movemask_epi8(match bytes {
                    1 => _mm256_cmpgt_epi8(a, b),
                    2 => _mm256_cmpgt_epi16(a, b),
                    4 => _mm256_cmpgt_epi32(a, b),
                    _ => _mm256_cmpgt_epi64(a, b),
                }) != 0
            };
        }
        macro_rules! exceeds {
            ($type:ty) => {{
                let (a, b): (
                    [$type; 32 / size_of::<$type>()],
                    [$type; 32 / size_of::<$type>()],
                ) = (bytemuck::cast(*a), bytemuck::cast(*b));
                (0..a.len()).fold(false, |exceeds, lane| exceeds | (a[lane] > b[lane]))
            }};
        }
        match bytes {
            1 => exceeds!(i8),
            2 => exceeds!(i16),
            4 => exceeds!(i32),
            _ => exceeds!(i64),
        }
    }
}

macro_rules! lanewise {
    ($($(#[$doc:meta])* $name:ident, $instruction:ident, |$a:ident, $b:ident| $lane:expr;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub fn $name(mut self, other: Self) -> Self {
            #[cfg(target_arch = "x86_64")]
            if self.registers() > 0 {
                for at in 0..self.registers() {
                    // SAFETY: there are registers only with AVX2.
                    self.set_register(at, unsafe { $instruction(self.register(at), other.register(at)) });
                }
                return self;
            }
            for lane in 0..W {
                let ($a, $b) = (self.column.0[lane], other.column.0[lane]);
                self.column.0[lane] = $lane;
            }
            self
        }
    )*};
}

#[cfg(target_arch = "x86_64")]
impl<T: Lane, const W: usize> Vector<T, W> {
    /// How many registers of sixteen lanes it is handled in; none unless there is AVX2.
    #[inline(always)]
    fn registers(&self) -> usize {
        if self.isa.avx2 && size_of::<T>() == 2 && W.is_multiple_of(16) {
            W / 16
        } else {
            0
        }
    }

    #[inline(always)]
    fn register(&self, at: usize) -> __m256i {
        // SAFETY: the slice has 16 lanes of 2 bytes, and any bytes are a register.
        unsafe {
            self.column.0[16 * at..16 * at + 32 / size_of::<T>()]
                .as_ptr()
                .cast::<__m256i>()
                .read_unaligned()
        }
    }

    /// A register's lanes as bytes, saturating.
    ///
    /// # Safety
    /// The processor must have AVX2.
    #[inline(always)]
    unsafe fn narrowed(&self, at: usize) -> __m128i {
        let wide = self.register(at);
        // SAFETY: the caller has promised AVX2.
        unsafe {
            _mm_packs_epi16(
                _mm256_castsi256_si128(wide),
                _mm256_extracti128_si256::<1>(wide),
            )
        }
    }

    #[inline(always)]
    fn set_register(&mut self, at: usize, value: __m256i) {
        // SAFETY: the slice has 32 bytes, and any bytes are lanes.
        unsafe {
            self.column.0[16 * at..16 * at + 32 / size_of::<T>()]
                .as_mut_ptr()
                .cast::<__m256i>()
                .write_unaligned(value)
        }
    }
}

impl<T: Lane, const W: usize> Vector<T, W> {
    lanewise! {
        plus, _mm256_adds_epi16, |a, b| a.plus(b);
        minus, _mm256_subs_epi16, |a, b| a.minus(b);
        min, _mm256_min_epi16, |a, b| a.min(b);
        max, _mm256_max_epi16, |a, b| a.max(b);
        and, _mm256_and_si256, |a, b| a & b;
        or, _mm256_or_si256, |a, b| a | b;
        /// `other`, in the lanes where this mask is clear.
        clears, _mm256_andnot_si256, |a, b| !a & b;
        /// A mask.
        exceeds, _mm256_cmpgt_epi16, |a, b| T::of(-i64::from(a > b));
        /// A mask.
        equals, _mm256_cmpeq_epi16, |a, b| T::of(-i64::from(a == b));
    }

    /// Lane 0. Reading it from the array would make the compiler keep that lane apart from the rest.
    #[inline(always)]
    pub fn first(self) -> T {
        #[cfg(target_arch = "x86_64")]
        if self.registers() > 0 {
            // SAFETY: there are registers only with AVX2.
            return T::of(unsafe { _mm256_cvtsi256_si32(self.register(0)) }.into());
        }
        self.column.0[0]
    }

    /// A bit for each of the sixteen lanes from `first` on, which is a multiple of sixteen.
    #[inline(always)]
    pub fn not_negative(self, first: usize) -> u32 {
        #[cfg(target_arch = "x86_64")]
        if self.registers() > 0 {
            // SAFETY: there are registers only with AVX2.
            return !unsafe { _mm_movemask_epi8(self.narrowed(first / 16)) } as u32 & 0xFFFF;
        }
        (first..W.min(first + 16)).fold(0, |bits, lane| {
            bits | u32::from(self.column.0[lane] >= T::of(0)) << (lane - first)
        })
    }

    /// A vector with the same value in all lanes.
    #[inline(always)]
    pub fn all(self, value: T) -> Self {
        self.isa.splat(value)
    }

    /// `set` in the lanes where this mask is set, and `clear` in the others.
    #[inline(always)]
    pub fn choose(self, set: Self, clear: Self) -> Self {
        self.and(set).or(self.clears(clear))
    }

    /// Writes the lanes as bytes, saturating.
    #[inline(always)]
    pub fn write_narrow(self, bytes: &mut [i8]) {
        #[cfg(target_arch = "x86_64")]
        if self.registers() > 0 {
            for at in 0..self.registers() {
                // SAFETY: there are registers only with AVX2.
                let narrow = unsafe { self.narrowed(at) };
                bytes[16 * at..16 * at + 16]
                    .copy_from_slice(&bytemuck::cast::<_, [i8; 16]>(narrow));
            }
            return;
        }
        for (byte, lane) in bytes[..W].iter_mut().zip(&self.column.0) {
            *byte = lane.get().clamp(-128, 127) as i8;
        }
    }

    /// Reads `W` bytes as lanes.
    #[inline(always)]
    pub fn read_narrow(mut self, bytes: &[i8]) -> Self {
        #[cfg(target_arch = "x86_64")]
        if self.registers() > 0 {
            for at in 0..self.registers() {
                let narrow = bytemuck::pod_read_unaligned(bytemuck::cast_slice(
                    &bytes[16 * at..16 * at + 16],
                ));
                // SAFETY: there are registers only with AVX2.
                self.set_register(at, unsafe { _mm256_cvtepi8_epi16(narrow) });
            }
            return self;
        }
        for (lane, &byte) in self.column.0.iter_mut().zip(&bytes[..W]) {
            *lane = T::of(byte.into());
        }
        self
    }
}
