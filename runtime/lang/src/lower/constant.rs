//! Expressions whose values are needed at once: sizes, bounds and initialisers.

use super::Lowerer;
use crate::ast;
use crate::diagnostic::{Result, Span};
use crate::eval::Interpreter;
use crate::ir::{Address, Expr, Node, Program, Storage};
use crate::value::Value;

/// What an expression that is evaluated at once may read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reads {
    Constants,
    /// Variables too, which have their initial values.
    InitialValues,
}

/// How many locals and cells a program had before an expression was lowered. Those that are older
/// than the expression belong to the code around it.
#[derive(Clone, Copy)]
struct Surroundings {
    locals: usize,
    cells: usize,
}

impl Surroundings {
    fn of(program: &Program) -> Self {
        Self {
            locals: program.locals.len(),
            cells: program.cells.len(),
        }
    }

    /// Whether `expr` reads a local or a scratch cell of the code around it. These have no value
    /// yet, and reading them shows in no effect.
    fn are_read_by(self, expr: &Expr, program: &Program) -> bool {
        Node::Expr(expr).any(&mut |node| match node {
            Node::Expr(Expr::Local(local)) => local.index() < self.locals,
            // The base of a reference is no cell. One from outside shows by a local in its offset.
            Node::Expr(Expr::Load(at)) if at.reach != Address::ANYWHERE => {
                let cell = at.base as usize;
                cell < self.cells && program.cells[cell].storage == Storage::Scratch
            }
            _ => false,
        })
    }
}

impl Lowerer<'_> {
    /// The value of an expression that may call functions but not depend on any variable.
    pub fn constant(&mut self, expr: &ast::Expr) -> Result<i64> {
        let lower = |this: &mut Self| Ok(vec![this.value(expr)?]);
        let values = self.compute(expr.span, Reads::Constants, lower)?;
        Ok(values[0])
    }

    /// Runs at once, in order, the values that `lower` builds.
    pub fn compute(
        &mut self,
        span: Span,
        reads: Reads,
        lower: impl FnOnce(&mut Self) -> Result<Vec<Value>>,
    ) -> Result<Vec<i64>> {
        let surroundings = Surroundings::of(&self.program);
        let (values, effects) = self.with_effects(lower)?;
        let program = &*self.program;
        let is_open = |value: &Value| surroundings.are_read_by(&value.expr, program);
        let reads_too_much = effects.reads_state && reads == Reads::Constants;
        if reads_too_much || effects.has_side_effects() || values.iter().any(is_open) {
            return Err(span.error("this must be a constant, but it depends on a variable"));
        }
        // One interpreter runs them all, since a later value may use a local of an earlier one.
        let mut interpreter = Interpreter::new(program, &[], &[]);
        let mut results = Vec::with_capacity(values.len());
        for value in &values {
            let result = interpreter.value(&value.expr);
            results.push(result.map_err(|fault| fault.explain_or(program, span))?);
        }
        Ok(results)
    }
}
