//! One walk through an edge, an invariant or a function, in the order of evaluation.
//!
//! Each node is visited once, even in a loop: what the loop may write is forgotten before it, and
//! is then read from the shared ranges. A method gives `None` where no run gets past its code.

mod call;
mod condition;

use super::ledger::{Ledger, Record, Refuted, Value};
use super::path::{Path, Place};
use super::slots::{Among, Tree, local_slot, meet};
use crate::analysis::footprint::{Footprint, Footprints};
use crate::analysis::partners::Interference;
use crate::network::{Conditional, Guard, Network};
use call::Exits;
use tagen_lang::arithmetic::{Operator, Range};
use tagen_lang::id::{FunctionId, LocalId, SiteId, TableId};
use tagen_lang::ir::{Address, Cell, Expr, Node, Program, Quantifier, Stmt};

/// If an index may pick more entries of a table than this, it counts as picking any.
const MOST_ENTRIES: usize = 256;

/// What is the same for all walks.
pub(super) struct Context<'a> {
    pub network: &'a Network,
    pub footprints: &'a Footprints<'a>,
    pub interference: Interference<'a>,
    /// For each function, whether its calls are followed.
    pub inlined: Vec<bool>,
}

/// A piece of code that is walked by itself.
#[derive(Clone, Copy)]
pub(super) enum Unit<'a> {
    /// By its number.
    Edge(usize),
    Invariant(&'a Guard),
    /// For the calls that are not followed.
    Function(FunctionId),
}

/// A path at the end of an expression.
struct Evaluated {
    path: Path,
    value: Value,
}

struct Walk<'a> {
    context: &'a Context<'a>,
    program: &'a Program,
    ledger: Ledger<'a>,
    /// The paths that have returned from each function under way.
    calls: Vec<Exits>,
}

pub(super) fn walk(context: &Context, unit: Unit, shared: &Tree, refuted: Refuted) -> Record {
    let program = &context.network.description.program;
    let mut walk = Walk {
        context,
        program,
        ledger: Ledger::new(shared, program.cells.len(), refuted),
        calls: Vec::new(),
    };
    let end = match unit {
        Unit::Edge(number) => walk.edge(number),
        Unit::Invariant(invariant) => walk.guard(invariant, Path::default()),
        Unit::Function(function) => walk.function(function),
    };
    // A path that has ended early belongs to a step that is disabled or illegal, and so leaves no
    // state behind.
    if let Some(mut path) = end {
        path.save_all(&mut walk.ledger);
    }
    walk.ledger.record
}

impl Walk<'_> {
    fn edge(&mut self, number: usize) -> Option<Path> {
        let context = self.context;
        let edge = &context.network.edges[number];
        let mut path = Path::default();
        for &(local, range) in &edge.select {
            self.bind(local, range, &mut path);
        }
        let mut path = self.guard(&edge.guard, path)?;
        let cells = self.program.cells.len();
        path.forget(&mut self.ledger, |place| {
            place.slots.start < cells && context.interference.may_write(number, &place.slots)
        });
        self.run(&edge.update, path)
    }

    /// Records the bounds of the clock constraints, and goes on where the integer condition holds.
    fn guard(&mut self, guard: &Guard, mut path: Path) -> Option<Path> {
        self.ledger.record.bounds = vec![None; guard.atoms.len()];
        let conjuncts = match &guard.condition {
            Expr::All(conjuncts) => conjuncts,
            condition => std::slice::from_ref(condition),
        };
        // The clocks are tested even if the condition faults, to tell whether the fault counts.
        // Only the conjuncts before the fault are then known to hold.
        let cannot_fail = |conjunct: &&Expr| !Node::Expr(conjunct).can_fail(self.program);
        let certain = conjuncts.iter().take_while(cannot_fail).count();
        for conjunct in &conjuncts[..certain] {
            path = self.split(conjunct, path).holds?;
        }
        for (at, constraint) in guard.atoms.iter().enumerate() {
            self.ledger.record.bounds[at] = self.bound(constraint, path.clone());
        }
        for conjunct in &conjuncts[certain..] {
            path = self.split(conjunct, path).holds?;
        }
        Some(path)
    }

    fn bound(&mut self, constraint: &Conditional, path: Path) -> Option<Range> {
        let mut path = self.split(&constraint.when, path).holds?;
        Some(self.value(&constraint.atom.bound, &mut path)?.range)
    }

    fn run(&mut self, body: &[Stmt], mut path: Path) -> Option<Path> {
        for stmt in body {
            path = self.execute(stmt, path)?;
        }
        Some(path)
    }

    fn execute(&mut self, stmt: &Stmt, mut path: Path) -> Option<Path> {
        match stmt {
            Stmt::Let(local, value) | Stmt::Set(local, value) => {
                let value = self.value(value, &mut path)?;
                self.set(*local, value, &mut path);
            }
            Stmt::Store(address, value, site) => self.store(address, value, *site, &mut path)?,
            Stmt::Reset {
                clock,
                from,
                offset,
                site,
                ..
            } => {
                self.address(clock, &mut path)?;
                self.address(from, &mut path)?;
                let offset = self.value(offset, &mut path)?;
                if let Some(site) = *site {
                    self.ledger.record.offsets.push((site, offset.range));
                }
            }
            Stmt::Eval(expr) => _ = self.value(expr, &mut path)?,
            Stmt::If(test, then, otherwise) => {
                let test = self.split(test, path);
                let then = test.holds.and_then(|path| self.run(then, path));
                let otherwise = test.fails.and_then(|path| self.run(otherwise, path));
                return self.merge(then, otherwise);
            }
            Stmt::While(test, body, _) => {
                self.enter_loop(Node::Stmt(stmt), &mut path);
                let test = self.split(test, path);
                if let Some(inside) = test.holds {
                    self.loop_body(body, inside);
                }
                return test.fails;
            }
            Stmt::For(local, domain, body) => {
                self.enter_loop(Node::Stmt(stmt), &mut path);
                let mut inside = path.clone();
                self.bind(*local, *domain, &mut inside);
                self.loop_body(body, inside);
            }
            Stmt::Return(value) => {
                self.leave(value, path);
                return None;
            }
        }
        Some(path)
    }

    /// Leaves what holds before each round, provided that each saves all at its end.
    fn enter_loop(&mut self, whole: Node, path: &mut Path) {
        let footprint = self.context.footprints.of([whole]);
        self.forget(&footprint, path);
    }

    fn loop_body(&mut self, body: &[Stmt], path: Path) {
        if let Some(mut end) = self.run(body, path) {
            end.save_all(&mut self.ledger);
        }
    }

    /// Forgets all that code with this footprint may write.
    fn forget(&mut self, footprint: &Footprint, path: &mut Path) {
        let footprints = self.context.footprints;
        let cells = self.program.cells.len();
        path.forget(&mut self.ledger, |place| {
            match place.slots.start.checked_sub(cells) {
                None => footprints.may_write(footprint, &place.slots),
                Some(local) => footprint
                    .locals
                    .binary_search(&LocalId(local as u32))
                    .is_ok(),
            }
        });
    }

    fn set(&mut self, local: LocalId, value: Value, path: &mut Path) {
        let place = Place::fixed(local_slot(self.program, local));
        path.store(place, value, &mut self.ledger);
    }

    /// Gives the local any value of `domain`.
    fn bind(&mut self, local: LocalId, domain: Range, path: &mut Path) {
        let value = self.ledger.unknown(domain);
        self.set(local, value, path);
    }

    fn store(
        &mut self,
        address: &Address,
        value: &Expr,
        site: Option<SiteId>,
        path: &mut Path,
    ) -> Option<()> {
        let place = self.place(address, path)?;
        let mut value = self.value(value, path)?;
        let cells = &self.program.cells[place.slots.clone()];
        let fits = |cell: &Cell| cell.range.covers(value.range);
        if cells.len() > MOST_ENTRIES || !cells.iter().all(fits) {
            self.ledger.record.overflows.extend(site);
            if let Some(wrapped) = self.wrapped_range(&place) {
                let is_alone = cells.len() == 1;
                let range = if is_alone {
                    wrapped
                } else {
                    wrapped.join(value.range)
                };
                value = self.ledger.unknown(range);
            } else if let [cell] = cells {
                // A value outside the declared range is a fault.
                value = path.narrow(value, cell.range, &self.ledger)?;
            }
        }
        self.ledger.record.stored.push(place.write(value.range));
        path.store(place, value, &mut self.ledger);
        Some(())
    }

    /// All that the place may get by wrapping around, if it may be an idle `meta` variable.
    fn wrapped_range(&self, place: &Place) -> Option<Range> {
        let idle = &self.context.network.description.idle_meta;
        let first = idle.partition_point(|cell| cell.index() < place.slots.start);
        let end = idle.partition_point(|cell| cell.index() < place.slots.end);
        let cells = idle[first..end]
            .iter()
            .map(|cell| &self.program.cells[cell.index()]);
        let reached = cells.filter(|cell| place.among == Among::All || cell.lent);
        reached.map(|cell| cell.range).reduce(Range::join)
    }

    /// The number of the cell, clock or table entry.
    fn address(&mut self, address: &Address, path: &mut Path) -> Option<Value> {
        let base = Value::constant(address.base.into());
        let Some(offset) = &address.offset else {
            return Some(base);
        };
        let offset = self.value(offset, path)?;
        Some(self.ledger.operate(Operator::Add, offset, base))
    }

    /// Where the address leads in a row of `len`.
    fn place_in(&mut self, len: usize, address: &Address, path: &mut Path) -> Option<Place> {
        let number = self.address(address, path)?;
        let all = address.candidates(len);
        let all = Range::new(all.start as i64, all.end as i64 - 1);
        let Range { min, max } = meet(number.range, all)?;
        let among = if address.is_indirect() {
            Among::Lendable
        } else {
            Among::All
        };
        Some(Place {
            address: number.name,
            slots: min as usize..max as usize + 1,
            among,
        })
    }

    fn place(&mut self, address: &Address, path: &mut Path) -> Option<Place> {
        self.place_in(self.program.cells.len(), address, path)
    }

    /// The value comes with all that is known of it at the end of the expression.
    fn value(&mut self, expr: &Expr, path: &mut Path) -> Option<Value> {
        let value = match expr {
            Expr::Int(number) => Value::constant(*number),
            Expr::Local(local) => {
                let place = Place::fixed(local_slot(self.program, *local));
                path.load(place, &mut self.ledger)?
            }
            Expr::Load(address) => {
                let place = self.place(address, path)?;
                path.load(place, &mut self.ledger)?
            }
            Expr::Table(table, address) => self.table_entry(*table, address, path)?,
            Expr::Not(_) | Expr::All(_) | Expr::Any(_) => {
                self.choose(expr, &Expr::TRUE, &Expr::FALSE, path)?
            }
            Expr::Binary(operator, left, right, _) => {
                let left = self.value(left, path)?;
                let right = self.value(right, path)?;
                self.ledger.operate(*operator, left, right)
            }
            Expr::If(test, then, otherwise) => self.choose(test, then, otherwise, path)?,
            // An assertion.
            Expr::Within(test, range, _) if test.is_boolean() && *range == Range::only(1) => {
                *path = self.split(test, std::mem::take(path)).holds?;
                Value::constant(1)
            }
            Expr::Within(inner, range, _) => {
                let value = self.value(inner, path)?;
                path.narrow(value, *range, &self.ledger)?
            }
            Expr::Call(function, arguments) => self.call(*function, arguments, path)?,
            Expr::Fold(quantifier, local, domain, body) => {
                self.enter_loop(Node::Expr(expr), path);
                let term = self.term(*local, *domain, body, path.clone());
                let range = match quantifier {
                    Quantifier::All | Quantifier::Any => Range::BOOL,
                    Quantifier::Sum => {
                        let terms = Range::only(domain.count() as i64);
                        Operator::Multiply.image(terms, term?).range
                    }
                };
                self.ledger.unknown(range)
            }
            Expr::Block(body, value) => {
                *path = self.run(body, std::mem::take(path))?;
                self.value(value, path)?
            }
        };
        Some(path.refined(value))
    }

    fn table_entry(&mut self, table: TableId, address: &Address, path: &mut Path) -> Option<Value> {
        let table = &self.program.tables[table.index()];
        let place = self.place_in(table.values.len(), address, path)?;
        let range = match &table.values[place.slots] {
            entries if entries.len() > MOST_ENTRIES => table.range,
            entries => entries
                .iter()
                .copied()
                .map(Range::only)
                .reduce(Range::join)?,
        };
        Some(self.ledger.unknown(range))
    }

    /// One round of a quantifier.
    fn term(
        &mut self,
        local: LocalId,
        domain: Range,
        body: &Expr,
        mut path: Path,
    ) -> Option<Range> {
        self.bind(local, domain, &mut path);
        let term = self.value(body, &mut path)?;
        path.save_all(&mut self.ledger);
        Some(term.range)
    }

    /// `test ? then : otherwise`
    fn choose(
        &mut self,
        test: &Expr,
        then: &Expr,
        otherwise: &Expr,
        path: &mut Path,
    ) -> Option<Value> {
        let test = self.split(test, std::mem::take(path));
        let then = test.holds.and_then(|path| self.evaluate(then, path));
        let otherwise = test.fails.and_then(|path| self.evaluate(otherwise, path));
        let either = self.merge_evaluated(then, otherwise)?;
        *path = either.path;
        Some(either.value)
    }

    fn evaluate(&mut self, expr: &Expr, mut path: Path) -> Option<Evaluated> {
        let value = self.value(expr, &mut path)?;
        Some(Evaluated { path, value })
    }

    fn merge(&mut self, a: Option<Path>, b: Option<Path>) -> Option<Path> {
        match (a, b) {
            (Some(a), Some(b)) => Some(a.merged(&b, &mut self.ledger)),
            (a, b) => a.or(b),
        }
    }

    fn merge_evaluated(&mut self, a: Option<Evaluated>, b: Option<Evaluated>) -> Option<Evaluated> {
        match (a, b) {
            (Some(a), Some(b)) => Some(Evaluated {
                path: a.path.merged(&b.path, &mut self.ledger),
                value: self.ledger.unknown(a.value.range.join(b.value.range)),
            }),
            (a, b) => a.or(b),
        }
    }
}
