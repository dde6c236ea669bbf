//! Rows of lanes, and the choice of vector instructions.
//!
//! Each operation is a plain loop, and on lanes of 16 or 32 bits with AVX2 one instruction by name.
//! The names are needed: left to itself the compiler makes scalar code of the longer kernels, at a
//! third of the speed.
//!
//! A *mask* is a vector in which each lane has all of its bits set, or none.

use crate::lane::{BLOCK_BYTES, Block, Lane, Width};
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

/// How many 16-bit lanes one register holds.
pub(crate) const REGISTER_LANES: usize = BLOCK_BYTES / size_of::<i16>();

/// The instructions that may be used. It is a constant wherever it is inlined.
#[derive(Clone, Copy)]
pub struct Isa {
    /// True only if the processor has AVX2, and the bit instructions that came with it. Every
    /// `unsafe` block in this file relies on that.
    avx2: bool,
}

/// Runs `work` compiled for the best vector instructions that this processor has.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce(Isa) -> R) -> R {
    Isa::best().run(work)
}

impl Isa {
    /// What this processor has. The choice is made at run time, so a checker runs on any processor
    /// and the macro needs no flags.
    #[inline(always)]
    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        let avx2 = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && !is_held_back();
        #[cfg(not(target_arch = "x86_64"))]
        let avx2 = false;
        Self { avx2 }
    }

    /// Runs `work` compiled for these instructions. It, and the loops that it calls, must be
    /// `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce(Isa) -> R) -> R {
        #[inline(never)]
        fn baseline<R>(work: impl FnOnce(Isa) -> R) -> R {
            work(Isa::BASELINE)
        }
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            #[target_feature(enable = "avx2,bmi1,bmi2")]
            fn with_avx2<R>(work: impl FnOnce(Isa) -> R) -> R {
                work(Isa { avx2: true })
            }
            // SAFETY: the processor has these three, which is all that `with_avx2` asks.
            return unsafe { with_avx2(work) };
        }
        baseline(work)
    }
}

#[cfg(test)]
thread_local! {
    /// Lets a test take the way of a processor without AVX2.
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
pub(crate) struct Column<T, const W: usize> {
    pub lanes: [T; W],
}

impl<T: Lane, const W: usize> Column<T, W> {
    #[inline(always)]
    pub fn filled(value: T) -> Self {
        Self { lanes: [value; W] }
    }
}

/// A column, together with the instructions that may be used on it.
#[derive(Clone, Copy)]
pub(crate) struct Vector<T, const W: usize> {
    pub column: Column<T, W>,
    isa: Isa,
}

impl Isa {
    /// What every processor has.
    pub const BASELINE: Self = Self { avx2: false };

    #[inline(always)]
    pub(crate) fn load<T: Lane, const W: usize>(self, column: &Column<T, W>) -> Vector<T, W> {
        Vector {
            column: *column,
            isa: self,
        }
    }

    /// A vector with the same value in all lanes.
    #[inline(always)]
    pub(crate) fn splat<T: Lane, const W: usize>(self, value: T) -> Vector<T, W> {
        #[allow(unused_mut)]
        let mut vector = Vector {
            column: Column::filled(value),
            isa: self,
        };
        #[cfg(target_arch = "x86_64")]
        for at in 0..vector.registers() {
            // SAFETY: there are registers only with AVX2.
            let register = unsafe {
                match size_of::<T>() {
                    2 => _mm256_set1_epi16(value.get() as i16),
                    _ => _mm256_set1_epi32(value.get() as i32),
                }
            };
            vector.set_register(at, register);
        }
        vector
    }

    /// Whether some lane of `a` exceeds that of `b`. Lanes are signed.
    #[inline(always)]
    pub(crate) fn exceeds(self, a: &Block, b: &Block, width: Width) -> bool {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            debug_assert!(is_x86_feature_detected!("avx2"));
            let a = bytemuck::cast(*a);
            let b = bytemuck::cast(*b);
            // SAFETY: the processor has AVX2.
            return unsafe {
                let greater = match width {
                    Width::I8 => _mm256_cmpgt_epi8(a, b),
                    Width::I16 => _mm256_cmpgt_epi16(a, b),
                    Width::I32 => _mm256_cmpgt_epi32(a, b),
                    Width::I64 => _mm256_cmpgt_epi64(a, b),
                };
                _mm256_movemask_epi8(greater) != 0
            };
        }
        // Without an early exit, the compiler can use what vector instructions there are.
        macro_rules! exceeds {
            ($type:ty) => {{
                type Lanes = [$type; BLOCK_BYTES / size_of::<$type>()];
                let a: Lanes = bytemuck::cast(*a);
                let b: Lanes = bytemuck::cast(*b);
                (0..a.len()).fold(false, |exceeds, lane| exceeds | (a[lane] > b[lane]))
            }};
        }
        match width {
            Width::I8 => exceeds!(i8),
            Width::I16 => exceeds!(i16),
            Width::I32 => exceeds!(i32),
            Width::I64 => exceeds!(i64),
        }
    }
}

/// Defines operations on two vectors, each by its AVX2 instructions for 16 and for 32 bits, and by
/// what it does to one lane.
macro_rules! lanewise {
    ($($(#[$doc:meta])* $name:ident, $in_16:ident, $in_32:ident, |$a:ident, $b:ident| $lane:expr;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub fn $name(mut self, other: Self) -> Self {
            #[cfg(target_arch = "x86_64")]
            if self.registers() > 0 {
                for at in 0..self.registers() {
                    let own = self.register(at);
                    let other = other.register(at);
                    // SAFETY: there are registers only with AVX2.
                    let result = unsafe {
                        if size_of::<T>() == 2 { $in_16(own, other) } else { $in_32(own, other) }
                    };
                    self.set_register(at, result);
                }
                return self;
            }
            for lane in 0..W {
                let $a = self.column.lanes[lane];
                let $b = other.column.lanes[lane];
                self.column.lanes[lane] = $lane;
            }
            self
        }
    )*};
}

#[cfg(target_arch = "x86_64")]
impl<T: Lane, const W: usize> Vector<T, W> {
    /// How many registers it is handled in: none unless there is AVX2 and lanes have 16 or 32 bits.
    #[inline(always)]
    fn registers(&self) -> usize {
        let bytes = W * size_of::<T>();
        if self.isa.avx2 && size_of::<T>() <= 4 && bytes.is_multiple_of(BLOCK_BYTES) {
            bytes / BLOCK_BYTES
        } else {
            0
        }
    }

    /// Whether it is handled in registers of 16-bit lanes.
    #[inline(always)]
    fn has_short_registers(&self) -> bool {
        self.registers() > 0 && size_of::<T>() == 2
    }

    /// The lanes of register `at`. They take the bytes of one register, whatever `T` is.
    #[inline(always)]
    fn lanes_of(&self, at: usize) -> std::ops::Range<usize> {
        // Each instruction on a vector reads or writes a register, so this checks them all.
        debug_assert!(at < self.registers(), "there is AVX2, and such a register");
        let lanes = size_of::<__m256i>() / size_of::<T>();
        at * lanes..(at + 1) * lanes
    }

    #[inline(always)]
    fn register(&self, at: usize) -> __m256i {
        let lanes = &self.column.lanes[self.lanes_of(at)];
        debug_assert!(size_of_val(lanes) == size_of::<__m256i>());
        // SAFETY: the slice has the bytes of one register, and any bytes are a register.
        unsafe { lanes.as_ptr().cast::<__m256i>().read_unaligned() }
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
            let low_half = _mm256_castsi256_si128(wide);
            let high_half = _mm256_extracti128_si256::<1>(wide);
            _mm_packs_epi16(low_half, high_half)
        }
    }

    #[inline(always)]
    fn set_register(&mut self, at: usize, value: __m256i) {
        let places = self.lanes_of(at);
        let lanes = &mut self.column.lanes[places];
        debug_assert!(size_of_val(lanes) == size_of::<__m256i>());
        // SAFETY: the slice has the bytes of one register, and any bytes are lanes.
        unsafe { lanes.as_mut_ptr().cast::<__m256i>().write_unaligned(value) }
    }
}

impl<T: Lane, const W: usize> Vector<T, W> {
    lanewise! {
        plus, _mm256_adds_epi16, _mm256_add_epi32, |a, b| a.plus(b);
        minus, _mm256_subs_epi16, _mm256_sub_epi32, |a, b| a.minus(b);
        min, _mm256_min_epi16, _mm256_min_epi32, |a, b| a.min(b);
        max, _mm256_max_epi16, _mm256_max_epi32, |a, b| a.max(b);
        and, _mm256_and_si256, _mm256_and_si256, |a, b| a & b;
        or, _mm256_or_si256, _mm256_or_si256, |a, b| a | b;
        /// `other`, without the bits that are set here.
        clears, _mm256_andnot_si256, _mm256_andnot_si256, |a, b| !a & b;
        /// A mask of the lanes that are greater than those of `other`.
        exceeds, _mm256_cmpgt_epi16, _mm256_cmpgt_epi32, |a, b| T::mask(a > b);
        /// A mask of the lanes that are equal to those of `other`.
        equals, _mm256_cmpeq_epi16, _mm256_cmpeq_epi32, |a, b| T::mask(a == b);
    }

    /// A bit for each lane that is not negative, among the [`REGISTER_LANES`] from `first` on.
    #[inline(always)]
    pub fn not_negative(self, first: usize) -> u32 {
        debug_assert!(first < W && first.is_multiple_of(REGISTER_LANES));
        #[cfg(target_arch = "x86_64")]
        if self.has_short_registers() {
            // Narrowing keeps the signs, and the instruction gathers those of the 16 bytes.
            // SAFETY: there are registers only with AVX2.
            let negative = unsafe { _mm_movemask_epi8(self.narrowed(first / REGISTER_LANES)) };
            return !negative as u32 & 0xFFFF;
        }
        #[cfg(target_arch = "x86_64")]
        if self.registers() > 0 {
            // Each register has eight lanes of 32 bits, whose signs the instruction gathers.
            const LANES: usize = REGISTER_LANES / 2;
            let mut bits = 0;
            for at in first / LANES..self.registers().min(first / LANES + 2) {
                // SAFETY: there are registers only with AVX2.
                let negative =
                    unsafe { _mm256_movemask_ps(_mm256_castsi256_ps(self.register(at))) };
                bits |= (!negative as u32 & 0xFF) << (at * LANES - first);
            }
            return bits;
        }
        let mut bits = 0;
        for lane in first..W.min(first + REGISTER_LANES) {
            bits |= u32::from(self.column.lanes[lane] >= T::of(0)) << (lane - first);
        }
        bits
    }

    /// Calls `visit` for each lane that is not negative, in order. All are among the first `N`.
    #[inline(always)]
    pub fn for_each_not_negative<const N: usize>(self, mut visit: impl FnMut(usize)) {
        for first in (0..N).step_by(REGISTER_LANES) {
            let mut lanes = self.not_negative(first);
            while lanes != 0 {
                // Take the lowest bit, and clear it.
                let lane = first + lanes.trailing_zeros() as usize;
                lanes &= lanes - 1;
                debug_assert!(lane < N);
                // The `min` only spares the bounds checks.
                visit(lane.min(N - 1));
            }
        }
    }

    /// The least of all lanes, and at most `FAR`.
    #[inline(always)]
    pub fn least(self) -> T {
        self.column.lanes.into_iter().fold(T::FAR, T::min)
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
        debug_assert!(bytes.len() >= W);
        #[cfg(target_arch = "x86_64")]
        if self.has_short_registers() {
            for at in 0..self.registers() {
                // SAFETY: there are registers only with AVX2.
                let narrow = unsafe { self.narrowed(at) };
                let narrow: [i8; REGISTER_LANES] = bytemuck::cast(narrow);
                bytes[self.lanes_of(at)].copy_from_slice(&narrow);
            }
            return;
        }
        for (byte, lane) in bytes[..W].iter_mut().zip(&self.column.lanes) {
            *byte = lane.get().clamp(i8::MIN.into(), i8::MAX.into()) as i8;
        }
    }

    /// Reads `W` bytes as lanes.
    #[inline(always)]
    pub fn read_narrow(mut self, bytes: &[i8]) -> Self {
        debug_assert!(bytes.len() >= W);
        #[cfg(target_arch = "x86_64")]
        if self.has_short_registers() {
            for at in 0..self.registers() {
                let narrow = bytemuck::cast_slice(&bytes[self.lanes_of(at)]);
                let narrow = bytemuck::pod_read_unaligned(narrow);
                // SAFETY: there are registers only with AVX2.
                self.set_register(at, unsafe { _mm256_cvtepi8_epi16(narrow) });
            }
            return self;
        }
        for (lane, &byte) in self.column.lanes.iter_mut().zip(&bytes[..W]) {
            *lane = T::of(byte.into());
        }
        self
    }
}

/// Lanes as bounds.
impl<T: Lane, const W: usize> Vector<T, W> {
    /// [`Lane::chain`] in each lane.
    #[inline(always)]
    pub fn chain(self, other: Self) -> Self {
        let low_bit = self.all(T::of(1));
        // The sum is weak only if both are. All but the last two operations depend on `self` alone,
        // and so leave a loop in which it is fixed.
        let keeps_weak = self.or(self.all(!T::of(1)));
        low_bit.clears(self).plus(other.and(keeps_weak))
    }

    /// Each bound, or that of the path through `via` and then `last` if it is tighter.
    #[inline(always)]
    pub fn relaxed(self, via: Self, last: T) -> Self {
        self.min(via.chain(self.all(last)))
    }

    /// Each bound, rounded up to a strict one: an even number. From the bound on `0 - x`, this and
    /// twice `L(y)` give the cut-off, the first bound on `y - x` that fails condition (3).
    #[inline(always)]
    pub fn rounded_up(self) -> Self {
        let low_bit = self.all(T::of(1));
        low_bit.clears(self.plus(low_bit))
    }
}
