//! A zone as a conjunction of constraints, as in Beffara, Bournez, Kacem and Kirchner,
//! "Verification of Timed Automata Using Rewrite Rules and Strategies". Every operation is a
//! quantifier elimination.
//!
//! It shares no algorithm with the matrices, so that it gives a second opinion on a verdict.

use crate::bound::{Bound, Constraint};
use crate::zone::Zone;

/// A quantified variable, which is no clock. It lives only within one operation.
const FRESH: usize = usize::MAX;

/// Between operations it is satisfiable and simplified.
#[derive(Clone)]
pub(crate) struct Conjunction {
    atoms: Vec<Constraint>,
}

impl Conjunction {
    /// `∃ variable`, by Fourier–Motzkin: each lower bound on it is combined with each upper bound.
    fn eliminate(&mut self, variable: usize) {
        let is_lower = |atom: &mut Constraint| atom.right == variable && atom.left != variable;
        let is_upper = |atom: &mut Constraint| atom.left == variable && atom.right != variable;
        let lower_bounds: Vec<_> = self.atoms.extract_if(.., is_lower).collect();
        let upper_bounds: Vec<_> = self.atoms.extract_if(.., is_upper).collect();
        for lower in &lower_bounds {
            for upper in &upper_bounds {
                let sum = lower.bound + upper.bound;
                self.atoms
                    .push(Constraint::new(lower.left, upper.right, sum));
            }
        }
        self.simplify();
        debug_assert!(!self.variables().any(|other| other == variable));
    }

    /// Drops the atoms that are true, and those that another on the same clocks implies.
    fn simplify(&mut self) {
        let is_true = |atom: &Constraint| atom.left == atom.right && atom.bound >= Bound::ZERO;
        self.atoms.retain(|atom| !is_true(atom));
        // Sorting puts the tightest bound on each pair of clocks first.
        self.atoms.sort_unstable();
        self.atoms.dedup_by_key(|atom| atom.clocks());
    }

    /// Whether the atoms are sorted, with at most one for each pair of clocks.
    fn is_simplified(&self) -> bool {
        self.atoms.is_sorted_by(|a, b| a.clocks() < b.clocks())
    }

    /// Once it is simplified, an atom that compares a variable with itself is false.
    fn has_false_atom(&self) -> bool {
        self.atoms.iter().any(|atom| atom.left == atom.right)
    }

    /// The variables that occur, with repeats.
    fn variables(&self) -> impl Iterator<Item = usize> {
        self.atoms.iter().flat_map(|atom| [atom.left, atom.right])
    }

    /// Eliminates every variable but those in `kept`, or stops at an atom that is false.
    fn project(&self, kept: &[usize]) -> Self {
        debug_assert!(self.is_simplified());
        let mut rest = self.clone();
        while !rest.has_false_atom() {
            let unwanted = rest.variables().find(|variable| !kept.contains(variable));
            let Some(variable) = unwanted else { break };
            rest.eliminate(variable);
        }
        rest
    }

    /// Puts [`FRESH`] in the place of `clock`.
    fn rename_to_fresh(&mut self, clock: usize) {
        debug_assert!(!self.variables().any(|variable| variable == FRESH));
        for atom in &mut self.atoms {
            if atom.left == clock {
                atom.left = FRESH;
            }
            if atom.right == clock {
                atom.right = FRESH;
            }
        }
    }

    fn is_satisfiable(&self) -> bool {
        self.project(&[]).atoms.is_empty()
    }
}

impl Zone for Conjunction {
    fn new(dimension: usize, constraints: &[Constraint]) -> Option<Self> {
        let not_negative = (1..dimension).map(|clock| Constraint::new(0, clock, Bound::ZERO));
        let atoms = not_negative.chain(constraints.iter().copied()).collect();
        let mut conjunction = Self { atoms };
        conjunction.simplify();
        conjunction.is_satisfiable().then_some(conjunction)
    }

    fn constrain(&mut self, constraint: Constraint) -> bool {
        self.atoms.push(constraint);
        self.simplify();
        self.is_satisfiable()
    }

    /// `∃ old. φ[old / clock] ∧ clock = from + offset`
    fn assign(&mut self, clock: usize, from: usize, offset: i128) {
        debug_assert!(clock != 0, "the zero clock stays zero");
        self.rename_to_fresh(clock);
        let from = if from == clock { FRESH } else { from };
        self.atoms.extend([
            Constraint::new(clock, from, Bound::at_most(offset)),
            Constraint::new(from, clock, Bound::at_most(-offset)),
        ]);
        self.eliminate(FRESH);
        debug_assert!(!self.has_false_atom(), "the zone is not empty");
    }

    /// `∃ d ≥ 0. φ[x - d / x]`, where `d` takes the place of the zero clock.
    fn delay(&mut self) {
        self.rename_to_fresh(0);
        self.atoms.push(Constraint::new(0, FRESH, Bound::ZERO));
        self.eliminate(FRESH);
        debug_assert!(!self.has_false_atom(), "the zone is not empty");
    }

    fn bound(&self, left: usize, right: usize) -> Bound {
        debug_assert_ne!(left, right);
        let projection = self.project(&[left, right]);
        debug_assert!(!projection.has_false_atom(), "the zone is not empty");
        let tightest = projection.atoms.iter().find(|atom| atom.left == left);
        tightest.map_or(Bound::NONE, |atom| atom.bound)
    }
}
