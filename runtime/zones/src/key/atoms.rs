//! The keys of representations other than matrices: the constraints that Extra⁺LU leaves.
//!
//! The first block has their number. A block follows for each, sorted by their clocks, with at most
//! one for each pair of clocks.

use super::{Key, KeyFormat, beyond, is_past};
use crate::any::AnyZone;
use crate::bound::{Bound, Constraint};
use crate::lane::Block;
use crate::lu::Lu;

fn to_block(atom: &Constraint) -> Block {
    debug_assert!(i64::try_from(atom.bound.0).is_ok());
    [atom.left as u64, atom.right as u64, atom.bound.0 as u64, 0]
}

fn to_atom(&[left, right, bound, _]: &Block) -> Constraint {
    let bound = Bound((bound as i64).into());
    Constraint::new(left as usize, right as usize, bound)
}

pub(super) fn read(key: &Key) -> impl Iterator<Item = Constraint> {
    let count = key[0][0] as usize;
    key[1..=count].iter().map(to_atom)
}

/// Whether `small` has a bound at least as tight for each atom of `large`.
pub(super) fn entails(small: &Key, large: &Key) -> bool {
    // Both lists are sorted, so each search goes on where the one before has ended.
    let mut known = read(small);
    for wanted in read(large) {
        match known.find(|atom| atom.clocks() == wanted.clocks()) {
            Some(atom) if atom.bound <= wanted.bound => {}
            _ => return false,
        }
    }
    true
}

/// What Extra⁺LU leaves of one entry of a canonical matrix, whose row 0 is `least`.
fn extrapolated(atom: Constraint, least: &[Bound], bounds: &Lu) -> Option<Constraint> {
    let Constraint { left, right, bound } = atom;
    let lower = bounds.lower[left];
    let upper = bounds.upper[right];
    if is_past(least[right], upper) {
        return match left {
            // -c(0, j) > U(j), and i = 0: the entry becomes (<, -U(j)).
            0 => beyond(right, upper),
            // -c(0, j) > U(j), and i ≠ 0: it is dropped.
            _ => None,
        };
    }
    // -c(0, i) > L(i): it is dropped.
    if is_past(least[left], lower) {
        return None;
    }
    // c(i, j) > L(i): it is dropped.
    if bound > Bound::at_most(lower.into()) {
        return None;
    }
    Some(atom)
}

impl KeyFormat {
    pub(super) fn write_atoms(&self, zone: &AnyZone, sides: &[bool], bounds: &Lu) -> Vec<Block> {
        let least: Vec<_> = (0..self.dimension)
            .map(|clock| zone.bound(0, clock))
            .collect();
        let mut atoms: Vec<_> = zone
            .constraints()
            .into_iter()
            .filter_map(|atom| extrapolated(atom, &least, bounds))
            .collect();
        // Extrapolation must not carry the zone across a difference that is tested.
        atoms.extend(self.side_constraints(sides.iter().copied()));
        // Sorting puts the tightest bound on each pair of clocks first.
        atoms.sort_unstable();
        atoms.dedup_by_key(|atom| atom.clocks());

        let mut key = Vec::with_capacity(1 + atoms.len());
        key.push([atoms.len() as u64, 0, 0, 0]);
        key.extend(atoms.iter().map(to_block));
        key
    }
}
