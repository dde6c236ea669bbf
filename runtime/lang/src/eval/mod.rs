//! Evaluates intermediate code: queries, constant expressions, and a model that is not compiled.

mod reading;

pub use reading::Interpreter;

use crate::arithmetic::Range;
use crate::fault::Fault;
use crate::id::{ClockId, FunctionId, LocalId, SiteId};
use crate::ir::{Address, Expr, MOST_ROUNDS, Program, Quantifier, Stmt};

/// How statements end.
pub enum Flow {
    /// On to the next statement.
    Next,
    Return(i64),
}

/// All that code reads and changes.
pub trait Memory {
    fn load(&mut self, cell: usize) -> i64;

    /// With a `site`, the value may be out of the cell's range.
    fn store(&mut self, cell: usize, value: i64, site: Option<SiteId>) -> Result<(), Fault>;

    /// `clock = from + offset`. With a `site`, that may be negative.
    fn reset(
        &mut self,
        clock: ClockId,
        from: ClockId,
        offset: i64,
        site: Option<SiteId>,
    ) -> Result<(), Fault>;

    /// There is no recursion, so each local has one place for good.
    fn local(&mut self, local: LocalId) -> &mut i64;

    /// Is told of each expression and each block, and may end the evaluation.
    fn count_step(&mut self) -> Result<(), Fault>;
}

pub struct Evaluator<'a, M> {
    pub program: &'a Program,
    pub memory: M,
}

impl<M: Memory> Evaluator<'_, M> {
    #[inline]
    pub fn holds(&mut self, expr: &Expr) -> Result<bool, Fault> {
        Ok(self.value(expr)? != 0)
    }

    #[inline]
    pub fn address(&mut self, address: &Address) -> Result<usize, Fault> {
        let offset = match &address.offset {
            Some(offset) => self.value(offset)?,
            None => 0,
        };
        debug_assert!(offset >= 0, "an index is checked before it is used");
        Ok(address.base as usize + offset as usize)
    }

    #[inline]
    pub fn clock(&mut self, address: &Address) -> Result<ClockId, Fault> {
        Ok(ClockId(self.address(address)? as u32))
    }

    /// Most operands are a constant or a cell, and those take no call.
    #[inline(always)]
    pub fn value(&mut self, expr: &Expr) -> Result<i64, Fault> {
        self.memory.count_step()?;
        match expr {
            Expr::Int(value) => Ok(*value),
            Expr::Load(Address {
                base, offset: None, ..
            }) => Ok(self.memory.load(*base as usize)),
            _ => self.compound_value(expr),
        }
    }

    fn compound_value(&mut self, expr: &Expr) -> Result<i64, Fault> {
        Ok(match expr {
            Expr::Int(value) => *value,
            Expr::Local(local) => *self.memory.local(*local),
            Expr::Load(address) => {
                let cell = self.address(address)?;
                self.memory.load(cell)
            }
            Expr::Table(table, address) => {
                let entry = self.address(address)?;
                self.program.tables[table.index()].values[entry]
            }
            Expr::Not(inner) => (!self.holds(inner)?).into(),
            Expr::All(operands) | Expr::Any(operands) => {
                let neutral = matches!(expr, Expr::All(_));
                for operand in operands {
                    if self.holds(operand)? != neutral {
                        return Ok((!neutral).into());
                    }
                }
                neutral.into()
            }
            Expr::Binary(operator, left, right, site) => {
                let left = self.value(left)?;
                let right = self.value(right)?;
                let Some(result) = operator.apply(left, right) else {
                    let site = site.expect("an operation without a site cannot fail");
                    return Err(fault(site, right));
                };
                result
            }
            Expr::If(test, then, otherwise) => {
                let branch = if self.holds(test)? { then } else { otherwise };
                self.value(branch)?
            }
            Expr::Within(inner, range, site) => {
                let value = self.value(inner)?;
                if !range.contains(value) {
                    return Err(fault(*site, value));
                }
                value
            }
            Expr::Call(function, arguments) => self.call(*function, arguments)?,
            Expr::Fold(quantifier, local, range, body) => {
                self.fold(*quantifier, *local, *range, body)?
            }
            Expr::Block(body, value) => {
                self.run(body)?;
                self.value(value)?
            }
        })
    }

    fn call(&mut self, function: FunctionId, arguments: &[Expr]) -> Result<i64, Fault> {
        let function = &self.program.functions[function.index()];
        debug_assert_eq!(function.parameters.len(), arguments.len());
        // No parameter is set before all arguments are known, since one may call this function too.
        let mut values = Vec::with_capacity(arguments.len());
        for argument in arguments {
            values.push(self.value(argument)?);
        }
        for (parameter, value) in function.parameters.iter().zip(values) {
            *self.memory.local(*parameter) = value;
        }
        Ok(match self.run(&function.body)? {
            Flow::Return(result) => result,
            Flow::Next => 0,
        })
    }

    fn fold(
        &mut self,
        quantifier: Quantifier,
        local: LocalId,
        range: Range,
        body: &Expr,
    ) -> Result<i64, Fault> {
        let mut sum = 0;
        for index in range.values() {
            *self.memory.local(local) = index;
            let value = self.value(body)?;
            match quantifier {
                Quantifier::All if value == 0 => return Ok(0),
                Quantifier::Any if value != 0 => return Ok(1),
                Quantifier::All | Quantifier::Any => {}
                Quantifier::Sum => sum += value,
            }
        }
        Ok(match quantifier {
            Quantifier::All => 1,
            Quantifier::Any => 0,
            Quantifier::Sum => sum,
        })
    }

    pub fn run(&mut self, body: &[Stmt]) -> Result<Flow, Fault> {
        self.memory.count_step()?;
        for stmt in body {
            if let Flow::Return(result) = self.execute(stmt)? {
                return Ok(Flow::Return(result));
            }
        }
        Ok(Flow::Next)
    }

    fn execute(&mut self, stmt: &Stmt) -> Result<Flow, Fault> {
        match stmt {
            Stmt::Let(local, value) | Stmt::Set(local, value) => {
                *self.memory.local(*local) = self.value(value)?;
            }
            Stmt::Store(address, value, site) => {
                let cell = self.address(address)?;
                let value = self.value(value)?;
                self.memory.store(cell, value, *site)?;
            }
            Stmt::Reset {
                clock,
                from,
                offset,
                site,
                ..
            } => {
                let clock = self.clock(clock)?;
                let from = self.clock(from)?;
                let offset = self.value(offset)?;
                self.memory.reset(clock, from, offset, *site)?;
            }
            Stmt::Eval(expr) => _ = self.value(expr)?,
            Stmt::If(test, then, otherwise) => {
                let branch = if self.holds(test)? { then } else { otherwise };
                return self.run(branch);
            }
            Stmt::While(test, body, site) => {
                let mut rounds = 0;
                while self.holds(test)? {
                    rounds += 1;
                    if rounds > MOST_ROUNDS {
                        return Err(fault(*site, MOST_ROUNDS.into()));
                    }
                    if let Flow::Return(result) = self.run(body)? {
                        return Ok(Flow::Return(result));
                    }
                }
            }
            Stmt::For(local, range, body) => {
                for index in range.values() {
                    *self.memory.local(*local) = index;
                    if let Flow::Return(result) = self.run(body)? {
                        return Ok(Flow::Return(result));
                    }
                }
            }
            Stmt::Return(value) => return self.value(value).map(Flow::Return),
        }
        Ok(Flow::Next)
    }
}

fn fault(site: SiteId, value: i64) -> Fault {
    Fault {
        site: site.0,
        value,
    }
}
