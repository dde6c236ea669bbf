//! The names of the reductions.

use std::fmt;
use std::ops::{BitOr, BitOrAssign};
use tagen_lang::description::Reduction;

/// A set of reductions: ways to visit fewer states, none of which changes an answer.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Reductions(u8);

impl Reductions {
    /// Every state is visited.
    pub const NONE: Self = Self(0);
    /// States that differ only in the order of interchangeable processes count as one.
    pub const SYMMETRY: Self = Self::of(Reduction::Symmetry);
    /// States that differ only in variables whose values no longer matter count as one.
    pub const DATA: Self = Self::of(Reduction::Data);
    /// Processes that share only synchronisations each keep their own time.
    pub const LOCAL_TIME: Self = Self::of(Reduction::LocalTime);

    /// Each reduction, as the command line and JSON spell it.
    pub(crate) const NAMED: [(&str, Self); 3] = [
        ("symmetry", Self::SYMMETRY),
        ("data", Self::DATA),
        ("local-time", Self::LOCAL_TIME),
    ];

    pub(crate) const fn of(reduction: Reduction) -> Self {
        Self(1 << reduction as u8)
    }

    /// Whether this has all of `others`.
    pub fn contains(self, others: Self) -> bool {
        self.0 & others.0 == others.0
    }

    pub(crate) fn names(self) -> impl Iterator<Item = &'static str> {
        let named = Self::NAMED.into_iter();
        named.filter_map(move |(name, one)| self.contains(one).then_some(name))
    }
}

impl BitOr for Reductions {
    type Output = Self;

    fn bitor(self, others: Self) -> Self {
        Self(self.0 | others.0)
    }
}

impl BitOrAssign for Reductions {
    fn bitor_assign(&mut self, others: Self) {
        *self = *self | others;
    }
}

impl fmt::Debug for Reductions {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_set().entries(self.names()).finish()
    }
}
