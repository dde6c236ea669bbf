//! Keys: the form in which zones are stored and compared.
//!
//! Herbreteau, Srivathsan and Walukiewicz ("Better abstractions for timed automata", arXiv
//! 1110.3705) show that `Z ⊆ aLU(Z')` fails exactly if for some clocks `x` and `y`
//!
//! ```text
//! (1)  Z(0 - x) ≥ (≤, -U(x))
//! (2)  Z'(y - x) < Z(y - x)
//! (3)  Z'(y - x) + (<, -L(y)) < Z(0 - x).
//! ```
//!
//! So give `Z` the matrix whose entry for `y - x` is absent (least) where (1) fails, and otherwise
//! `Z(y - x)` cut off at the first bound that fails (3). Then `Z ⊆ aLU(Z')` holds exactly if this
//! *key* of `Z` is at most `Z'` in each entry. An entry of the key is the tightest half-space that
//! simulates `Z`, so by transitivity it also holds exactly if the key of `Z` is at most the key of
//! `Z'`. Subsumption is thus one vector comparison, and zones that simulate each other have equal
//! keys.
//!
//! Reading a key back, with the entries at the cut-off dropped, gives a zone between `Z` and
//! `aLU(Z)`. That is Extra⁺LU carried as far as it goes: each entry that Extra⁺LU drops is at the
//! cut-off.
//!
//! Matrices have such keys, which `lanes` lays out. Other representations store a plain list of
//! atoms after Extra⁺LU instead, which `atoms` lays out.

mod atoms;
mod envelope;
mod lanes;

pub use envelope::Envelope;
pub(crate) use lanes::{ENTRY_OFFSET, side_blocks, write_sides};

use crate::any::AnyZone;
use crate::bound::{Bound, Constraint};
use crate::lane::{Block, Width};
use crate::lu::Lu;
use crate::vector::Isa;
use lanes::Entries;

/// Only keys of one discrete state can be compared. A key may be followed by blocks that are not
/// its own.
pub type Key = [Block];

/// How keys are laid out, and so how they are compared.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KeyOrder {
    /// The entries of a matrix, in lanes of this width.
    Lanes(Width),
    /// A list of constraints.
    Atoms,
}

impl KeyOrder {
    /// Whether the zone of `large` subsumes that of `small`. At least one of them must have its
    /// true length.
    #[inline(always)]
    pub fn covers(self, isa: Isa, large: &Key, small: &Key) -> bool {
        // An arm for each width keeps the choice out of the loop.
        match self {
            Self::Lanes(Width::I8) => lanes::at_most(isa, small, large, Width::I8),
            Self::Lanes(Width::I16) => lanes::at_most(isa, small, large, Width::I16),
            Self::Lanes(Width::I32) => lanes::at_most(isa, small, large, Width::I32),
            Self::Lanes(Width::I64) => lanes::at_most(isa, small, large, Width::I64),
            Self::Atoms => atoms::entails(small, large),
        }
    }

    /// A summary of a key of its true length. A key that covers another has all of its bits.
    #[inline(always)]
    pub fn signature(self, key: &Key) -> u64 {
        match self {
            Self::Lanes(width) => lanes::signature(key, width),
            Self::Atoms => 0,
        }
    }
}

/// Which clocks have a row in the key of a matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rows {
    /// All, as a packed zone needs.
    All,
    /// Those with an L. The others' entries are all absent, so this loses nothing.
    Bounded,
}

impl Rows {
    /// Whether a clock has a row, if its L is `lower`.
    #[inline(always)]
    pub(crate) fn has(self, lower: i64) -> bool {
        (self == Self::All) | (lower >= 0)
    }
}

/// What all keys of one search have in common.
pub struct KeyFormat {
    pub order: KeyOrder,
    pub rows: Rows,
    /// The number of clocks, with the zero clock.
    pub dimension: usize,
    /// The tests of two clocks along which zones are split.
    pub differences: Vec<Constraint>,
}

impl KeyFormat {
    /// The key of a zone that meets each of the differences where `sides` is true, and else its
    /// negation.
    pub fn write(&self, zone: &AnyZone, sides: &[bool], bounds: &Lu) -> Vec<Block> {
        debug_assert_eq!(zone.dimension(), self.dimension);
        debug_assert_eq!(sides.len(), self.differences.len());
        debug_assert!(bounds.is_valid(self.dimension, i64::MAX));
        debug_assert!(
            self.side_constraints(sides.iter().copied())
                .all(|side| zone.implies(&side)),
            "the zone lies on one side of each difference"
        );
        match self.order {
            KeyOrder::Lanes(width) => self.write_lanes(zone, sides, bounds, width),
            KeyOrder::Atoms => self.write_atoms(zone, sides, bounds),
        }
    }

    /// About how much memory it takes to write a key under `bounds`.
    pub fn writing_bytes(&self, bounds: &Lu) -> usize {
        let count = |side: &[i64]| side.iter().filter(|&&bound| bound >= 0).count();
        count(&bounds.lower) * count(&bounds.upper) * size_of::<Option<i64>>()
    }

    /// Constraints that describe the largest zone with this key, which was written under `bounds`.
    pub fn read(&self, key: &Key, bounds: &Lu) -> Vec<Constraint> {
        debug_assert!(bounds.is_valid(self.dimension, i64::MAX));
        match self.order {
            KeyOrder::Lanes(width) => self.read_lanes(key, bounds, width, Entries::All),
            KeyOrder::Atoms => atoms::read(key).collect(),
        }
    }

    /// Those of them that bound a single clock. This does not look at the rest of a matrix.
    pub fn read_ranges(&self, key: &Key, bounds: &Lu) -> Vec<Constraint> {
        let is_single = |atom: &Constraint| atom.left == 0 || atom.right == 0;
        match self.order {
            KeyOrder::Lanes(width) => self.read_lanes(key, bounds, width, Entries::OfSingleClocks),
            KeyOrder::Atoms => atoms::read(key).filter(is_single).collect(),
        }
    }

    /// Each of the differences where `sides` is true, and else its negation.
    fn side_constraints(
        &self,
        sides: impl Iterator<Item = bool>,
    ) -> impl Iterator<Item = Constraint> {
        self.differences
            .iter()
            .zip(sides)
            .map(|(&test, holds)| if holds { test } else { test.negated() })
    }
}

/// Whether a clock exceeds `constant`, its L or U, in the whole zone. `least` bounds `0 - clock`.
fn is_past(least: Bound, constant: i64) -> bool {
    debug_assert!(least <= Bound::ZERO, "no clock is negative");
    constant < 0 || least < Bound::at_most((-constant).into())
}

/// `clock > upper`, which is all that is kept of how far a clock has passed its U, if it has one.
fn beyond(clock: usize, upper: i64) -> Option<Constraint> {
    (upper >= 0).then(|| Constraint::new(0, clock, Bound::below((-upper).into())))
}
