//! The states from which a search begins.

use super::predicate::Predicate;
use crate::limits::{Limits, heap_bytes};
use crate::model::{System, scaled};
use crate::semantics::Stepper;
use crate::stop::Stop;
use std::sync::Arc;
use tagen_lang::diagnostic::Span;
use tagen_lang::id::LocationId;
use tagen_lang::ir::{Formula, Storage};
use tagen_lang::needs::{LARGEST_CONSTANT, Unbounded};
use tagen_zones::{Bound, Constraint, Zones};

/// A union of symbolic states. The invariants have not been applied to them.
#[derive(Clone, PartialEq)]
pub(crate) struct Start {
    /// The scale of the constraints, a multiple of the model's.
    pub scale: i64,
    parts: Vec<Part>,
}

/// A discrete state and a zone.
#[derive(Clone, PartialEq)]
struct Part {
    state: Vec<u64>,
    /// Initial states can be many, and share these. Each constant fits an `i64`.
    constraints: Arc<[Constraint]>,
}

/// Where a `go` starts: a location for each process, and a constraint on the clocks.
pub(crate) struct Region {
    pub locations: Vec<LocationId>,
    pub constraint: Predicate,
    pub span: Span,
}

/// A state with each variable at its initial value.
pub(crate) fn initial_values(system: &System) -> Vec<u64> {
    let mut state = vec![0; system.words];
    let cells = system.description.program.cells.iter().zip(system.fields);
    for (cell, field) in cells {
        if cell.storage != Storage::Scratch {
            field.write(&mut state, cell.initial);
        }
    }
    state
}

/// A state for each combination of initial locations.
fn initial_states(system: &System) -> Vec<Vec<u64>> {
    let mut states = vec![initial_values(system)];
    for process in &system.description.processes {
        let field = system.location_field(process);
        for state in std::mem::take(&mut states) {
            for location in process.location_ids() {
                if process.locations[location.index()].initial {
                    let mut placed = state.clone();
                    field.write(&mut placed, location.0.into());
                    states.push(placed);
                }
            }
        }
    }
    states
}

/// The constraints that hold each clock at its initial value.
fn initial_clocks(system: &System) -> Vec<Constraint> {
    let mut constraints = Vec::new();
    for (clock, &value) in system.description.clock_starts.iter().enumerate().skip(1) {
        let value = i128::from(value);
        constraints.push(Constraint::new(clock, 0, Bound::at_most(value)));
        // Every zone has the lower bound zero already.
        if value > 0 {
            constraints.push(Constraint::new(0, clock, Bound::at_most(-value)));
        }
    }
    constraints
}

fn is_too_large(constraint: &Constraint) -> bool {
    constraint.bound.finite_constant().abs() > LARGEST_CONSTANT.into()
}

/// The same constraint in units that are `factor` times smaller.
fn rescaled(constraint: &Constraint, factor: i128) -> Constraint {
    let constant = i64::try_from(constraint.bound.finite_constant())
        .expect("a start has no constant beyond the largest");
    Constraint {
        bound: Bound::new(scaled(constant, factor), constraint.bound.is_strict()),
        ..*constraint
    }
}

impl Region {
    /// Its locations, with the variables at their initial values.
    fn state(&self, system: &System) -> Vec<u64> {
        let processes = &system.description.processes;
        debug_assert_eq!(self.locations.len(), processes.len());
        let mut state = initial_values(system);
        for (process, location) in processes.iter().zip(&self.locations) {
            let field = system.location_field(process);
            field.write(&mut state, location.0.into());
        }
        state
    }
}

impl Start {
    /// Each combination of initial locations, with all clocks at their initial values.
    pub fn initial(system: &System) -> Self {
        let constraints: Arc<[_]> = initial_clocks(system).into();
        let part = |state| Part {
            state,
            constraints: constraints.clone(),
        };
        Self {
            scale: system.description.scale,
            parts: initial_states(system).into_iter().map(part).collect(),
        }
    }

    /// Every state of `region`, with the variables at their initial values.
    pub fn of(system: &Arc<System>, region: &Region, limits: &Limits) -> Result<Self, Stop> {
        let description = &system.description;
        let predicate = &region.constraint;
        let too_large = |reason: Unbounded| Stop::BadQuery(reason.explain(region.span));
        let state = region.state(system);
        let scale = predicate.scale(description.scale).map_err(too_large)?;
        if *predicate.formula == Formula::TRUE {
            let constraints = [].into();
            let parts = vec![Part { state, constraints }];
            return Ok(Self { scale, parts });
        }
        if predicate.tests_deadlock() {
            let message = "`deadlock` cannot describe the start of a run";
            return Err(Stop::BadQuery(region.span.error(message)));
        }
        let universe = Zones::DBM
            .zone(description.clocks.len(), &[])
            .expect("there is a valuation");
        let mut stepper = Stepper::new(system.clone(), scale.into());
        let zones = match predicate.restrict(&mut stepper, &state, universe, limits) {
            // No run has led here, so the fault is the query's.
            Err(Stop::Undefined(diagnostic)) => return Err(Stop::BadQuery(diagnostic)),
            outcome => outcome?,
        };
        let mut parts = Vec::new();
        let mut bytes = 0;
        for zone in zones {
            let constraints = zone.constraints();
            if constraints.iter().any(is_too_large) {
                return Err(too_large(Unbounded::Overflow));
            }
            bytes += heap_bytes(&constraints) + heap_bytes(&state);
            limits.check_list(bytes)?;
            parts.push(Part {
                state: state.clone(),
                constraints: constraints.into(),
            });
        }
        Ok(Self { scale, parts })
    }

    /// The same states, in which one more clock is zero.
    pub fn with_zero(&self, clock: usize) -> Self {
        let is_zero = [Constraint::new(clock, 0, Bound::ZERO)];
        let part = |part: &Part| Part {
            state: part.state.clone(),
            constraints: [&part.constraints[..], &is_zero].concat().into(),
        };
        Self {
            scale: self.scale,
            parts: self.parts.iter().map(part).collect(),
        }
    }

    /// Each discrete state with its zone, in units of `1 / scale`.
    pub fn zones(&self, scale: i128) -> impl Iterator<Item = (Vec<u64>, Vec<Constraint>)> {
        debug_assert_eq!(scale % i128::from(self.scale), 0, "constants stay whole");
        let factor = scale / i128::from(self.scale);
        self.parts.iter().map(move |part| {
            let constraints = part.constraints.iter().map(|own| rescaled(own, factor));
            (part.state.clone(), constraints.collect())
        })
    }
}
