//! Keys: the form in which zones are stored and compared.
//!
//! Herbreteau, Srivathsan and Walukiewicz ("Better abstractions for timed automata", arXiv 1110.3705) show
//! that `Z ⊆ aLU(Z')` fails exactly if for some clocks `x` and `y`
//!
//! ```text
//! Z(0 - x) ≥ (≤, -U(x))   and   Z'(y - x) < Z(y - x)   and   Z'(y - x) + (<, -L(y)) < Z(0 - x).
//! ```
//!
//! So give `Z` the matrix whose entry for `y - x` is absent (least) where the first condition fails, and
//! otherwise `Z(y - x)` cut off at the first bound that fails the third. Then `Z ⊆ aLU(Z')` holds exactly if
//! this *key* of `Z` is at most `Z'` in each entry. An entry of the key is the tightest half-space that
//! simulates `Z`, so by transitivity it also holds exactly if the key of `Z` is at most the key of `Z'`.
//! Subsumption is thus one vector comparison, and zones that simulate each other have equal keys.
//!
//! Reading a key back, with the entries at the cut-off dropped, gives a zone between `Z` and `aLU(Z)`. That
//! is Extra⁺LU carried as far as it goes: each entry that Extra⁺LU drops is at the cut-off.
//!
//! A key lists the columns `x` that have a U bound, each with all `y`. Entries are lowered by 2, so that
//! the sign tells whether `y ≤ x`. Two lanes follow for each tested difference, one for each side.
//!
//! Representations other than matrices store a plain list of atoms after Extra⁺LU instead.

use crate::any::AnyZone;
use crate::bound::{Bound, Constraint};
use crate::lane::Width;
use crate::lu::Lu;
use crate::vector::Isa;

/// As many bytes as one vector register.
pub type Block = [u64; 4];
pub const BLOCK_BYTES: usize = size_of::<Block>();

/// Only keys of one discrete state can be compared. A key may be followed by blocks that are not its own.
pub type Key = [Block];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KeyOrder {
    Lanes(Width),
    /// A block with their number, then a block for each atom, sorted.
    Atoms,
}

#[inline(always)]
fn at_most(isa: Isa, small: &Key, large: &Key, bytes: usize) -> bool {
    let mut at = 0;
    while at < small.len().min(large.len()) {
        if isa.exceeds(&small[at], &large[at], bytes) {
            return false;
        }
        at += 1;
    }
    true
}

fn atoms(key: &Key) -> impl Iterator<Item = Constraint> {
    let atom = |&[left, right, bound, _]: &Block| {
        Constraint::new(left as usize, right as usize, Bound((bound as i64).into()))
    };
    key[1..=key[0][0] as usize].iter().map(atom)
}

impl KeyOrder {
    /// Whether the zone of `large` subsumes that of `small`. At least one of them must have its true length.
    #[inline(always)]
    pub fn covers(self, isa: Isa, large: &Key, small: &Key) -> bool {
        match self {
            Self::Lanes(Width::I8) => at_most(isa, small, large, 1),
            Self::Lanes(Width::I16) => at_most(isa, small, large, 2),
            Self::Lanes(Width::I32) => at_most(isa, small, large, 4),
            Self::Lanes(Width::I64) => at_most(isa, small, large, 8),
            Self::Atoms => Self::entails(small, large),
        }
    }

    fn entails(small: &Key, large: &Key) -> bool {
        let mut known = atoms(small);
        atoms(large).all(|wanted| {
            let same_clocks =
                known.find(|atom| (atom.left, atom.right) == (wanted.left, wanted.right));
            same_clocks.is_some_and(|atom| atom.bound <= wanted.bound)
        })
    }

    /// The signs of the entries, folded. A key that covers another has all of its bits.
    #[inline(always)]
    pub fn signature(self, key: &Key) -> u64 {
        let Self::Lanes(width) = self else { return 0 };
        let signs = [
            0x8080_8080_8080_8080,
            0x8000_8000_8000_8000,
            0x8000_0000_8000_0000,
            1 << 63,
        ][width as usize];
        let mut bits = 0_u64;
        for [a, b, c, d] in key {
            bits = bits.rotate_left(4)
                | !a & signs
                | (!b & signs) >> 1
                | (!c & signs) >> 2
                | (!d & signs) >> 3;
        }
        bits
    }
}

fn cut_off(least: Bound, lower: i64) -> Bound {
    Bound(((least.0 + 1) & !1) + 2 * i128::from(lower))
}

/// Whether a clock with the bound `least` from below has passed `constant` in the whole zone.
fn is_past(least: Bound, constant: i64) -> bool {
    constant < 0 || least < Bound::new((-constant).into(), false)
}

/// The bound from below that is kept for a clock that has passed `upper`.
fn beyond(clock: usize, upper: i64) -> Option<Constraint> {
    (upper >= 0).then(|| Constraint::new(0, clock, Bound::new((-upper).into(), true)))
}

/// What all keys of one search have in common.
pub struct KeyFormat {
    pub order: KeyOrder,
    /// The number of clocks, with the zero clock.
    pub dimension: usize,
    /// The tests of two clocks along which zones are split.
    pub differences: Vec<Constraint>,
}

impl KeyFormat {
    /// The key of a zone that meets each of the differences where `sides` is true, and else its negation.
    pub fn write(&self, zone: &AnyZone, sides: &[bool], bounds: &Lu) -> Vec<Block> {
        match self.order {
            KeyOrder::Lanes(width) => self.lanes(zone, sides, bounds, width),
            KeyOrder::Atoms => self.extrapolated_atoms(zone, sides, bounds),
        }
    }

    fn columns(&self, bounds: &Lu) -> impl Iterator<Item = usize> {
        (0..self.dimension).filter(|&clock| self.dimension > 1 && bounds.upper[clock] >= 0)
    }

    fn lanes(&self, zone: &AnyZone, sides: &[bool], bounds: &Lu, width: Width) -> Vec<Block> {
        let mut lanes = Vec::with_capacity(self.dimension * self.dimension);
        for x in self.columns(bounds) {
            let least = zone.bound(0, x);
            lanes.extend(bounds.lower.iter().enumerate().map(|(y, &lower)| {
                let present = lower >= 0 && !is_past(least, bounds.upper[x]);
                present.then(|| zone.bound(y, x).min(cut_off(least, lower)).0 as i64 - 2)
            }));
        }
        lanes.extend(
            sides
                .iter()
                .flat_map(|&holds| [holds.then_some(0), (!holds).then_some(0)]),
        );
        let mut key = vec![[0; 4]; (lanes.len() * width.bytes()).div_ceil(BLOCK_BYTES)];
        macro_rules! write_as {
            ($type:ty) => {
                for (lane, entry) in bytemuck::cast_slice_mut::<Block, $type>(&mut key)
                    .iter_mut()
                    .zip(lanes)
                {
                    *lane = entry.map_or(<$type>::MIN, |entry| entry as $type);
                }
            };
        }
        match width {
            Width::I8 => write_as!(i8),
            Width::I16 => write_as!(i16),
            Width::I32 => write_as!(i32),
            Width::I64 => write_as!(i64),
        }
        key
    }

    fn sides(&self, sides: impl Iterator<Item = bool>) -> impl Iterator<Item = Constraint> {
        self.differences
            .iter()
            .zip(sides)
            .map(|(&test, holds)| if holds { test } else { test.negated() })
    }

    /// Extra⁺LU.
    fn extrapolated_atoms(
        &self,
        zone: &AnyZone,
        sides: &[bool],
        Lu { lower, upper }: &Lu,
    ) -> Vec<Block> {
        let least: Vec<_> = (0..self.dimension)
            .map(|clock| zone.bound(0, clock))
            .collect();
        let widen = |atom: Constraint| {
            let Constraint { left, right, bound } = atom;
            if is_past(least[right], upper[right]) {
                return beyond(right, upper[right]).filter(|_| left == 0);
            }
            let too_high =
                is_past(least[left], lower[left]) || bound > Bound::new(lower[left].into(), false);
            (!too_high).then_some(atom)
        };
        let mut atoms: Vec<_> = zone
            .constraints()
            .into_iter()
            .filter_map(widen)
            .chain(self.sides(sides.iter().copied()))
            .collect();
        atoms.sort_unstable();
        atoms.dedup_by_key(|atom| (atom.left, atom.right));
        let blocks = atoms
            .iter()
            .map(|atom| [atom.left as u64, atom.right as u64, atom.bound.0 as u64, 0]);
        [[atoms.len() as u64, 0, 0, 0]]
            .into_iter()
            .chain(blocks)
            .collect()
    }

    /// Constraints that describe the largest zone with this key.
    pub fn read(&self, key: &Key, bounds: &Lu) -> Vec<Constraint> {
        let KeyOrder::Lanes(width) = self.order else {
            return atoms(key).collect();
        };
        macro_rules! read_as {
            ($type:ty, $at:expr) => {
                Some(bytemuck::cast_slice::<Block, $type>(key)[$at])
                    .filter(|&lane| lane != <$type>::MIN)
                    .map(i128::from)
            };
        }
        let lane = |at: usize| match width {
            Width::I8 => read_as!(i8, at),
            Width::I16 => read_as!(i16, at),
            Width::I32 => read_as!(i32, at),
            Width::I64 => read_as!(i64, at),
        };
        let mut constraints = Vec::new();
        let mut start = 0;
        for x in self.columns(bounds) {
            let entry = |y: usize| lane(start + y).map(|entry| Bound(entry + 2));
            match entry(0) {
                None => constraints.extend(beyond(x, bounds.upper[x])),
                Some(least) => {
                    constraints.extend((0..self.dimension).filter(|&y| y != x).filter_map(|y| {
                        let kept = entry(y)
                            .filter(|&bound| y == 0 || bound < cut_off(least, bounds.lower[y]));
                        Some(Constraint::new(y, x, kept?))
                    }))
                }
            }
            start += self.dimension;
        }
        constraints.extend(self.sides((start..).step_by(2).map(|at| lane(at).is_some())));
        constraints
    }
}
