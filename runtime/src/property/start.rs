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

#[derive(Clone, PartialEq)]
pub(crate) struct Start {
    /// The scale of the constraints, a multiple of the model's.
    pub scale: i64,
    /// Initial states can be many, and share their constraints.
    zones: Vec<(Vec<u64>, Arc<[Constraint]>)>,
}

/// Where a `go` starts: a location for each process, and a constraint on the clocks.
pub(crate) struct Region {
    pub locations: Vec<LocationId>,
    pub constraint: Predicate,
    pub span: Span,
}

/// A state with each variable at its initial value.
fn initial_values(system: &System) -> Vec<u64> {
    let mut state = vec![0; system.words];
    let cells = system.description.program.cells.iter().zip(system.fields);
    cells
        .filter(|(cell, _)| cell.storage != Storage::Scratch)
        .for_each(|(cell, field)| field.write(&mut state, cell.initial));
    state
}

impl Start {
    /// Each combination of initial locations, with all clocks at their initial values.
    pub fn initial(system: &System) -> Self {
        let mut states = vec![initial_values(system)];
        for process in &system.description.processes {
            let field = system.location_field(process);
            let initial = || {
                process
                    .location_ids()
                    .filter(|at| process.locations[at.index()].initial)
            };
            let place = |mut state: Vec<u64>, at: LocationId| {
                field.write(&mut state, at.0.into());
                state
            };
            states = states
                .iter()
                .flat_map(|state| initial().map(|at| place(state.clone(), at)))
                .collect();
        }
        let mut values = Vec::new();
        for (clock, &start) in system.description.clock_starts.iter().enumerate().skip(1) {
            values.push(Constraint::new(clock, 0, Bound::new(start.into(), false)));
            if start > 0 {
                values.push(Constraint::new(
                    0,
                    clock,
                    Bound::new((-start).into(), false),
                ));
            }
        }
        let values: Arc<[_]> = values.into();
        Self {
            scale: system.description.scale,
            zones: states
                .into_iter()
                .map(|state| (state, values.clone()))
                .collect(),
        }
    }

    /// Every state of `region`, with the variables at their initial values.
    pub fn of(system: &Arc<System>, region: &Region, limits: &Limits) -> Result<Self, Stop> {
        let Region {
            locations,
            constraint,
            span,
        } = region;
        let too_large = |reason: Unbounded| Stop::BadQuery(reason.explain(*span));
        let mut state = initial_values(system);
        for (process, at) in system.description.processes.iter().zip(locations) {
            system
                .location_field(process)
                .write(&mut state, at.0.into());
        }
        let scale = constraint
            .scale(system.description.scale)
            .map_err(too_large)?;
        if *constraint.formula == Formula::TRUE {
            return Ok(Self {
                scale,
                zones: vec![(state, [].into())],
            });
        }
        if constraint
            .formula
            .leaves()
            .iter()
            .any(|leaf| matches!(leaf, Formula::Deadlock | Formula::NoDeadlock))
        {
            return Err(Stop::BadQuery(
                span.error("`deadlock` cannot describe the start of a run"),
            ));
        }
        let universe = Zones::DBM
            .zone(system.description.clocks.len(), &[])
            .expect("there is a valuation");
        let mut stepper = Stepper::new(system.clone(), scale.into());
        let parts = match constraint.restrict(&mut stepper, &state, universe, limits) {
            Err(Stop::Undefined(diagnostic)) => return Err(Stop::BadQuery(diagnostic)),
            outcome => outcome?,
        };
        let mut zones = Vec::new();
        let mut bytes = 0;
        for part in parts {
            let constraints = part.constraints();
            if constraints
                .iter()
                .any(|atom| atom.bound.finite_constant().abs() > LARGEST_CONSTANT.into())
            {
                return Err(too_large(Unbounded::Overflow));
            }
            bytes += heap_bytes(&constraints) + heap_bytes(&state);
            limits.check_list(bytes)?;
            zones.push((state.clone(), constraints.into()));
        }
        Ok(Self { scale, zones })
    }

    /// The zones in units of `1 / scale`, a multiple of this start's own scale.
    pub fn zones(&self, scale: i128) -> impl Iterator<Item = (Vec<u64>, Vec<Constraint>)> {
        let factor = scale / i128::from(self.scale);
        let in_units = move |atom: &Constraint| {
            let constant = scaled(atom.bound.finite_constant() as i64, factor);
            Constraint {
                bound: Bound::new(constant, atom.bound.is_strict()),
                ..*atom
            }
        };
        self.zones.iter().map(move |(state, constraints)| {
            (state.clone(), constraints.iter().map(in_units).collect())
        })
    }
}
