//! A condition on states, and the parts of a zone where it holds.

use super::filter::Filter;
use super::split::Splitter;
use crate::limits::Limits;
use crate::model::{System, scaled};
use crate::semantics::{Extent, Stepper};
use crate::stop::Stop;
use std::sync::{Arc, OnceLock};
use tagen_lang::arithmetic::lcm;
use tagen_lang::diagnostic::Span;
use tagen_lang::eval::Interpreter;
use tagen_lang::fault::Fault;
use tagen_lang::id::LocationId;
use tagen_lang::ir::{Atom, Expr, Formula, Node, Program};
use tagen_lang::needs::{Needs, Unbounded};
use tagen_zones::{AnyZone, Bound, Constraint};

#[derive(Clone)]
pub(crate) struct Predicate {
    system: Arc<System>,
    /// The model's program with the query's additions, if it made any.
    own: Option<Arc<Program>>,
    pub formula: Arc<Formula>,
    can_fail: OnceLock<bool>,
}

impl Predicate {
    pub fn new(system: Arc<System>, own: Option<Arc<Program>>, formula: Formula) -> Self {
        Self {
            system,
            own,
            formula: formula.into(),
            can_fail: OnceLock::new(),
        }
    }

    fn with(&self, formula: Formula) -> Self {
        Self::new(self.system.clone(), self.own.clone(), formula)
    }

    fn after(&self, first: Formula) -> Self {
        self.with(Formula::all([first, (*self.formula).clone()]))
    }

    /// This, with each process in its location.
    pub fn at(&self, locations: &[LocationId]) -> Self {
        let tests = self
            .system
            .description
            .processes
            .iter()
            .zip(locations)
            .map(|(process, &at)| process.is_at(at));
        self.after(Formula::Discrete(Expr::all(tests)))
    }

    /// This and, where it holds, `last`.
    pub fn and(&self, last: Formula) -> Self {
        self.with(Formula::all([(*self.formula).clone(), last]))
    }

    fn program(&self) -> &Program {
        self.own
            .as_deref()
            .unwrap_or(&self.system.description.program)
    }

    pub fn is_discrete(&self) -> bool {
        matches!(*self.formula, Formula::Discrete(_))
    }

    /// Whether evaluating it can go wrong, as with an index out of bounds.
    pub fn can_fail(&self) -> bool {
        let fails = |expr: &Expr| Node::Expr(expr).can_fail(self.program());
        let leaf_fails = |leaf: &Formula| match leaf {
            Formula::Discrete(expr) => fails(expr),
            Formula::Clock(atom) => atom.expressions().any(fails),
            _ => false,
        };
        *self
            .can_fail
            .get_or_init(|| self.formula.leaves().into_iter().any(leaf_fails))
    }

    /// Passes every discrete state where this may hold, or fail.
    pub fn filter(&self) -> Filter {
        if self.can_fail() {
            Filter::ALL
        } else {
            Filter::new(&self.formula, self.program(), &self.system)
        }
    }

    fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.formula.leaves().into_iter().filter_map(|leaf| {
            if let Formula::Clock(atom) = leaf {
                Some(atom)
            } else {
                None
            }
        })
    }

    /// The least multiple of `scale` in whose units all of its constants are whole.
    pub fn scale(&self, scale: i64) -> Result<i64, Unbounded> {
        self.atoms()
            .try_fold(scale, |scale, atom| lcm(scale, atom.denominator))
            .ok_or(Unbounded::Overflow)
    }

    /// `needs`, with all that this tests.
    pub fn needs(&self, needs: Needs) -> Result<Needs, Stop> {
        let mut needs = needs.rescaled(self.scale(needs.scale)?)?;
        needs.symmetric |= self
            .formula
            .leaves()
            .iter()
            .any(|leaf| matches!(leaf, Formula::Deadlock | Formula::NoDeadlock));
        for atom in self.atoms() {
            let blame = |reason: Unbounded| Stop::BadQuery(reason.explain(atom.span));
            needs.atom(atom, atom.range).map_err(blame)?;
            // Whether a later operand is evaluated depends on this one being false. With both sides kept, a
            // widened zone is undefined only where the reachable valuation that simulates it is.
            if self.can_fail() {
                needs.negated_atom(atom).map_err(blame)?;
            }
        }
        Ok(needs)
    }

    fn undefined(&self, fault: Fault) -> Stop {
        let diagnostic = fault.explain(self.program());
        if (fault.site as usize) < self.system.description.program.sites.len() {
            let place = self.system.description.source().place(diagnostic.span);
            return Stop::Undefined(
                Span::default().error(format!("{}, at {place}", diagnostic.message)),
            );
        }
        Stop::Undefined(diagnostic)
    }

    /// The value of an expression of the same query.
    pub fn evaluate(&self, expr: &Expr, state: &[u64]) -> Result<i64, Stop> {
        Interpreter::new(self.program(), self.system.fields, state)
            .value(expr)
            .map_err(|fault| self.undefined(fault))
    }

    /// For a discrete predicate.
    pub fn holds(&self, state: &[u64]) -> Result<bool, Stop> {
        let Formula::Discrete(expr) = &*self.formula else {
            unreachable!("the predicate needs a zone")
        };
        Ok(self.evaluate(expr, state)? != 0)
    }

    /// False only if it is false for all clock values. `is_live` may tell that none of them is deadlocked.
    pub fn may_hold(&self, state: &[u64], is_live: &mut dyn FnMut() -> bool) -> bool {
        // `None` stands for a failure, which must not be hidden behind a later operand.
        fn possible(
            this: &Predicate,
            formula: &Formula,
            state: &[u64],
            is_live: &mut dyn FnMut() -> bool,
        ) -> Option<bool> {
            match formula {
                Formula::Discrete(expr) => this.evaluate(expr, state).ok().map(|value| value != 0),
                Formula::Clock(atom) => this.constraint(atom, state, 0).ok().map(|_| true),
                Formula::Deadlock => Some(!is_live()),
                Formula::NoDeadlock => Some(true),
                Formula::All(operands) => operands.iter().try_fold(true, |all, next| {
                    Some(all && possible(this, next, state, is_live)?)
                }),
                Formula::Any(operands) => operands.iter().try_fold(false, |any, next| {
                    Some(possible(this, next, state, is_live)? || any)
                }),
            }
        }
        possible(self, &self.formula, state, is_live).unwrap_or(true)
    }

    pub(super) fn constraint(
        &self,
        atom: &Atom,
        state: &[u64],
        scale: i128,
    ) -> Result<Constraint, Stop> {
        let mut interpreter = Interpreter::new(self.program(), self.system.fields, state);
        let mut evaluate = || {
            let (left, right) = (
                interpreter.address(&atom.left)?,
                interpreter.address(&atom.right)?,
            );
            let constant = scaled(
                interpreter.value(&atom.bound)?,
                scale / i128::from(atom.denominator),
            );
            Ok(Constraint::new(
                left,
                right,
                Bound::new(constant, atom.strict),
            ))
        };
        evaluate().map_err(|fault| self.undefined(fault))
    }

    /// Zones, perhaps overlapping, that together are the part of `zone` where this holds.
    /// It fails if this is undefined anywhere in the zone.
    pub fn restrict(
        &self,
        stepper: &mut Stepper,
        state: &[u64],
        zone: AnyZone,
        limits: &Limits,
    ) -> Result<Vec<AnyZone>, Stop> {
        let split = Splitter {
            predicate: self,
            stepper,
            state,
        }
        .split(zone, Extent::All, limits)?;
        split
            .undefined
            .map_or(Ok(split.parts), |reason| Err(Stop::Undefined(reason)))
    }

    /// The first of those zones, which may be far cheaper than all. It fails only if there is none, and
    /// this is undefined somewhere in the zone.
    pub fn first_part(
        &self,
        stepper: &mut Stepper,
        state: &[u64],
        zone: AnyZone,
        limits: &Limits,
    ) -> Result<Option<AnyZone>, Stop> {
        let split = Splitter {
            predicate: self,
            stepper,
            state,
        }
        .split(zone, Extent::First, limits)?;
        match (split.parts.into_iter().next(), split.undefined) {
            (None, Some(reason)) => Err(Stop::Undefined(reason)),
            (part, _) => Ok(part),
        }
    }
}
