//! Which values each variable can take at all, whatever the order of the statements.
//!
//! UPPAAL's plain `int` spans 65536 values, of which a model uses a few. Knowing which keeps states small,
//! and above all keeps the bounds of clocks that are compared with variables small.

use crate::network::Network;
use std::cell::RefCell;
use std::collections::HashMap;
use tagen_lang::arithmetic::Range;
use tagen_lang::id::LocalId;
use tagen_lang::ir::{Address, Expr, Node, Program, Quantifier, Stmt, Storage};

/// After this many rounds, a range that still grows jumps to its declared end.
const PATIENT_ROUNDS: usize = 8;
/// After this many, the declared ranges are taken as they are.
const MOST_ROUNDS: usize = 60;

/// One range for each cell, then each local, then each function's result; `None` while nothing is assigned.
pub struct Ranges<'a> {
    program: &'a Program,
    known: Vec<Option<Range>>,
    /// The joined range of each stretch of cells that has been read.
    stretches: RefCell<HashMap<(u32, u32), Range>>,
}

fn join(slot: &mut Option<Range>, range: Range) {
    *slot = Some(slot.map_or(range, |old| old.join(range)));
}

impl<'a> Ranges<'a> {
    fn new(program: &'a Program, known: Vec<Option<Range>>) -> Self {
        Self {
            program,
            known,
            stretches: RefCell::default(),
        }
    }

    pub fn infer(network: &'a Network) -> Self {
        let program = &network.description.program;
        let (cells, locals) = (
            program.cells.iter().map(|cell| cell.range),
            program.locals.iter().map(|local| local.range),
        );
        let declared: Vec<_> = cells
            .chain(locals)
            .chain(program.functions.iter().map(|_| Range::ALL))
            .collect();
        let mut ranges = Self::new(program, vec![None; declared.len()]);
        for round in 0..MOST_ROUNDS {
            let mut grown = ranges.known.clone();
            for ((slot, new), limits) in grown
                .iter_mut()
                .zip(ranges.assigned(network, &declared))
                .zip(&declared)
            {
                let Some(new) = new else { continue };
                let jump = |old: Range| {
                    Range::new(
                        if new.min < old.min {
                            limits.min
                        } else {
                            old.min
                        },
                        if new.max > old.max {
                            limits.max
                        } else {
                            old.max
                        },
                    )
                };
                join(
                    slot,
                    slot.filter(|_| round >= PATIENT_ROUNDS).map_or(new, jump),
                );
            }
            if grown == ranges.known {
                // These ranges hold all that is assigned from them. So do the assigned ones, which undoes some jumps.
                return (0..PATIENT_ROUNDS).fold(ranges, |ranges, _| {
                    Self::new(program, ranges.assigned(network, &declared))
                });
            }
            ranges = Self::new(program, grown);
        }
        Self::new(program, declared.into_iter().map(Some).collect())
    }

    fn local(&self, local: LocalId) -> usize {
        self.program.cells.len() + local.index()
    }

    /// The initial values, and all that one statement can assign if each operand is in its present range.
    fn assigned(&self, network: &Network, declared: &[Range]) -> Vec<Option<Range>> {
        let program = self.program;
        let mut next = vec![None; declared.len()];
        for (slot, cell) in next.iter_mut().zip(&program.cells) {
            let tracked = matches!(cell.storage, Storage::Variable | Storage::Meta) && !cell.lent;
            *slot = Some(if tracked {
                Range::only(cell.initial)
            } else {
                cell.range
            });
        }
        let mut assign = |at: usize, range: Option<Range>| {
            range
                .into_iter()
                .for_each(|range| join(&mut next[at], range.within(declared[at])))
        };
        let mut stores = HashMap::new();
        let mut see = |result: usize, node: Node| match node {
            Node::Stmt(Stmt::Let(local, value) | Stmt::Set(local, value)) => {
                assign(self.local(*local), self.eval(value))
            }
            Node::Stmt(Stmt::For(local, range, _)) | Node::Expr(Expr::Fold(_, local, range, _)) => {
                assign(self.local(*local), Some(*range))
            }
            Node::Stmt(Stmt::Return(value)) => assign(result, self.eval(value)),
            // What is written through a reference is scratch, or is marked as lent.
            Node::Stmt(Stmt::Store(at, value, _)) if !at.is_indirect() => {
                self.eval(value)
                    .into_iter()
                    .for_each(|range| join(stores.entry((at.base, at.reach)).or_default(), range));
            }
            Node::Expr(Expr::Call(function, arguments)) => {
                let parameters = &program.functions[function.index()].parameters;
                parameters
                    .iter()
                    .zip(arguments)
                    .for_each(|(&parameter, argument)| {
                        assign(self.local(parameter), self.eval(argument))
                    });
            }
            _ => {}
        };
        network
            .nodes()
            .for_each(|node| node.each(&mut |node| see(0, node)));
        for (result, function) in
            (program.cells.len() + program.locals.len()..).zip(&program.functions)
        {
            function
                .body
                .iter()
                .for_each(|stmt| Node::Stmt(stmt).each(&mut |node| see(result, node)));
        }
        network
            .edges
            .iter()
            .flat_map(|edge| &edge.select)
            .for_each(|&(local, range)| assign(self.local(local), Some(range)));
        for ((base, reach), range) in stores {
            Address {
                base,
                offset: None,
                reach,
            }
            .candidates(program.cells.len())
            .for_each(|cell| assign(cell, range));
        }
        next
    }

    /// `None` for an expression that, as far as is known, is never evaluated.
    fn eval(&self, expr: &Expr) -> Option<Range> {
        Some(match expr {
            Expr::Int(value) => Range::only(*value),
            Expr::Local(local) => self.known[self.local(*local)]?,
            Expr::Load(at) if at.is_indirect() => Range::ALL,
            Expr::Load(Address {
                base, offset: None, ..
            }) => self.known[*base as usize]?,
            Expr::Load(at) => {
                self.known[at.base as usize]?;
                let whole = || {
                    self.known[at.candidates(self.program.cells.len())]
                        .iter()
                        .flatten()
                        .copied()
                        .reduce(Range::join)
                };
                *self
                    .stretches
                    .borrow_mut()
                    .entry((at.base, at.reach))
                    .or_insert_with(|| whole().unwrap_or(Range::ALL))
            }
            Expr::Table(table, _) => self.program.tables[table.index()].range,
            Expr::Not(_)
            | Expr::All(_)
            | Expr::Any(_)
            | Expr::Fold(Quantifier::All | Quantifier::Any, ..) => Range::BOOL,
            Expr::Binary(operator, a, b, _) => operator.on_ranges(self.eval(a)?, self.eval(b)?).0,
            Expr::If(_, then, otherwise) => self
                .eval(then)
                .into_iter()
                .chain(self.eval(otherwise))
                .reduce(Range::join)?,
            Expr::Within(inner, range, _) => self.eval(inner)?.within(*range),
            Expr::Call(function, _) if !self.program.functions[function.index()].returns => {
                Range::only(0)
            }
            Expr::Call(function, _) => {
                self.known[self.program.cells.len() + self.program.locals.len() + function.index()]?
            }
            Expr::Fold(Quantifier::Sum, _, domain, body) => {
                tagen_lang::arithmetic::Operator::Multiply
                    .on_ranges(Range::only(domain.count() as i64), self.eval(body)?)
                    .0
            }
            Expr::Block(_, value) => self.eval(value)?,
        })
    }

    /// The values of an expression, which are known to lie within `limits`.
    pub fn of(&self, expr: &Expr, limits: Range) -> Range {
        self.eval(expr).unwrap_or(Range::only(0)).within(limits)
    }

    pub fn into_cells(self) -> Vec<Range> {
        self.program
            .cells
            .iter()
            .zip(self.known)
            .map(|(cell, known)| known.unwrap_or(cell.range))
            .collect()
    }
}
