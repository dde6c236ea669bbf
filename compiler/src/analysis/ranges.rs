//! Which values each variable can take at all, whatever the order of the statements.
//!
//! UPPAAL's plain `int` spans 65536 values, of which a model uses a few. Knowing which keeps states
//! small, and above all keeps the bounds of clocks that are compared with variables small.
//!
//! A range that misses a value would give a cell too few bits and a clock too small a bound, and so
//! a wrong verdict. Call ranges *sound* if they hold every value of every run. One *round* takes
//! ranges to the initial values and all that any one statement can assign from operands in them.
//!
//! 1. Ranges that hold their own round are sound, by induction on the length of a run. They are
//!    found by growing from nothing, with widening so that a counter need not be counted up.
//! 2. The round of sound ranges is sound, since each value of a run is initial or is assigned from
//!    earlier ones. So further rounds may take back some of the widening.
//! 3. The declared ranges are sound, since assigning a value outside one is a fault, which ends the
//!    run. So each assigned range is cut to the declared one, which is also the last resort.

use crate::network::Network;
use std::cell::RefCell;
use std::collections::HashMap;
use tagen_lang::arithmetic::{Operator, Range};
use tagen_lang::id::{FunctionId, LocalId};
use tagen_lang::ir::{Address, Cell, Expr, Node, Program, Quantifier, Stmt, Storage};

// These three trade precision for time. Any values are sound.
/// After this many rounds, a range that still grows is widened to its declared end.
const ROUNDS_BEFORE_WIDENING: usize = 8;
/// After this many, the declared ranges are taken as they are.
const MOST_ROUNDS: usize = 60;
/// How many rounds follow once nothing grows.
const NARROWING_ROUNDS: usize = 8;

/// One slot for each cell, then each local, then each function's result. A slot is `None` while
/// nothing is assigned to it.
type Slots = Vec<Option<Range>>;

/// The numbers of the cells that an address may mean.
type Stretch = std::ops::Range<usize>;

fn local_slot(program: &Program, local: LocalId) -> usize {
    program.cells.len() + local.index()
}

fn result_slot(program: &Program, function: FunctionId) -> usize {
    program.cells.len() + program.locals.len() + function.index()
}

/// The declared range of each slot.
fn declared_ranges(program: &Program) -> Vec<Range> {
    let cells = program.cells.iter().map(|cell| cell.range);
    let locals = program.locals.iter().map(|local| local.range);
    let results = program.functions.iter().map(|_| Range::ALL);
    cells.chain(locals).chain(results).collect()
}

fn join(slot: &mut Option<Range>, range: Range) {
    *slot = Some(slot.map_or(range, |old| old.join(range)));
}

/// `old`, with each end that `new` passes moved to the declared one.
fn widen(old: Range, new: Range, declared: Range) -> Range {
    let mut widened = old;
    if new.min < old.min {
        widened.min = declared.min;
    }
    if new.max > old.max {
        widened.max = declared.max;
    }
    widened
}

fn includes(outer: Range, inner: Range) -> bool {
    outer.min <= inner.min && inner.max <= outer.max
}

pub(super) struct Ranges<'a> {
    program: &'a Program,
    known: Slots,
    /// The joined range of each stretch that has been read, so that an array is scanned once.
    stretches: RefCell<HashMap<Stretch, Range>>,
}

impl<'a> Ranges<'a> {
    fn new(program: &'a Program, known: Slots) -> Self {
        Self {
            program,
            known,
            stretches: RefCell::default(),
        }
    }

    /// Sound ranges for the network.
    pub fn infer(network: &'a Network) -> Self {
        let program = &network.description.program;
        let declared = declared_ranges(program);
        let Some(mut ranges) = Self::grow(network, &declared) else {
            // Sound by 3.
            return Self::new(program, declared.into_iter().map(Some).collect());
        };
        // Sound by 2.
        for _ in 0..NARROWING_ROUNDS {
            ranges = Self::new(program, Round::run(network, &ranges, &declared));
        }
        ranges
    }

    /// Ranges that are sound by 1, unless they take too many rounds to find.
    fn grow(network: &'a Network, declared: &[Range]) -> Option<Self> {
        let program = &network.description.program;
        let mut ranges = Self::new(program, vec![None; declared.len()]);
        for round in 0..MOST_ROUNDS {
            let assigned = Round::run(network, &ranges, declared);
            let mut grown = ranges.known.clone();
            for (at, slot) in grown.iter_mut().enumerate() {
                let Some(new) = assigned[at] else { continue };
                match *slot {
                    Some(old) if round >= ROUNDS_BEFORE_WIDENING => {
                        join(slot, widen(old, new, declared[at]));
                    }
                    _ => join(slot, new),
                }
                // So if no slot grows, the ranges hold their own round.
                debug_assert!(slot.is_some_and(|range| includes(range, new)));
            }
            if grown == ranges.known {
                return Some(ranges);
            }
            ranges = Self::new(program, grown);
        }
        None
    }

    /// The values of an expression, which are known to lie within `limits`.
    pub fn of(&self, expr: &Expr, limits: Range) -> Range {
        // Any range is sound for an expression that is never evaluated.
        self.eval(expr).unwrap_or(Range::only(0)).within(limits)
    }

    /// The range of each cell.
    pub fn into_cells(self) -> Vec<Range> {
        let mut ranges = Vec::new();
        for (cell, known) in self.program.cells.iter().zip(self.known) {
            let range = known.expect("each round gives every cell its initial value");
            debug_assert!(includes(cell.range, range), "{}", cell.name);
            ranges.push(range);
        }
        ranges
    }

    /// Holds every value of `expr`, if each operand is in its known range. It is `None` for an
    /// expression that, as far as is known, is never evaluated.
    fn eval(&self, expr: &Expr) -> Option<Range> {
        let program = self.program;
        match expr {
            Expr::Int(value) => Some(Range::only(*value)),
            Expr::Local(local) => self.known[local_slot(program, *local)],
            Expr::Load(address) => self.load(address),
            Expr::Table(table, _) => Some(program.tables[table.index()].range),
            Expr::Not(_)
            | Expr::All(_)
            | Expr::Any(_)
            | Expr::Fold(Quantifier::All | Quantifier::Any, ..) => Some(Range::BOOL),
            Expr::Binary(operator, left, right, _) => {
                Some(operator.image(self.eval(left)?, self.eval(right)?).range)
            }
            Expr::If(_, then, otherwise) => {
                let branches = [self.eval(then), self.eval(otherwise)];
                branches.into_iter().flatten().reduce(Range::join)
            }
            Expr::Within(inner, range, _) => Some(self.eval(inner)?.within(*range)),
            Expr::Call(function, _) if program.functions[function.index()].returns => {
                self.known[result_slot(program, *function)]
            }
            Expr::Call(..) => Some(Range::only(0)),
            Expr::Fold(Quantifier::Sum, _, domain, body) => {
                let terms = Range::only(domain.count() as i64);
                Some(Operator::Multiply.image(terms, self.eval(body)?).range)
            }
            Expr::Block(_, value) => self.eval(value),
        }
    }

    fn load(&self, address: &Address) -> Option<Range> {
        if address.is_indirect() {
            return Some(Range::ALL);
        }
        // No cell is known before the first round, and all are after it.
        let first = self.known[address.base as usize]?;
        if address.offset.is_none() {
            return Some(first);
        }
        let stretch = address.candidates(self.program.cells.len());
        let cells = &self.known[stretch.clone()];
        let joined = || cells.iter().flatten().copied().reduce(Range::join);
        let mut stretches = self.stretches.borrow_mut();
        let range = stretches
            .entry(stretch)
            .or_insert_with(|| joined().unwrap_or(Range::ALL));
        Some(*range)
    }
}

/// Whether every write to the cell is a store that names it, or an array that holds it. Any other
/// cell keeps its declared range: a location, scratch space, or one that is lent to a function.
fn is_tracked(cell: &Cell) -> bool {
    matches!(cell.storage, Storage::Variable | Storage::Meta) && !cell.lent
}

/// One round, while it visits the statements.
struct Round<'a> {
    operands: &'a Ranges<'a>,
    declared: &'a [Range],
    assigned: Slots,
    /// What is stored into each stretch. It goes to the cells at the end, once for each array.
    stores: HashMap<Stretch, Option<Range>>,
}

impl<'a> Round<'a> {
    /// The initial values, and all that one statement can assign from `operands`.
    fn run(network: &Network, operands: &'a Ranges<'a>, declared: &'a [Range]) -> Slots {
        let program = operands.program;
        let mut round = Self {
            operands,
            declared,
            assigned: vec![None; declared.len()],
            stores: HashMap::new(),
        };
        for (slot, cell) in round.assigned.iter_mut().zip(&program.cells) {
            *slot = Some(if is_tracked(cell) {
                Range::only(cell.initial)
            } else {
                cell.range
            });
        }
        for root in network.nodes() {
            root.each(&mut |node| round.visit(node, None));
        }
        for (id, function) in (0..).map(FunctionId).zip(&program.functions) {
            for stmt in &function.body {
                Node::Stmt(stmt).each(&mut |node| round.visit(node, Some(id)));
            }
        }
        for edge in &network.edges {
            for &(local, range) in &edge.select {
                round.assign(local_slot(program, local), Some(range));
            }
        }
        for (stretch, range) in std::mem::take(&mut round.stores) {
            for cell in stretch {
                round.assign(cell, range);
            }
        }
        round.assigned
    }

    /// Notes what `node` itself assigns. It is part of `function`, or else of the network.
    fn visit(&mut self, node: Node, function: Option<FunctionId>) {
        let operands = self.operands;
        let program = operands.program;
        match node {
            Node::Stmt(Stmt::Let(local, value) | Stmt::Set(local, value)) => {
                self.assign(local_slot(program, *local), operands.eval(value));
            }
            Node::Stmt(Stmt::For(local, range, _)) | Node::Expr(Expr::Fold(_, local, range, _)) => {
                self.assign(local_slot(program, *local), Some(*range));
            }
            Node::Stmt(Stmt::Return(value)) => {
                let function = function.expect("only a function returns");
                self.assign(result_slot(program, function), operands.eval(value));
            }
            // What is written through a reference is scratch or lent, and so is not tracked.
            Node::Stmt(Stmt::Store(address, value, _)) if !address.is_indirect() => {
                if let Some(range) = operands.eval(value) {
                    let stretch = address.candidates(program.cells.len());
                    join(self.stores.entry(stretch).or_default(), range);
                }
            }
            Node::Expr(Expr::Call(callee, arguments)) => {
                let parameters = &program.functions[callee.index()].parameters;
                debug_assert_eq!(parameters.len(), arguments.len());
                for (&parameter, argument) in parameters.iter().zip(arguments) {
                    self.assign(local_slot(program, parameter), operands.eval(argument));
                }
            }
            _ => {}
        }
    }

    fn assign(&mut self, slot: usize, range: Option<Range>) {
        if let Some(range) = range {
            // The cut is sound by 3.
            join(&mut self.assigned[slot], range.within(self.declared[slot]));
        }
    }
}
