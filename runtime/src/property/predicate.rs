//! A condition on states, and the parts of a zone where it holds.

use super::filter::Filter;
use super::places::Context;
use super::split::Splitter;
use crate::limits::Limits;
use crate::model::{System, scaled};
use crate::semantics::{Extent, Stepper};
use crate::stop::Stop;
use std::iter::zip;
use std::sync::{Arc, OnceLock};
use tagen_lang::arithmetic::lcm;
use tagen_lang::diagnostic::Span;
use tagen_lang::eval::Interpreter;
use tagen_lang::fault::Fault;
use tagen_lang::id::LocationId;
use tagen_lang::ir::{Address, Atom, Expr, Formula, Node, Program};
use tagen_lang::local_bounds::{bounds_of, owners};
use tagen_lang::needs::{Needs, Unbounded};
use tagen_zones::{AnyZone, Bound, Constraint};

/// A formula, together with the program in which its expressions are evaluated.
#[derive(Clone)]
pub(crate) struct Predicate {
    system: Arc<System>,
    /// The model's program with the query's additions, if it made any.
    extended: Option<Arc<Program>>,
    pub formula: Arc<Formula>,
    can_fail: OnceLock<bool>,
}

impl Predicate {
    pub fn new(system: Arc<System>, extended: Option<Arc<Program>>, formula: Formula) -> Self {
        Self {
            system,
            extended,
            formula: formula.into(),
            can_fail: OnceLock::new(),
        }
    }

    /// Another formula of the same query.
    pub fn with_formula(&self, formula: Formula) -> Self {
        Self::new(self.system.clone(), self.extended.clone(), formula)
    }

    /// Each process is in its location and, where that is so, this holds.
    pub fn at(&self, locations: &[LocationId]) -> Self {
        let processes = &self.system.description.processes;
        debug_assert_eq!(locations.len(), processes.len());
        let tests = zip(processes, locations).map(|(process, &at)| process.is_at(at));
        let placed = Formula::Discrete(Expr::all(tests));
        self.with_formula(Formula::all([placed, (*self.formula).clone()]))
    }

    /// This and, where it holds, `last`.
    pub fn and(&self, last: Formula) -> Self {
        self.with_formula(Formula::all([(*self.formula).clone(), last]))
    }

    pub fn system(&self) -> &System {
        &self.system
    }

    pub fn program(&self) -> &Program {
        match &self.extended {
            Some(program) => program,
            None => &self.system.description.program,
        }
    }

    pub fn tests_deadlock(&self) -> bool {
        let leaves = self.formula.leaves();
        leaves
            .iter()
            .any(|leaf| matches!(leaf, Formula::Deadlock | Formula::NoDeadlock))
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
        let any_leaf_fails = || self.formula.leaves().into_iter().any(leaf_fails);
        *self.can_fail.get_or_init(any_leaf_fails)
    }

    /// Passes every discrete state where this may hold, or fail.
    pub fn filter(&self) -> Filter {
        if self.can_fail() {
            Filter::ALL
        } else {
            Filter::new(&self.formula, self.program(), &self.system)
        }
    }

    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        let leaves = self.formula.leaves();
        leaves.into_iter().filter_map(|leaf| match leaf {
            Formula::Clock(atom) => Some(atom),
            _ => None,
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
        // Separate lower and upper bounds do not preserve deadlocks.
        needs.symmetric |= self.tests_deadlock();
        let description = &self.system.description;
        let owners = needs.local.is_some().then(|| owners(description));
        // A test that can lead to a failure matters wherever it is evaluated.
        let owners = owners.filter(|_| !self.can_fail());
        Context::default().each_atom(&self.formula, &mut |atom, context| {
            if let (Some(local), Some(owners)) = (&mut needs.local, &owners)
                && let Some(bounds) = bounds_of(atom, description.scale)
                && let Some(owner) = owners[bounds.clock.index()]
                && let process = &description.processes[owner.index()]
                && let Some(values) = context.values(process.cell)
            {
                let is_named = |location: &LocationId| values.contains(&location.0.into());
                for location in process.location_ids().filter(is_named) {
                    local.raise(owner, location, bounds);
                }
                return Ok(());
            }
            let blame = |reason: Unbounded| Stop::BadQuery(reason.explain(atom.span));
            needs.atom(atom, atom.range).map_err(blame)?;
            // Whether a later operand is evaluated depends on this one being false. With both sides
            // kept, a widened zone is undefined only where the reachable valuation that simulates
            // it is.
            if self.can_fail() {
                needs.negated_atom(atom).map_err(blame)?;
            }
            Ok::<(), Stop>(())
        })?;
        Ok(needs)
    }

    fn undefined(&self, fault: Fault) -> Stop {
        let description = &self.system.description;
        let diagnostic = fault.explain(self.program());
        let is_in_model = (fault.site as usize) < description.program.sites.len();
        if !is_in_model {
            return Stop::Undefined(diagnostic);
        }
        // The diagnostic will be shown against the query's text, so its place goes into words.
        let place = description.source().place(diagnostic.span);
        let message = format!("{}, at {place}", diagnostic.message);
        Stop::Undefined(Span::default().error(message))
    }

    /// The value of an expression of the same query.
    pub fn evaluate(&self, expr: &Expr, state: &[u64]) -> Result<i64, Stop> {
        Interpreter::new(self.program(), self.system.fields, state)
            .value(expr)
            .map_err(|fault| self.undefined(fault))
    }

    /// The clock that an address of the same query picks.
    pub fn clock(&self, address: &Address, state: &[u64]) -> Result<usize, Stop> {
        Interpreter::new(self.program(), self.system.fields, state)
            .address(address)
            .map_err(|fault| self.undefined(fault))
    }

    /// For a discrete predicate.
    pub fn holds(&self, state: &[u64]) -> Result<bool, Stop> {
        let Formula::Discrete(expr) = &*self.formula else {
            unreachable!("the predicate needs a zone")
        };
        Ok(self.evaluate(expr, state)? != 0)
    }

    /// False only if it is false for all clock values. `is_live` may tell that none of them is
    /// deadlocked.
    pub fn may_hold(&self, state: &[u64], is_live: &mut dyn FnMut() -> bool) -> bool {
        // A failure is for the caller to find on the zone, where it may turn out not to happen.
        self.is_possible(&self.formula, state, is_live)
            .unwrap_or(true)
    }

    /// Whether `formula` may hold for some clock values. It fails if an operand that may be needed
    /// fails.
    fn is_possible(
        &self,
        formula: &Formula,
        state: &[u64],
        is_live: &mut dyn FnMut() -> bool,
    ) -> Result<bool, Stop> {
        match formula {
            Formula::Discrete(expr) => Ok(self.evaluate(expr, state)? != 0),
            Formula::Clock(atom) => {
                // Only a failure matters, so any scale will do.
                self.constraint(atom, state, atom.denominator.into())?;
                Ok(true)
            }
            Formula::Deadlock => Ok(!is_live()),
            Formula::NoDeadlock => Ok(true),
            Formula::All(operands) => {
                for operand in operands {
                    if !self.is_possible(operand, state, is_live)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            Formula::Any(operands) => {
                // An operand that may hold may also be false, so those after it can still fail.
                let mut possible = false;
                for operand in operands {
                    possible |= self.is_possible(operand, state, is_live)?;
                }
                Ok(possible)
            }
        }
    }

    /// What `atom` asks of the clocks in `state`, in units of `1 / scale`.
    pub fn constraint(&self, atom: &Atom, state: &[u64], scale: i128) -> Result<Constraint, Stop> {
        let denominator = i128::from(atom.denominator);
        debug_assert_eq!(scale % denominator, 0, "constants stay whole");
        // A search for cycles asks this for each successor, and the usual atom is all constants.
        if let (None, None, Expr::Int(constant), 1) = (
            &atom.left.offset,
            &atom.right.offset,
            &atom.bound,
            denominator,
        ) {
            let bound = Bound::new(scaled(*constant, scale), atom.strict);
            let left = atom.left.base as usize;
            let right = atom.right.base as usize;
            return Ok(Constraint::new(left, right, bound));
        }
        let undefined = |fault| self.undefined(fault);
        let mut interpreter = Interpreter::new(self.program(), self.system.fields, state);
        let left = interpreter.address(&atom.left).map_err(undefined)?;
        let right = interpreter.address(&atom.right).map_err(undefined)?;
        let numerator = interpreter.value(&atom.bound).map_err(undefined)?;
        let bound = Bound::new(scaled(numerator, scale / denominator), atom.strict);
        Ok(Constraint::new(left, right, bound))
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
        let split = Splitter::new(self, stepper, state).split(zone, Extent::All, limits)?;
        match split.undefined {
            Some(reason) => Err(Stop::Undefined(reason)),
            None => Ok(split.parts),
        }
    }

    /// The same zones, whether or not this is undefined in the rest.
    pub fn defined_parts(
        &self,
        stepper: &mut Stepper,
        state: &[u64],
        zone: AnyZone,
        limits: &Limits,
    ) -> Result<Vec<AnyZone>, Stop> {
        let split = Splitter::new(self, stepper, state).split(zone, Extent::All, limits)?;
        Ok(split.parts)
    }

    /// The first of those zones, which may be far cheaper than all. It fails only if there is none,
    /// and this is undefined somewhere in the zone.
    pub fn first_part(
        &self,
        stepper: &mut Stepper,
        state: &[u64],
        zone: AnyZone,
        limits: &Limits,
    ) -> Result<Option<AnyZone>, Stop> {
        let split = Splitter::new(self, stepper, state).split(zone, Extent::First, limits)?;
        let first = split.parts.into_iter().next();
        match split.undefined {
            Some(reason) if first.is_none() => Err(Stop::Undefined(reason)),
            _ => Ok(first),
        }
    }
}
