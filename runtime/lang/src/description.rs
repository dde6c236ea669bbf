//! What a checker knows about its model beside the code: names, places in the source, and clock
//! bounds.

use crate::arithmetic::{Operator, Range};
use crate::class::Class;
use crate::diagnostic::{Source, Span};
use crate::id::{CellId, ClockId, LocationId, ProcessId, TransitionId};
use crate::ir::{Address, Cell, Expr, Program, Storage};
use crate::lifetime::Lifetime;
use crate::sketch::Sketch;
use crate::symbols::Symbols;
use nanoserde::{DeJson, SerJson};
use std::collections::BTreeSet;

/// In place of a clock's L or U: it is compared with no constant from that side.
pub const NO_BOUND: i64 = -1;

#[derive(Clone, Debug, Default, SerJson, DeJson)]
pub struct Description {
    pub name: String,
    /// The model's file name, without its folder.
    pub file: String,
    #[nserde(skip)]
    pub source: String,
    /// Constants count in units of `1 / scale`.
    pub scale: i64,
    /// Whether `/` beside a clock gives a fraction in a query.
    pub exact_division: bool,
    /// Whether some step may be illegal.
    pub can_fail: bool,
    /// Whether the locations' ceilings are all that their invariants say.
    pub has_only_ceilings: bool,
    /// The names, from that of clock 0, which is always zero.
    pub clocks: Vec<String>,
    /// The value at which each clock starts.
    pub clock_starts: Vec<i64>,
    /// The clocks that an invariant may stop, in order.
    pub stopwatches: Vec<ClockId>,
    pub channels: Vec<Channel>,
    /// The priority of a step without a channel.
    pub default_priority: u32,
    pub processes: Vec<Process>,
    pub transitions: Vec<Transition>,
    pub timing: Timing,
    pub symbols: Symbols,
    pub program: Program,
    /// The queries stored in the model's file.
    pub queries: Vec<StoredQuery>,
    /// The processes that are proved to be interchangeable.
    pub classes: Vec<Class>,
    pub near_misses: Vec<NearMiss>,
    /// Those of the variables that the model does not need everywhere, in the order of the cells.
    pub lifetimes: Vec<Lifetime>,
    /// The `meta` variables whose values reach nothing in the model but each other, in order.
    pub idle_meta: Vec<CellId>,
    pub teams: Teams,
    /// Those of some transitions, in order.
    pub gates: Vec<Gate>,
    /// The transitions on a channel at whose other end nobody is, in order.
    pub unpartnered: Vec<Unpartnered>,
    /// Those of the templates that were drawn.
    pub sketches: Vec<Sketch>,
}

#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Unpartnered {
    pub transition: TransitionId,
    /// What is missing, in words.
    pub cause: String,
}

/// A part of a transition's guard, by which a hunt can tell how far that is from being enabled.
#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Gate {
    pub transition: TransitionId,
    pub condition: Expr,
    pub waits: Vec<Wait>,
}

/// `-clock <= bound`, or `<`.
#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Wait {
    pub clock: ClockId,
    pub bound: Expr,
}

/// The sets of processes that may each keep their own time, by number. Both lists are empty unless
/// there are several.
#[derive(Clone, Debug, Default, SerJson, DeJson)]
pub struct Teams {
    pub of_process: Vec<u32>,
    /// The zero clock counts as one of the first team.
    pub of_clock: Vec<u32>,
}

impl Teams {
    pub fn count(&self) -> usize {
        let last = self.of_process.iter().max();
        last.map_or(0, |&last| last as usize + 1)
    }
}

/// A way to visit fewer states.
#[derive(Clone, Copy, Debug, PartialEq, SerJson, DeJson)]
pub enum Reduction {
    Symmetry,
    Data,
    LocalTime,
}

/// A line that keeps a reduction from applying, where it nearly does.
#[derive(Clone, Debug, SerJson, DeJson)]
pub struct NearMiss {
    pub reduction: Reduction,
    pub span: Span,
    pub reason: String,
}

impl Description {
    pub fn source(&self) -> Source<'_> {
        Source::new(&self.file, &self.source)
    }

    pub fn has_stopwatches(&self) -> bool {
        !self.stopwatches.is_empty()
    }

    pub fn has_priorities(&self) -> bool {
        let is_ranked = |channel: &Channel| channel.priority != self.default_priority;
        self.channels.iter().any(is_ranked)
            || self.processes.iter().any(|process| process.priority != 0)
    }

    /// The declared names that a lexer would otherwise take apart.
    pub fn compound_names(&self) -> BTreeSet<String> {
        let mut names: Vec<&String> = self.symbols.keys().collect();
        for process in &self.processes {
            // An instance such as `P(-1)` is read as a call.
            if !process.name.contains('(') {
                names.push(&process.name);
            }
            names.extend(process.symbols.keys());
            names.extend(process.locations.iter().map(|location| &location.name));
        }
        names.extend(self.transitions.iter().map(|transition| &transition.label));
        names.retain(|name| name.contains(['-', '.', '$', '#']));
        names.into_iter().cloned().collect()
    }

    /// The cells that are variables, with their numbers.
    pub fn variables(&self) -> impl Iterator<Item = (CellId, &Cell)> {
        (0..)
            .map(CellId)
            .zip(&self.program.cells)
            .filter(|(_, cell)| matches!(cell.storage, Storage::Variable | Storage::Meta))
    }

    pub fn transition(&self, id: TransitionId) -> &Transition {
        &self.transitions[id.index()]
    }

    /// `source -> target`
    pub fn arrow(&self, transition: &Transition) -> String {
        let process = &self.processes[transition.process.index()];
        let name = |location: LocationId| &process.locations[location.index()].name;
        format!("{} -> {}", name(transition.source), name(transition.target))
    }

    /// `Process: source -> target`
    pub fn route(&self, transition: &Transition) -> String {
        let process = &self.processes[transition.process.index()];
        format!("{}: {}", process.name, self.arrow(transition))
    }
}

#[derive(Clone, Debug, SerJson, DeJson)]
pub struct StoredQuery {
    pub text: String,
    pub line: u32,
    /// What its author says of it.
    pub comment: String,
}

impl StoredQuery {
    /// Blanks stand for what precedes the query on its line, so that a mistake is placed as in the
    /// file. `column` counts from 1.
    pub fn new(text: &str, line: u32, column: usize) -> Self {
        // A whole file may be one line, and the blanks are embedded in the checker.
        const MOST_BLANKS: usize = 200;
        Self {
            text: " ".repeat((column - 1).min(MOST_BLANKS)) + text.trim_end(),
            line,
            comment: String::new(),
        }
    }
}

#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Channel {
    pub name: String,
    pub priority: u32,
}

#[derive(Clone, Debug, Default, SerJson, DeJson)]
pub struct Process {
    pub name: String,
    /// The cell that holds its location.
    pub cell: CellId,
    pub priority: u32,
    pub locations: Vec<Location>,
    pub symbols: Symbols,
}

impl Process {
    pub fn location(&self, name: &str) -> Option<LocationId> {
        self.locations
            .iter()
            .position(|location| location.name == name)
            .map(|index| LocationId(index as u32))
    }

    pub fn location_ids(&self) -> impl Iterator<Item = LocationId> + use<> {
        (0..self.locations.len() as u32).map(LocationId)
    }

    pub fn is_at(&self, location: LocationId) -> Expr {
        let current = Expr::Load(Address::fixed(self.cell.0));
        Expr::compare(Operator::Equal, current, location.0.into())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, SerJson, DeJson)]
pub enum Urgency {
    #[default]
    None,
    /// Time does not pass here.
    Urgent,
    /// Time does not pass, and the next step must move a process that is in such a location.
    Committed,
}

#[derive(Clone, Debug, Default, SerJson, DeJson)]
pub struct Location {
    pub name: String,
    pub span: Span,
    pub initial: bool,
    pub urgency: Urgency,
    pub labels: Vec<String>,
    /// The invariant as it was written.
    pub text: String,
    /// The clocks that this process may test, from here, before it resets them.
    pub bounds: Vec<ClockBounds>,
    /// The constant upper bounds of its invariant.
    pub ceilings: Vec<Ceiling>,
}

/// `clock < constant`, or `<=` unless `strict`.
#[derive(Clone, Copy, Debug, PartialEq, SerJson, DeJson)]
pub struct Ceiling {
    pub clock: ClockId,
    pub strict: bool,
    pub constant: i64,
}

/// The largest constants with which a clock is compared, or [`NO_BOUND`].
#[derive(Clone, Copy, Debug, PartialEq, SerJson, DeJson)]
pub struct ClockBounds {
    pub clock: ClockId,
    /// From below: L.
    pub lower: i64,
    /// From above: U.
    pub upper: i64,
}

#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Transition {
    pub process: ProcessId,
    pub source: LocationId,
    pub target: LocationId,
    /// Its event; `tau` if it has none or takes its label from a channel.
    pub label: String,
    pub span: Span,
    /// Its guard, action and updates as they were written.
    pub text: String,
}

/// What the abstraction needs beyond the bounds of each location.
#[derive(Clone, Debug, Default, SerJson, DeJson)]
pub struct Timing {
    /// The size of the largest constant in a guard, an invariant or a reset.
    pub largest: i64,
    pub differences: Vec<Difference>,
    pub assignments: Vec<Assignment>,
}

/// A test of `left - right < bound`, or `<=` unless `strict`, on two real clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, SerJson, DeJson)]
pub struct Difference {
    pub left: ClockId,
    pub right: ClockId,
    pub strict: bool,
    pub bound: i64,
}

/// `clock = from + offset` somewhere in the model.
#[derive(Clone, Copy, Debug, SerJson, DeJson)]
pub struct Assignment {
    pub clock: ClockId,
    pub from: ClockId,
    pub offset: Range,
    pub span: Span,
}
