//! A discrete state, packed into bits, and the checks that generated code makes on integers.

use super::Model;
use crate::lang::arithmetic::Operator;
use crate::lang::diagnostic::{Diagnostic, Span};
use crate::lang::ir::{MOST_ROUNDS, Program};

/// Something illegal that a model or a query did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub site: u32,
    pub value: i64,
}

impl Fault {
    /// The interpreter's own limit, which has no site.
    pub(crate) const TOO_LONG: Self = Self { site: u32::MAX, value: 50_000_000 };

    pub(crate) fn explain(self, program: &Program) -> Diagnostic {
        self.explain_or(program, Span::default())
    }

    /// `whole` is the place to blame for a fault without a site.
    pub(crate) fn explain_or(self, program: &Program, whole: Span) -> Diagnostic {
        let Some(site) = program.sites.get(self.site as usize) else {
            return whole.error(format!("evaluating this takes more than {} steps, the limit", self.value));
        };
        site.span.error(site.message.replace("{}", &self.value.to_string()))
    }
}

/// Where a cell lies in a state: as its distance from `min`, in as few bits as its range needs.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub(crate) word: u32,
    pub(crate) shift: u32,
    pub(crate) mask: u64,
    pub(crate) min: i64,
    pub(crate) max: i64,
}

impl Field {
    pub const fn new(word: u32, shift: u32, min: i64, max: i64) -> Self {
        let mask = if min == max { 0 } else { u64::MAX >> max.abs_diff(min).leading_zeros() };
        Self { word, shift, mask, min, max }
    }

    #[inline(always)]
    pub(crate) fn read(&self, words: &[u64]) -> i64 {
        self.min.wrapping_add((words[self.word as usize] >> self.shift & self.mask) as i64)
    }

    /// `value` must be in range.
    #[inline(always)]
    pub(crate) fn write(&self, words: &mut [u64], value: i64) {
        let word = &mut words[self.word as usize];
        *word = *word & !(self.mask << self.shift) | (value.wrapping_sub(self.min) as u64) << self.shift;
    }
}

/// The locations and variables of model `M`.
pub struct State<M: Model>(M::Memory);

impl<M: Model> State<M> {
    pub(crate) const BLANK: Self = Self(M::BLANK);

    pub(crate) fn from_words(words: &[u64]) -> Self {
        let mut state = Self::BLANK;
        state.load(words);
        state
    }

    #[inline(always)]
    pub(crate) fn load(&mut self, words: &[u64]) {
        self.0.as_mut()[..M::WORDS].copy_from_slice(&words[..M::WORDS]);
    }

    #[inline(always)]
    pub(crate) fn words(&self) -> &[u64] {
        &self.0.as_ref()[..M::WORDS]
    }

    #[inline(always)]
    pub fn get(&self, cell: usize) -> i64 {
        M::FIELDS[cell].read(self.0.as_ref())
    }

    /// Writes a value that is known to be in range.
    #[inline(always)]
    pub fn set(&mut self, cell: usize, value: i64) {
        M::FIELDS[cell].write(self.0.as_mut(), value);
    }

    #[inline(always)]
    pub fn try_set(&mut self, cell: usize, value: i64, site: u32) -> Result<(), Fault> {
        let field = &M::FIELDS[cell];
        field.write(self.0.as_mut(), within(value, field.min, field.max, site)?);
        Ok(())
    }
}

#[inline(always)]
pub fn within(value: i64, min: i64, max: i64, site: u32) -> Result<i64, Fault> {
    if min <= value && value <= max { Ok(value) } else { Err(Fault { site, value }) }
}

#[inline(always)]
pub fn checked(operator: Operator, a: i64, b: i64, site: u32) -> Result<i64, Fault> {
    operator.apply(a, b).ok_or(Fault { site, value: b })
}

/// An offset that is known not to be negative.
#[inline(always)]
pub fn index(offset: i64) -> usize {
    offset as usize
}

/// Counts the rounds of a loop, so that none runs for ever.
#[derive(Default)]
pub struct Rounds(u32);

impl Rounds {
    #[inline(always)]
    pub fn count(&mut self, site: u32) -> Result<(), Fault> {
        self.0 += 1;
        if self.0 > MOST_ROUNDS { Err(Fault { site, value: MOST_ROUNDS.into() }) } else { Ok(()) }
    }
}
