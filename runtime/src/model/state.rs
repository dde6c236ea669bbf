//! A discrete state, packed into bits, and the checks that generated code makes on integers.

use super::Model;
use tagen_lang::arithmetic::Operator;
use tagen_lang::fault::Fault;
use tagen_lang::id::CellId;
use tagen_lang::ir::MOST_ROUNDS;

/// The locations and variables of model `M`.
pub struct State<M: Model>(M::Memory);

impl<M: Model> State<M> {
    pub(crate) const BLANK: Self = Self(M::BLANK);

    pub(super) fn from_words(words: &[u64]) -> Self {
        let mut state = Self::BLANK;
        state.load(words);
        state
    }

    /// Takes the model's own words of a state, which may have more.
    #[inline(always)]
    pub(crate) fn load(&mut self, words: &[u64]) {
        self.0.as_mut()[..M::WORDS].copy_from_slice(&words[..M::WORDS]);
    }

    #[inline(always)]
    pub(crate) fn words(&self) -> &[u64] {
        &self.0.as_ref()[..M::WORDS]
    }

    #[inline(always)]
    pub fn get(&self, cell: CellId) -> i64 {
        M::FIELDS[cell.index()].read(self.0.as_ref())
    }

    /// Writes a value that is known to be in range.
    #[inline(always)]
    pub fn set(&mut self, cell: CellId, value: i64) {
        let field = &M::FIELDS[cell.index()];
        debug_assert!(field.min <= value && value <= field.max);
        field.write(self.0.as_mut(), value);
    }

    /// Writes a value. One out of range is a fault at `site`.
    #[inline(always)]
    pub fn try_set(&mut self, cell: CellId, value: i64, site: u32) -> Result<(), Fault> {
        let field = &M::FIELDS[cell.index()];
        let value = within(value, field.min, field.max, site)?;
        field.write(self.0.as_mut(), value);
        Ok(())
    }
}

/// The value, or a fault at `site` if it is out of range.
#[inline(always)]
pub fn within(value: i64, min: i64, max: i64, site: u32) -> Result<i64, Fault> {
    if min <= value && value <= max {
        Ok(value)
    } else {
        Err(Fault { site, value })
    }
}

/// `a operator b`, or a fault at `site` if that has no result.
#[inline(always)]
pub fn checked(operator: Operator, a: i64, b: i64, site: u32) -> Result<i64, Fault> {
    operator.apply(a, b).ok_or(Fault { site, value: b })
}

/// An offset that is known not to be negative.
#[inline(always)]
pub fn index(offset: i64) -> usize {
    debug_assert!(offset >= 0);
    offset as usize
}

/// Counts the rounds of a loop, so that none runs for ever.
#[derive(Default)]
pub struct Rounds(u32);

impl Rounds {
    #[inline(always)]
    pub fn count(&mut self, site: u32) -> Result<(), Fault> {
        self.0 += 1;
        if self.0 > MOST_ROUNDS {
            Err(Fault {
                site,
                value: MOST_ROUNDS.into(),
            })
        } else {
            Ok(())
        }
    }
}
