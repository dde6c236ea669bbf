//! A zone as a conjunction of constraints, as in Beffara, Bournez, Kacem and Kirchner, "Verification of
//! Timed Automata Using Rewrite Rules and Strategies". Every operation is a quantifier elimination.
//!
//! It shares no algorithm with the matrices, so that it gives a second opinion on a verdict.

use crate::bound::{Bound, Constraint};
use crate::zone::Zone;

/// A bound variable, which is no clock.
const FRESH: usize = usize::MAX;

#[derive(Clone)]
pub(crate) struct Conjunction(Vec<Constraint>);

impl Conjunction {
    /// `∃ variable`, by Fourier–Motzkin: each lower bound on it is combined with each upper bound.
    fn eliminate(&mut self, variable: usize) {
        let below: Vec<_> = self
            .0
            .extract_if(.., |atom| atom.right == variable && atom.left != variable)
            .collect();
        let above: Vec<_> = self
            .0
            .extract_if(.., |atom| atom.left == variable && atom.right != variable)
            .collect();
        for low in &below {
            self.0.extend(
                above
                    .iter()
                    .map(|high| Constraint::new(low.left, high.right, low.bound + high.bound)),
            );
        }
        self.simplify();
    }

    /// Drops the atoms that are true, and those that another on the same clocks implies.
    fn simplify(&mut self) {
        self.0
            .retain(|atom| atom.left != atom.right || atom.bound < Bound::ZERO);
        self.0.sort_unstable();
        self.0.dedup_by_key(|atom| (atom.left, atom.right));
    }

    /// Eliminates every variable but those in `kept`, or stops at an atom that is false.
    fn project(&self, kept: &[usize]) -> Self {
        let mut rest = self.clone();
        while !rest.0.iter().any(|atom| atom.left == atom.right) {
            match rest
                .0
                .iter()
                .flat_map(|atom| [atom.left, atom.right])
                .find(|clock| !kept.contains(clock))
            {
                Some(variable) => rest.eliminate(variable),
                None => break,
            }
        }
        rest
    }

    fn rename(&mut self, old: usize, new: usize) {
        let clocks = self
            .0
            .iter_mut()
            .flat_map(|atom| [&mut atom.left, &mut atom.right]);
        clocks
            .filter(|clock| **clock == old)
            .for_each(|clock| *clock = new);
    }

    fn is_satisfiable(&mut self) -> bool {
        self.simplify();
        self.project(&[]).0.is_empty()
    }
}

impl Zone for Conjunction {
    fn new(dimension: usize, constraints: &[Constraint]) -> Option<Self> {
        let signs = (1..dimension).map(|clock| Constraint::new(0, clock, Bound::ZERO));
        let mut conjunction = Self(signs.chain(constraints.iter().copied()).collect());
        conjunction.is_satisfiable().then_some(conjunction)
    }

    fn constrain(&mut self, constraint: Constraint) -> bool {
        self.0.push(constraint);
        self.is_satisfiable()
    }

    /// `∃ old. φ[old / clock] ∧ clock = from + offset`
    fn assign(&mut self, clock: usize, from: usize, offset: i128) {
        self.rename(clock, FRESH);
        let from = if from == clock { FRESH } else { from };
        self.0
            .push(Constraint::new(clock, from, Bound::new(offset, false)));
        self.0
            .push(Constraint::new(from, clock, Bound::new(-offset, false)));
        self.eliminate(FRESH);
    }

    /// `∃ d ≥ 0. φ[x - d / x]`, where `d` takes the place of the zero clock.
    fn delay(&mut self) {
        self.rename(0, FRESH);
        self.0.push(Constraint::new(0, FRESH, Bound::ZERO));
        self.eliminate(FRESH);
    }

    fn bound(&self, left: usize, right: usize) -> Bound {
        let atoms = self.project(&[left, right]).0;
        atoms
            .iter()
            .find(|atom| atom.left == left)
            .map_or(Bound::NONE, |atom| atom.bound)
    }
}
