//! An interpreter for intermediate code. It serves queries and constant expressions; a model's
//! transitions are compiled instead.

use crate::arithmetic::Range;
use crate::fault::{Fault, MOST_STEPS};
use crate::field::Field;
use crate::id::{FunctionId, LocalId, SiteId};
use crate::ir::{Address, Expr, MOST_ROUNDS, Program, Quantifier, Stmt, Storage};

/// How statements end.
enum Flow {
    /// On to the next statement.
    Next,
    Return(i64),
}

pub struct Interpreter<'a> {
    program: &'a Program,
    fields: &'a [Field],
    state: &'a [u64],
    locals: Vec<i64>,
    /// The values of scratch cells, by their numbers among all cells.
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
        let offset = match &address.offset {
            Some(offset) => self.value(offset)?,
            None => 0,
        };
        debug_assert!(offset >= 0, "an index is checked before it is used");
        Ok(address.base as usize + offset as usize)
    }

    /// How much it has evaluated so far.
    pub fn steps(&self) -> u32 {
        self.steps
    }

    /// Nested loops and calls could take for ever while each loop keeps within its rounds.
    fn count_step(&mut self) -> Result<(), Fault> {
        self.steps += 1;
        if self.steps > MOST_STEPS {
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
                self.load(cell)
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

    #[inline]
    fn load(&mut self, cell: usize) -> i64 {
        let declared = &self.program.cells[cell];
        if declared.storage == Storage::Scratch {
            return *slot(&mut self.scratch, cell);
        }
        match self.fields.get(cell) {
            Some(field) => field.read(self.state),
            None => declared.initial,
        }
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
            *slot(&mut self.locals, parameter.index()) = value;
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
            *slot(&mut self.locals, local.index()) = index;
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

    fn run(&mut self, body: &[Stmt]) -> Result<Flow, Fault> {
        self.count_step()?;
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
                *slot(&mut self.locals, local.index()) = self.value(value)?;
            }
            Stmt::Store(address, value, site) => {
                let cell = self.address(address)?;
                let value = self.value(value)?;
                debug_assert_eq!(self.program.cells[cell].storage, Storage::Scratch);
                if let Some(site) = *site
                    && !self.program.cells[cell].range.contains(value)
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
                    if let Flow::Return(result) = self.run(body)? {
                        return Ok(Flow::Return(result));
                    }
                }
            }
            Stmt::For(local, range, body) => {
                for index in range.values() {
                    *slot(&mut self.locals, local.index()) = index;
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

/// There is no recursion, so each local has one place for good. Most queries need none, so the
/// memory grows on demand.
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
