//! What the front ends share: adding to a network within the limits, and gathering mistakes.

use super::{Edge, Guard, Network, limits};
use crate::error::Diagnostics;
use tagen_lang::arithmetic::Range;
use tagen_lang::ast::Name;
use tagen_lang::description::{Channel, Description, Location, Process, Transition};
use tagen_lang::diagnostic::{Diagnostic, Result, Span};
use tagen_lang::id::{CellId, LocationId, ProcessId};
use tagen_lang::ir::Storage;
use tagen_lang::lexer::Dialect;
use tagen_lang::lower::Lowerer;
use tagen_lang::symbols::{Home, Place, Symbols, Type};

/// A network in the making, with the mistakes that have been found on the way.
pub struct Builder {
    /// It holds the cells, the functions and the global names until [`Self::finish`].
    pub lowerer: Lowerer<'static>,
    pub network: Network,
    errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    /// Of all processes together.
    location_count: usize,
    /// Whether a limit was passed, after which nothing more is worth reading.
    over_limit: bool,
}

impl Builder {
    pub fn new(dialect: Dialect) -> Self {
        let description = Description {
            scale: 1,
            // Clock 0 is the reference clock.
            clocks: vec!["0".into()],
            clock_starts: vec![0],
            ..Description::default()
        };
        Self {
            lowerer: Lowerer::for_model(dialect),
            network: Network {
                description,
                invariants: Vec::new(),
                edges: Vec::new(),
                syncs: Vec::new(),
            },
            errors: Vec::new(),
            warnings: Vec::new(),
            location_count: 0,
            over_limit: false,
        }
    }

    /// Notes a mistake, so that reading can go on. One place has one mistake, however many
    /// instances of a template repeat it.
    pub fn mistake(&mut self, error: Diagnostic) {
        let is_known = self.errors.iter().any(|known| known.span == error.span);
        if !is_known && !self.is_hopeless() {
            self.errors.push(error);
        }
    }

    /// The value, or nothing once the mistake is noted.
    pub fn report<T>(&mut self, outcome: Result<T>) -> Option<T> {
        match outcome {
            Ok(value) => Some(value),
            Err(error) => {
                self.mistake(error);
                None
            }
        }
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// Whether reading should stop, since no further mistake would be noted.
    pub fn is_hopeless(&self) -> bool {
        let too_large = self.over_limit || self.lowerer.exhausted();
        self.errors.len() >= limits::MISTAKES || (self.has_errors() && too_large)
    }

    /// Fails if the model would have `count` of something, which is more than `most`.
    pub fn limit(&mut self, count: usize, most: usize, what: &str, span: Span) -> Result<()> {
        if count <= most {
            return Ok(());
        }
        let error = span.error(format!("the model has more than {most} {what}, the limit"));
        // It is noted here, since no mistake is once `over_limit` is set.
        self.mistake(error.clone());
        self.over_limit = true;
        Err(error)
    }

    /// Runs `body` in a new innermost scope.
    pub fn scoped<T>(&mut self, body: impl FnOnce(&mut Self) -> T) -> T {
        self.lowerer.scopes.push(Symbols::new());
        let result = body(self);
        self.lowerer.scopes.pop();
        result
    }

    /// Adds a clock or an array of clocks, which start at zero.
    pub fn clocks(&mut self, name: &str, ty: Type, span: Span) -> Result<Place> {
        debug_assert!(*ty.element() == Type::Clock);
        let first = self.network.description.clocks.len();
        let end = first.saturating_add(ty.size() as usize);
        // The reference clock does not count.
        self.limit(end - 1, limits::CLOCKS, "clocks", span)?;
        let description = &mut self.network.description;
        for (name, _) in ty.leaves(name) {
            description.clocks.push(name);
            description.clock_starts.push(0);
        }
        Ok(Place::new(ty, Home::State, first as u32))
    }

    /// Adds a channel or an array of channels, with the default priority.
    pub fn channels(&mut self, name: &str, ty: Type, span: Span) -> Result<Place> {
        debug_assert!(matches!(ty.element(), Type::Channel { .. }));
        let first = self.network.description.channels.len();
        let end = first.saturating_add(ty.size() as usize);
        self.limit(end, limits::CHANNELS, "channels", span)?;
        let description = &mut self.network.description;
        let priority = description.default_priority;
        for (name, _) in ty.leaves(name) {
            description.channels.push(Channel { name, priority });
        }
        Ok(Place::new(ty, Home::State, first as u32))
    }

    /// Adds a process without locations, and the cell that says where it is.
    pub fn process(&mut self, name: &Name) -> Result<ProcessId> {
        let index = self.network.description.processes.len();
        self.limit(index + 1, limits::PROCESSES, "processes", name.span)?;
        let ty = Type::Int(Range::only(0));
        let place = self
            .lowerer
            .allocate(&name.text, ty, Storage::Location, name.span)?;
        self.network.description.processes.push(Process {
            name: name.text.clone(),
            cell: CellId(place.at.base),
            ..Process::default()
        });
        self.network.invariants.push(Vec::new());
        Ok(ProcessId(index as u32))
    }

    /// Adds a location without an invariant, and widens the process's cell to hold it.
    pub fn location(&mut self, process: ProcessId, location: Location) -> Result<LocationId> {
        self.location_count += 1;
        let count = self.location_count;
        self.limit(count, limits::LOCATIONS, "locations", location.span)?;
        self.network.invariants[process.index()].push(Guard::default());
        let process = &mut self.network.description.processes[process.index()];
        let index = process.locations.len();
        process.locations.push(location);
        let cell = &mut self.lowerer.program.to_mut().cells[process.cell.index()];
        cell.range = Range::new(0, index as i64);
        cell.reached = cell.range;
        Ok(LocationId(index as u32))
    }

    pub fn location_mut(&mut self, process: ProcessId, location: LocationId) -> &mut Location {
        &mut self.network.description.processes[process.index()].locations[location.index()]
    }

    pub fn set_invariant(&mut self, process: ProcessId, location: LocationId, invariant: Guard) {
        self.network.invariants[process.index()][location.index()] = invariant;
    }

    pub fn edge(&mut self, transition: Transition, edge: Edge) -> Result<()> {
        let count = self.network.edges.len() + 1;
        self.limit(count, limits::TRANSITIONS, "transitions", transition.span)?;
        self.network.description.transitions.push(transition);
        self.network.edges.push(edge);
        Ok(())
    }

    /// Blames the first process with which there are too many.
    fn limit_initial_states(&mut self) -> Result<()> {
        let mut count = 1_usize;
        for index in 0..self.network.description.processes.len() {
            let locations = &self.network.description.processes[index].locations;
            let Some(first) = locations.first() else {
                continue;
            };
            let initial = locations.iter().filter(|location| location.initial).count();
            count = count.saturating_mul(initial.max(1));
            self.limit(count, limits::INITIAL_STATES, "initial states", first.span)?;
        }
        Ok(())
    }

    /// The network and the warnings, or all the mistakes in the order of the text.
    pub fn finish(mut self) -> std::result::Result<(Network, Vec<Diagnostic>), Diagnostics> {
        let outcome = self.limit_initial_states();
        self.report(outcome);
        if self.has_errors() {
            self.errors.sort_by_key(|error| error.span);
            return Err(self.errors);
        }
        let description = &mut self.network.description;
        debug_assert_eq!(description.transitions.len(), self.network.edges.len());
        debug_assert_eq!(description.processes.len(), self.network.invariants.len());
        debug_assert_eq!(
            self.lowerer.scopes.len(),
            1,
            "only the global scope is open"
        );
        description.symbols = self.lowerer.scopes.swap_remove(0);
        description.program = self.lowerer.program.into_owned();
        self.warnings.extend(self.lowerer.warnings.into_values());
        Ok((self.network, self.warnings))
    }
}
