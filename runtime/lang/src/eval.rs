//! An interpreter for intermediate code. It serves queries and constant expressions; a model's
//! transitions are compiled instead.

use crate::fault::Fault;
use crate::field::Field;
use crate::id::SiteId;
use crate::ir::{Address, Expr, MOST_ROUNDS, Program, Quantifier, Stmt, Storage};

pub struct Interpreter<'a> {
    program: &'a Program,
    fields: &'a [Field],
    state: &'a [u64],
    locals: Vec<i64>,
    scratch: Vec<i64>,
    steps: u32,
}

impl<'a> Interpreter<'a> {
    /// For code that does not write the state, whose cells lie in `state` as `fields` say.
    /// Without fields, each variable has its initial value.
    pub fn new(program: &'a Program, fields: &'a [Field], state: &'a [u64]) -> Self {
        Self {
            program,
            fields,
            state,
            locals: Vec::new(),
            scratch: Vec::new(),
            steps: 0,
        }
    }

    pub fn holds(&mut self, expr: &Expr) -> Result<bool, Fault> {
        Ok(self.value(expr)? != 0)
    }

    pub fn address(&mut self, address: &Address) -> Result<usize, Fault> {
        let offset = address
            .offset
            .as_deref()
            .map_or(Ok(0), |offset| self.value(offset))?;
        Ok(address.base as usize + offset as usize)
    }

    /// Nested loops and calls could take for ever while each loop keeps within its rounds.
    fn count_step(&mut self) -> Result<(), Fault> {
        self.steps += 1;
        if self.steps > Fault::TOO_LONG.value as u32 {
            Err(Fault::TOO_LONG)
        } else {
            Ok(())
        }
    }

    pub fn value(&mut self, expr: &Expr) -> Result<i64, Fault> {
        self.count_step()?;
        Ok(match expr {
            Expr::Int(value) => *value,
            Expr::Local(local) => *slot(&mut self.locals, local.index()),
            Expr::Load(address) => {
                let cell = self.address(address)?;
                match self.program.cells[cell].storage {
                    Storage::Scratch => *slot(&mut self.scratch, cell),
                    _ => self
                        .fields
                        .get(cell)
                        .map_or(self.program.cells[cell].initial, |field| {
                            field.read(self.state)
                        }),
                }
            }
            Expr::Table(table, address) => {
                self.program.tables[table.index()].values[self.address(address)?]
            }
            Expr::Not(inner) => (!self.holds(inner)?).into(),
            Expr::All(operands) | Expr::Any(operands) => {
                let all = matches!(expr, Expr::All(_));
                for operand in operands {
                    if self.holds(operand)? != all {
                        return Ok((!all).into());
                    }
                }
                all.into()
            }
            Expr::Binary(operator, a, b, site) => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                let site = || site.expect("an operation without a site cannot fail");
                operator.apply(a, b).ok_or_else(|| fault(site(), b))?
            }
            Expr::If(test, then, otherwise) => {
                let branch = if self.holds(test)? { then } else { otherwise };
                self.value(branch)?
            }
            Expr::Within(inner, range, site) => {
                let value = self.value(inner)?;
                range
                    .contains(value)
                    .then_some(value)
                    .ok_or(fault(*site, value))?
            }
            Expr::Call(function, arguments) => {
                let function = &self.program.functions[function.index()];
                let values = arguments
                    .iter()
                    .map(|argument| self.value(argument))
                    .collect::<Result<Vec<_>, _>>()?;
                for (parameter, value) in function.parameters.iter().zip(values) {
                    *slot(&mut self.locals, parameter.index()) = value;
                }
                self.run(&function.body)?.unwrap_or(0)
            }
            Expr::Fold(quantifier, local, range, body) => {
                let mut sum = 0;
                for index in range.values() {
                    *slot(&mut self.locals, local.index()) = index;
                    match (quantifier, self.value(body)?) {
                        (Quantifier::Sum, value) => sum += value,
                        (Quantifier::All, 0) => return Ok(0),
                        (Quantifier::Any, value) if value != 0 => return Ok(1),
                        _ => {}
                    }
                }
                if *quantifier == Quantifier::All {
                    1
                } else {
                    sum
                }
            }
            Expr::Block(body, value) => {
                self.run(body)?;
                self.value(value)?
            }
        })
    }

    /// The value that the statements return, if they do.
    fn run(&mut self, body: &[Stmt]) -> Result<Option<i64>, Fault> {
        self.count_step()?;
        for stmt in body {
            if let Some(result) = self.execute(stmt)? {
                return Ok(Some(result));
            }
        }
        Ok(None)
    }

    fn execute(&mut self, stmt: &Stmt) -> Result<Option<i64>, Fault> {
        match stmt {
            Stmt::Let(local, value) | Stmt::Set(local, value) => {
                *slot(&mut self.locals, local.index()) = self.value(value)?;
            }
            Stmt::Store(address, value, site) => {
                let (cell, value) = (self.address(address)?, self.value(value)?);
                if let Some(site) = site.filter(|_| !self.program.cells[cell].range.contains(value))
                {
                    return Err(fault(site, value));
                }
                *slot(&mut self.scratch, cell) = value;
            }
            Stmt::Reset { .. } => {
                unreachable!("code that resets a clock is refused before it is run")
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
                    if let Some(result) = self.run(body)? {
                        return Ok(Some(result));
                    }
                }
            }
            Stmt::For(local, range, body) => {
                for index in range.values() {
                    *slot(&mut self.locals, local.index()) = index;
                    if let Some(result) = self.run(body)? {
                        return Ok(Some(result));
                    }
                }
            }
            Stmt::Return(value) => return self.value(value).map(Some),
        }
        Ok(None)
    }
}

/// There is no recursion, so each local has one place for good. Most queries need none, hence the growth.
fn slot(memory: &mut Vec<i64>, index: usize) -> &mut i64 {
    if memory.len() <= index {
        memory.resize(index + 1, 0);
    }
    &mut memory[index]
}

fn fault(site: SiteId, value: i64) -> Fault {
    Fault {
        site: site.0,
        value,
    }
}
