//! Which values a piece of code computes from which others.
//!
//! A [`Walk`] runs code on unknown values, and builds a graph. There is a vertex for each cell,
//! which stands for all that the cell ever holds, and one for each value on the way. An edge leads
//! from a vertex to each of its *sources*: the operands, and the conditions under which it is
//! assigned. So two runs that agree on the sources of a vertex agree on the vertex.
//!
//! Calls are followed and short loops are unrolled, so references and most indices are known. What
//! is in doubt has more sources, and is not surely written.

mod expression;
mod statement;
mod value;

use crate::arithmetic::Range;
use crate::id::{CellId, LocalId, SiteId};
use crate::ir::{Address, Expr, Program, Stmt};
use std::collections::{BTreeMap, BTreeSet};
use value::Value;

/// A walk gives up after about a tenth of a second.
const MOST_WORK: usize = 4_000_000;
/// It also does so in code that nests deeper, with its calls, so that its stack stays small.
const DEEPEST: usize = 200;

/// The first ones have the numbers of the cells.
pub type Vertex = usize;

/// Whether loops are followed round by round.
#[derive(Clone, Copy)]
pub enum Loops {
    Unrolled,
    /// That is less precise, and less work.
    Summarised,
}

/// A read of a value that a cell had before the code began.
pub struct Read {
    pub cell: CellId,
    pub vertex: Vertex,
}

/// An assignment that may be out of its cell's range.
pub struct RangeCheck {
    pub site: SiteId,
    /// The cells that it may write.
    pub cells: Vec<CellId>,
    /// What decides whether it fails.
    pub vertex: Vertex,
}

/// The value of a local.
#[derive(Clone, Copy)]
struct Binding {
    value: Value,
    /// Tells it from the local's other values, of which just the same may be known.
    assignment: usize,
}

/// What is known at one point of the code.
#[derive(Clone, Default)]
struct Path {
    locals: BTreeMap<LocalId, Binding>,
    /// The cells that have surely been written.
    written: BTreeSet<CellId>,
    /// Whether the function has surely returned.
    has_returned: bool,
}

/// What is known of one call.
#[derive(Default)]
struct Frame {
    /// Of all returns so far.
    result: Option<Value>,
    /// The cells that are written before each of those.
    written: Option<BTreeSet<CellId>>,
    /// What decides whether one of them is taken.
    exits: Option<Vertex>,
    /// For the locals that summarised loops change, the vertex of their values in all rounds.
    carried: Vec<(LocalId, Vertex)>,
}

pub struct Walk<'a> {
    program: &'a Program,
    most_rounds: u64,
    /// By vertex.
    pub sources: Vec<Vec<Vertex>>,
    /// Its sources decide the indices, the clocks, and all faults but those of [`Self::checks`].
    pub behaviour: Vertex,
    pub checks: Vec<RangeCheck>,
    reads: Vec<Read>,
    path: Path,
    frame: Frame,
    /// The conditions around the present point.
    conditions: Option<Vertex>,
    work: usize,
    depth: usize,
}

impl<'a> Walk<'a> {
    pub fn new(program: &'a Program, loops: Loops) -> Self {
        let behaviour = program.cells.len();
        Self {
            program,
            most_rounds: match loops {
                Loops::Unrolled => 256,
                Loops::Summarised => 0,
            },
            sources: vec![Vec::new(); behaviour + 1],
            behaviour,
            checks: Vec::new(),
            reads: Vec::new(),
            path: Path::default(),
            frame: Frame::default(),
            conditions: None,
            work: 0,
            depth: 0,
        }
    }

    /// If so, nothing that it has found may be used.
    pub fn has_given_up(&self) -> bool {
        self.work > MOST_WORK
    }

    /// Begins a piece of code, in which these locals have any value of their ranges.
    pub fn begin(&mut self, locals: &[(LocalId, Range)]) {
        self.work += 1;
        self.path = Path::default();
        for &(local, range) in locals {
            self.bind(local, Value::new(None, range));
        }
    }

    /// Evaluates an expression that decides the behaviour, and gives the range of its values.
    pub fn observe(&mut self, expr: &Expr) -> Range {
        let value = self.value(expr);
        self.link(self.behaviour, value.source);
        value.range
    }

    /// The same for a channel or a clock, in a row of `len`. Gives the places that it may be.
    pub fn observe_address(&mut self, address: &Address, len: usize) -> Vec<usize> {
        self.places(address, len).0
    }

    pub fn update(&mut self, body: &[Stmt]) {
        self.run(body);
    }

    /// The reads since the last call of this.
    pub fn take_reads(&mut self) -> Vec<Read> {
        std::mem::take(&mut self.reads)
    }

    /// The cells that this piece of code has surely written, unless it has failed.
    pub fn written(&self) -> &BTreeSet<CellId> {
        &self.path.written
    }

    fn bind(&mut self, local: LocalId, value: Value) {
        self.work += 1;
        let assignment = self.work;
        self.path
            .locals
            .insert(local, Binding { value, assignment });
    }

    fn vertex(&mut self, sources: impl IntoIterator<Item = Vertex>) -> Vertex {
        self.sources.push(sources.into_iter().collect());
        self.sources.len() - 1
    }

    fn link(&mut self, vertex: Vertex, source: Option<Vertex>) {
        self.sources[vertex].extend(source);
    }

    /// A vertex that has all the sources of both.
    fn both(&mut self, a: Option<Vertex>, b: Option<Vertex>) -> Option<Vertex> {
        match (a, b) {
            (Some(a), Some(b)) if a != b => Some(self.vertex([a, b])),
            _ => a.or(b),
        }
    }

    /// What decides whether the present point is reached, and with it `value`.
    fn controlled(&mut self, value: Option<Vertex>) -> Option<Vertex> {
        let control = self.both(self.conditions, self.frame.exits);
        self.both(control, value)
    }

    /// Notes that a fault or a clock depends on `value`, and so on whether this point is reached.
    fn acts_on(&mut self, value: Option<Vertex>) {
        let source = self.controlled(value);
        self.link(self.behaviour, source);
    }

    /// Runs `work` one level deeper, unless the walk gives up.
    fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.work += if self.depth < DEEPEST { 1 } else { MOST_WORK };
        if self.has_given_up() {
            return None;
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        Some(result)
    }
}

/// The cells that some expressions may read, in order.
pub fn cells_read(program: &Program, exprs: &[&Expr]) -> Vec<CellId> {
    for loops in [Loops::Unrolled, Loops::Summarised] {
        let mut walk = Walk::new(program, loops);
        for expr in exprs {
            walk.begin(&[]);
            walk.observe(expr);
        }
        if !walk.has_given_up() {
            let mut cells: Vec<_> = walk.reads.iter().map(|read| read.cell).collect();
            cells.sort_unstable();
            cells.dedup();
            return cells;
        }
    }
    (0..program.cells.len() as u32).map(CellId).collect()
}
