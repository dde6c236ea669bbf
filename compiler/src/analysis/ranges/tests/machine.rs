//! Runs a network at random, as if every clock constraint held, and notes the values that occur.

use super::random::Dice;
use crate::analysis::ranges::Ranges;
use crate::analysis::ranges::slots::join;
use crate::network::{Edge, Network};
use tagen_lang::arithmetic::Range;
use tagen_lang::id::SiteId;
use tagen_lang::ir::{Address, Expr, Program, Quantifier, Stmt};

const RUNS: usize = 8;
const STEPS: usize = 80;
/// A step is given up after so many rounds of one loop.
const MOST_ROUNDS: usize = 50;

/// Why code ends early.
enum Exit {
    Fault,
    Return(i64),
}

pub(super) struct Seen {
    cells: Vec<Range>,
    /// By edge, that of its clock constraint, if it has one.
    bounds: Vec<Option<Range>>,
    /// By site.
    offsets: Vec<Option<Range>>,
}

impl Seen {
    pub fn check(&self, ranges: &Ranges, program: &Program) -> Result<(), String> {
        let compare = |what: &str, inferred: Option<Range>, seen: Option<Range>| {
            if join(inferred, seen) == inferred {
                return Ok(());
            }
            Err(format!("{what} takes {seen:?}, but is given {inferred:?}"))
        };
        for (at, cell) in program.cells.iter().enumerate() {
            compare(&cell.name, Some(ranges.cells[at]), Some(self.cells[at]))?;
        }
        for (inferred, &seen) in ranges.guards.iter().zip(&self.bounds) {
            compare("a bound", inferred.first().copied().flatten(), seen)?;
        }
        for (site, &seen) in (0..).map(SiteId).zip(&self.offsets) {
            compare("an offset", ranges.offset(site), seen)?;
        }
        Ok(())
    }

    /// How many cells change, and take both ends of their range.
    pub fn exact_cells(&self, ranges: &Ranges) -> usize {
        let cells = self.cells.iter().zip(&ranges.cells);
        let exact = cells.filter(|(seen, inferred)| seen == inferred && seen.count() > 1);
        exact.count()
    }
}

struct Machine<'a> {
    network: &'a Network,
    program: &'a Program,
    cells: Vec<i64>,
    locals: Vec<i64>,
    seen: Seen,
}

/// An edge whose guard holds.
struct Offer<'a> {
    edge: &'a Edge,
    process: usize,
    channel: Option<usize>,
}

pub(super) fn observe(network: &Network, dice: &mut Dice) -> Seen {
    let program = &network.description.program;
    let initial: Vec<i64> = program.cells.iter().map(|cell| cell.initial).collect();
    let mut machine = Machine {
        network,
        program,
        cells: Vec::new(),
        locals: vec![0; program.locals.len()],
        seen: Seen {
            cells: initial.iter().copied().map(Range::only).collect(),
            bounds: vec![None; network.edges.len()],
            offsets: vec![None; program.sites.len()],
        },
    };
    for _ in 0..RUNS {
        machine.cells = initial.clone();
        for _ in 0..STEPS {
            let before = machine.cells.clone();
            if machine.step(dice).is_err() {
                machine.cells = before;
            }
        }
    }
    machine.seen
}

impl<'a> Machine<'a> {
    fn offer(&mut self, number: usize, dice: &mut Dice) -> Option<Offer<'a>> {
        let edge = &self.network.edges[number];
        for &(local, range) in &edge.select {
            self.locals[local.index()] = range.min + dice.below(range.count() as usize) as i64;
        }
        let holds = self.value(&edge.guard.condition);
        if let Ok(0) = holds {
            return None;
        }
        if let Some(constraint) = edge.guard.atoms.first() {
            let bound = self.value(&constraint.atom.bound).ok()?;
            self.seen.bounds[number] = join(self.seen.bounds[number], Some(Range::only(bound)));
        }
        holds.ok()?;
        let channel = edge.port().map(|port| self.address(&port.channel));
        Some(Offer {
            edge,
            process: self.network.description.transitions[number].process.index(),
            channel: channel.transpose().ok()?,
        })
    }

    fn step(&mut self, dice: &mut Dice) -> Result<(), Exit> {
        let edges = 0..self.network.edges.len();
        let mut offers: Vec<_> = edges.filter_map(|edge| self.offer(edge, dice)).collect();
        if offers.is_empty() {
            return Ok(());
        }
        let first = offers.remove(dice.below(offers.len()));
        offers.retain(|offer| {
            let receives = offer.edge.port().is_some_and(|port| !port.sends);
            receives && offer.channel == first.channel && offer.process != first.process
        });
        let mut team = vec![first.edge];
        match first.edge.port() {
            None => {}
            Some(port) if port.sends && port.broadcast => {
                for choices in offers.chunk_by(|a, b| a.process == b.process) {
                    team.push(choices[dice.below(choices.len())].edge);
                }
            }
            Some(port) if port.sends && !offers.is_empty() => {
                team.push(offers[dice.below(offers.len())].edge);
            }
            Some(_) => return Ok(()),
        }
        for edge in team {
            self.run(&edge.update)?;
        }
        Ok(())
    }

    fn address(&mut self, address: &Address) -> Result<usize, Exit> {
        Ok(self.value(&address.clone().pointer())? as usize)
    }

    fn value(&mut self, expr: &Expr) -> Result<i64, Exit> {
        Ok(match expr {
            Expr::Int(number) => *number,
            Expr::Local(local) => self.locals[local.index()],
            Expr::Load(address) => {
                let cell = self.address(address)?;
                self.cells[cell]
            }
            Expr::Table(table, address) => {
                self.program.tables[table.index()].values[self.address(address)?]
            }
            Expr::Not(inner) => (self.value(inner)? == 0).into(),
            Expr::All(operands) | Expr::Any(operands) => {
                let deciding = matches!(expr, Expr::Any(_));
                for operand in operands {
                    if (self.value(operand)? != 0) == deciding {
                        return Ok(deciding.into());
                    }
                }
                (!deciding).into()
            }
            Expr::Binary(operator, left, right, _) => {
                let result = operator.apply(self.value(left)?, self.value(right)?);
                result.ok_or(Exit::Fault)?
            }
            Expr::If(test, then, otherwise) => match self.value(test)? {
                0 => self.value(otherwise)?,
                _ => self.value(then)?,
            },
            Expr::Within(inner, range, _) => match self.value(inner)? {
                value if range.contains(value) => value,
                _ => return Err(Exit::Fault),
            },
            Expr::Call(function, arguments) => {
                let function = &self.program.functions[function.index()];
                let mut values = Vec::new();
                for argument in arguments {
                    values.push(self.value(argument)?);
                }
                for (parameter, value) in function.parameters.iter().zip(values) {
                    self.locals[parameter.index()] = value;
                }
                match self.run(&function.body) {
                    Ok(()) => 0,
                    Err(Exit::Return(result)) => result,
                    Err(fault) => return Err(fault),
                }
            }
            Expr::Fold(quantifier, local, domain, body) => {
                assert_eq!(*quantifier, Quantifier::Sum, "the models have no other");
                let mut sum = 0;
                for index in domain.values() {
                    self.locals[local.index()] = index;
                    sum += self.value(body)?;
                }
                sum
            }
            Expr::Block(body, value) => {
                self.run(body)?;
                self.value(value)?
            }
        })
    }

    fn run(&mut self, body: &[Stmt]) -> Result<(), Exit> {
        for stmt in body {
            self.execute(stmt)?;
        }
        Ok(())
    }

    fn execute(&mut self, stmt: &Stmt) -> Result<(), Exit> {
        match stmt {
            Stmt::Let(local, value) | Stmt::Set(local, value) => {
                self.locals[local.index()] = self.value(value)?;
            }
            Stmt::Store(address, value, _) => {
                let cell = self.address(address)?;
                let value = self.value(value)?;
                if !self.program.cells[cell].range.contains(value) {
                    return Err(Exit::Fault);
                }
                self.cells[cell] = value;
                self.seen.cells[cell] = self.seen.cells[cell].join(Range::only(value));
            }
            Stmt::Reset { offset, site, .. } => {
                let offset = Range::only(self.value(offset)?);
                let site = site.expect("the models set clocks to variables").index();
                self.seen.offsets[site] = join(self.seen.offsets[site], Some(offset));
            }
            Stmt::Eval(expr) => _ = self.value(expr)?,
            Stmt::If(test, then, otherwise) => match self.value(test)? {
                0 => self.run(otherwise)?,
                _ => self.run(then)?,
            },
            Stmt::While(test, body, _) => {
                for _ in 0..MOST_ROUNDS {
                    if self.value(test)? == 0 {
                        return Ok(());
                    }
                    self.run(body)?;
                }
                return Err(Exit::Fault);
            }
            Stmt::For(local, domain, body) => {
                for index in domain.values() {
                    self.locals[local.index()] = index;
                    self.run(body)?;
                }
            }
            Stmt::Return(value) => return Err(Exit::Return(self.value(value)?)),
        }
        Ok(())
    }
}
