//! What the front ends share: adding to a network within the limits, and gathering mistakes.

use super::{Edge, Guard, Network};
use crate::error::Diagnostics;
use tagen_lang::arithmetic::Range;
use tagen_lang::ast::Name;
use tagen_lang::description::{Channel, Description, Location, Process, Transition};
use tagen_lang::diagnostic::{Diagnostic, Result, Span};
use tagen_lang::id::{CellId, LocationId, ProcessId};
use tagen_lang::ir::Storage;
use tagen_lang::lexer::Dialect;
use tagen_lang::lower::Lowerer;
use tagen_lang::symbols::{Home, Place, Type};

pub mod limits {
    pub const FILE_BYTES: usize = 32 << 20;
    pub const CLOCKS: usize = 1000;
    pub const CHANNELS: usize = 100_000;
    pub const PROCESSES: usize = 10_000;
    pub const LOCATIONS: usize = 100_000;
    pub const TRANSITIONS: usize = 100_000;
    pub const INITIAL_STATES: usize = 100_000;
    /// Combinations of one edge's `select`.
    pub const CHOICES: u64 = 1_000_000;
    /// Reading stops after this many mistakes.
    pub const MISTAKES: usize = 20;
}

pub struct Builder {
    pub lowerer: Lowerer<'static>,
    pub network: Network,
    errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    locations: usize,
    /// Whether a limit was passed, after which nothing more is worth reading.
    overfull: bool,
}

impl Builder {
    pub fn new(dialect: Dialect) -> Self {
        let description = Description {
            scale: 1,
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
            locations: 0,
            overfull: false,
        }
    }

    /// Notes a mistake, once however many instances of a template have it, so that reading can go on.
    pub fn report<T>(&mut self, outcome: Result<T>) -> Option<T> {
        let known = |error: &Diagnostic, errors: &[Diagnostic]| {
            errors.iter().any(|known| known.span == error.span)
        };
        outcome
            .map_err(|error| {
                self.errors
                    .extend((!self.is_hopeless() && !known(&error, &self.errors)).then_some(error))
            })
            .ok()
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    pub fn is_hopeless(&self) -> bool {
        self.errors.len() >= limits::MISTAKES
            || self.has_errors() && (self.overfull || self.lowerer.exhausted())
    }

    /// Fails if the model would have `count` of something, which is more than `most`.
    pub fn limit(&mut self, count: usize, most: usize, what: &str, span: Span) -> Result<()> {
        if count <= most {
            return Ok(());
        }
        let error = span.error(format!("the model has more than {most} {what}, the limit"));
        self.report::<()>(Err(error.clone()));
        self.overfull = true;
        Err(error)
    }

    /// Declares a clock, a channel, or an array of either.
    pub fn clocks_or_channels(&mut self, name: &str, ty: Type, span: Span) -> Result<Place> {
        let (description, clocks) = (&self.network.description, *ty.element() == Type::Clock);
        let base = if clocks {
            description.clocks.len()
        } else {
            description.channels.len()
        };
        let end = base.saturating_add(ty.size() as usize);
        if clocks {
            self.limit(end - 1, limits::CLOCKS, "clocks", span)
        } else {
            self.limit(end, limits::CHANNELS, "channels", span)
        }?;
        let (description, names) = (
            &mut self.network.description,
            ty.leaves(name).into_iter().map(|(name, _)| name),
        );
        if clocks {
            description.clocks.extend(names);
            description.clock_starts.resize(description.clocks.len(), 0);
        } else {
            let priority = description.default_priority;
            description
                .channels
                .extend(names.map(|name| Channel { name, priority }));
        }
        Ok(Place::new(ty, Home::State, base as u32))
    }

    pub fn process(&mut self, name: &Name) -> Result<ProcessId> {
        let count = self.network.description.processes.len();
        self.limit(count + 1, limits::PROCESSES, "processes", name.span)?;
        let cell = self
            .lowerer
            .allocate(
                &name.text,
                Type::Int(Range::only(0)),
                Storage::Location,
                name.span,
            )?
            .at
            .base;
        self.network.description.processes.push(Process {
            name: name.text.clone(),
            cell: CellId(cell),
            ..Process::default()
        });
        self.network.invariants.push(Vec::new());
        Ok(ProcessId(count as u32))
    }

    pub fn location(&mut self, process: ProcessId, location: Location) -> Result<LocationId> {
        self.locations += 1;
        self.limit(
            self.locations,
            limits::LOCATIONS,
            "locations",
            location.span,
        )?;
        self.network.invariants[process.index()].push(Guard::default());
        let process = &mut self.network.description.processes[process.index()];
        let cell = &mut self.lowerer.program.to_mut().cells[process.cell.index()];
        cell.range = Range::new(0, process.locations.len() as i64);
        cell.reached = cell.range;
        process.locations.push(location);
        Ok(LocationId(process.locations.len() as u32 - 1))
    }

    pub fn location_mut(&mut self, process: ProcessId, location: LocationId) -> &mut Location {
        &mut self.network.description.processes[process.index()].locations[location.index()]
    }

    pub fn edge(&mut self, transition: Transition, edge: Edge) -> Result<()> {
        self.limit(
            self.network.edges.len() + 1,
            limits::TRANSITIONS,
            "transitions",
            transition.span,
        )?;
        self.network.description.transitions.push(transition);
        self.network.edges.push(edge);
        Ok(())
    }

    /// The network and the warnings, or all the mistakes in the order of the text.
    pub fn finish(mut self) -> std::result::Result<(Network, Vec<Diagnostic>), Diagnostics> {
        let mut initial_states = 1_usize;
        for at in 0..self.network.description.processes.len() {
            let locations = &self.network.description.processes[at].locations;
            initial_states = initial_states.saturating_mul(
                locations
                    .iter()
                    .filter(|location| location.initial)
                    .count()
                    .max(1),
            );
            let span = locations
                .first()
                .map_or(Span::default(), |location| location.span);
            let _ = self.limit(
                initial_states,
                limits::INITIAL_STATES,
                "initial states",
                span,
            );
        }
        if self.has_errors() {
            self.errors.sort_by_key(|error| error.span);
            return Err(self.errors);
        }
        self.warnings.extend(self.lowerer.warnings.into_values());
        self.network.description.symbols = self.lowerer.scopes.swap_remove(0);
        self.network.description.program = self.lowerer.program.into_owned();
        Ok((self.network, self.warnings))
    }
}
