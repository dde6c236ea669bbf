//! A discrete state, packed into bits, and the checks that generated code makes on integers.

use super::Model;
use std::sync::Arc;
use tagen_lang::arithmetic::Operator;
use tagen_lang::fault::Fault;
use tagen_lang::field::Field;
use tagen_lang::id::CellId;
use tagen_lang::ir::MOST_ROUNDS;

/// The locations and variables of model `M`.
pub struct State<M: Model> {
    memory: M::Memory,
    /// The cells that wrap around in place of a fault, in order. Only updates need them.
    wrapping: Option<Arc<[CellId]>>,
}

impl<M: Model> State<M> {
    pub(crate) const BLANK: Self = Self {
        memory: M::BLANK,
        wrapping: None,
    };

    /// A blank one for updates to run on.
    #[inline(always)]
    pub(crate) fn blank(wrapping: &Arc<[CellId]>) -> Self {
        Self {
            memory: M::BLANK,
            wrapping: M::HAS_IDLE_META.then(|| wrapping.clone()),
        }
    }

    pub(super) fn from_words(words: &[u64]) -> Self {
        let mut state = Self::BLANK;
        state.load(words);
        state
    }

    /// Takes the model's own words of a state, which may have more.
    #[inline(always)]
    pub(crate) fn load(&mut self, words: &[u64]) {
        self.memory.as_mut()[..M::WORDS].copy_from_slice(&words[..M::WORDS]);
    }

    #[inline(always)]
    pub(crate) fn words(&self) -> &[u64] {
        &self.memory.as_ref()[..M::WORDS]
    }

    #[inline(always)]
    pub(crate) fn words_mut(&mut self) -> &mut [u64] {
        &mut self.memory.as_mut()[..M::WORDS]
    }

    #[inline(always)]
    pub fn get(&self, cell: CellId) -> i64 {
        M::FIELDS[cell.index()].read(self.memory.as_ref())
    }

    /// Writes a value that is known to be in range.
    #[inline(always)]
    pub fn set(&mut self, cell: CellId, value: i64) {
        let field = &M::FIELDS[cell.index()];
        debug_assert!(field.min <= value && value <= field.max);
        field.write(self.memory.as_mut(), value);
    }

    /// Writes a value. One out of range is a fault at `site`, unless the cell wraps around.
    #[inline(always)]
    pub fn try_set(&mut self, cell: CellId, value: i64, site: u32) -> Result<(), Fault> {
        let field = &M::FIELDS[cell.index()];
        let value = match within(value, field.min, field.max, site) {
            Err(fault) if M::HAS_IDLE_META => {
                wrapped(self.wrapping.as_deref(), cell, field, fault)?
            }
            checked => checked?,
        };
        field.write(self.memory.as_mut(), value);
        Ok(())
    }
}

/// The fault's value modulo the size of the cell's range, if the cell is among the `wrapping` ones.
#[cold]
pub fn wrapped(
    wrapping: Option<&[CellId]>,
    cell: CellId,
    field: &Field,
    fault: Fault,
) -> Result<i64, Fault> {
    if wrapping.is_none_or(|cells| cells.binary_search(&cell).is_err()) {
        return Err(fault);
    }
    let min = i128::from(field.min);
    let size = i128::from(field.max) - min + 1;
    Ok((min + (i128::from(fault.value) - min).rem_euclid(size)) as i64)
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
