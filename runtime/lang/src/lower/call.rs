//! Calls of the model's functions and of the built-in ones.
//!
//! Every argument is one integer. An integer that is passed by value is itself. Anything else is an
//! address: of the variable if it is passed by reference, and otherwise of a copy.

use super::built_in::works_on_doubles;
use super::{Access, Lowerer, Term};
use crate::arithmetic::{Operator, Range};
use crate::ast;
use crate::ast::{Kind, Name};
use crate::diagnostic::{Result, Span};
use crate::id::{FunctionId, LocalId};
use crate::ir::{Address, Effects, Expr, Stmt};
use crate::symbols::{Home, Parameter, Place, Signature, Symbol, Type};
use crate::value::Value;

/// How deep calls may nest. Each function's own depth is limited too, which bounds the stack.
const DEEPEST_CALL: u32 = 64;

/// What one call needs beside the values of its arguments.
struct Frame {
    callee: Effects,
    loans: Vec<Loan>,
    /// The statements after the call that copy the cells of the loans back to their locals.
    copy_back: Vec<Stmt>,
}

/// A local that is passed by reference. It has no address, so a cell stands in for it.
struct Loan {
    local: LocalId,
    cell: Place,
}

impl Lowerer<'_> {
    /// Whether a call of `name` may have a side effect. Of a refused function nothing is known.
    pub(super) fn may_change_state(&self, name: &str) -> bool {
        match self.lookup(name) {
            Some(Symbol::Function(signature)) => {
                let function = &self.program.functions[signature.function.index()];
                function.effects.has_side_effects()
            }
            Some(Symbol::Refused(_)) => true,
            _ => false,
        }
    }

    pub(super) fn call(
        &mut self,
        name: &Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Result<Term> {
        let text = name.text.as_str();
        if let Some(symbol) = self.lookup(text).cloned() {
            self.call_symbol(&symbol, name, arguments, span)
        } else if let ("abs", [argument]) = (text, arguments) {
            self.absolute(argument, span).map(Term::Value)
        } else if works_on_doubles(text) {
            let message = format!("`{text}` works on doubles, which are not supported");
            Err(name.span.unsupported(message))
        } else {
            Err(self.unknown(text, name.span))
        }
    }

    /// `abs(x)`, as the larger of `x` and `-x`.
    fn absolute(&mut self, argument: &ast::Expr, span: Span) -> Result<Value> {
        let value = self.value(argument)?;
        if let Some(absolute) = value.constant().and_then(i64::checked_abs) {
            return Ok(Value::int(absolute));
        }
        let mut body = Vec::new();
        let value = self.saved("value", value, &mut body);
        let negated = self.binary(Operator::Subtract, Value::int(0), value.clone(), span);
        let mut larger = self.binary(Operator::Max, value, negated, span);
        larger.range = larger.range.within(Range::new(0, i64::MAX));
        Ok(Value::block(body, larger))
    }

    /// `Process.function(…)` in a query.
    pub(super) fn method(
        &mut self,
        owner: &ast::Expr,
        name: &Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Result<Term> {
        let Some(owner) = self.owner(owner)? else {
            return Err(owner.span.error("expected a process"));
        };
        self.of_owner(&owner, span, &mut |this, process| {
            let Some(symbol) = process.symbols.get(&name.text) else {
                let message = format!("`{}` has no function `{}`", process.name, name.text);
                let members = process.symbols.keys().map(String::as_str);
                return Err(name.span.error(message).suggest(&name.text, members));
            };
            this.call_symbol(symbol, name, arguments, span)
        })
    }

    fn call_symbol(
        &mut self,
        symbol: &Symbol,
        name: &Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Result<Term> {
        let text = &name.text;
        let signature = match symbol {
            Symbol::Function(signature) => signature,
            Symbol::Refused(reason) => return Err(self.refusal(text, reason, name.span)),
            _ => return Err(name.span.error(format!("`{text}` is not a function"))),
        };
        let expected = signature.parameters.len();
        let found = arguments.len();
        if found != expected {
            let message = format!("`{text}` takes {expected} arguments, but has {found}");
            return Err(span.error(message));
        }
        self.call_function(signature, arguments, span)
    }

    fn call_function(
        &mut self,
        signature: &Signature,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Result<Term> {
        let function = signature.function;
        let callee = self.program.functions[function.index()].effects;
        self.inherit(callee, span)?;
        let mut frame = Frame {
            callee,
            loans: Vec::new(),
            copy_back: Vec::new(),
        };
        let mut values = Vec::new();
        for (parameter, argument) in signature.parameters.iter().zip(arguments) {
            values.push(self.argument(parameter, argument, &mut frame)?);
        }
        let result = signature.result.range();
        let call = if frame.loans.is_empty() {
            debug_assert!(frame.copy_back.is_empty());
            Expr::Call(function, values)
        } else {
            self.call_with_loans(function, values, result.unwrap_or(Range::ALL), frame)
        };
        Ok(match result {
            Some(range) => Term::Value(Value { expr: call, range }),
            // An array or a record comes back as the address of the function's own copy.
            None => Term::Place(Place {
                ty: signature.result.clone(),
                home: Home::Scratch,
                at: Address::indirect(call),
                read_only: true,
            }),
        })
    }

    /// Takes on the effects of a callee. What it writes through references depends on the
    /// arguments, and is noted with them.
    fn inherit(&mut self, callee: Effects, span: Span) -> Result<()> {
        if callee.depth >= DEEPEST_CALL {
            return Err(span.error(format!("calls nest deeper than {DEEPEST_CALL}, the limit")));
        }
        self.effects.depth = self.effects.depth.max(callee.depth + 1);
        self.effects.reads_state |= callee.reads_state;
        self.effects.writes_state |= callee.writes_state;
        self.effects.resets_clocks |= callee.resets_clocks;
        Ok(())
    }

    /// Copies the lent locals to their cells, calls, and copies them back.
    fn call_with_loans(
        &mut self,
        function: FunctionId,
        arguments: Vec<Expr>,
        result: Range,
        frame: Frame,
    ) -> Expr {
        let mut body = Vec::new();
        // Every argument is evaluated before a local is lent, since one of them may change it.
        let mut evaluated = Vec::new();
        for expr in arguments {
            if let Expr::Int(_) = expr {
                evaluated.push(expr);
            } else {
                let value = Value {
                    expr,
                    range: Range::ALL,
                };
                evaluated.push(self.saved("argument", value, &mut body).expr);
            }
        }
        for Loan { local, cell } in frame.loans {
            body.push(Stmt::Store(cell.at, Expr::Local(local), None));
        }
        let call = Value {
            expr: Expr::Call(function, evaluated),
            range: result,
        };
        let outcome = self.saved("outcome", call, &mut body);
        body.extend(frame.copy_back);
        Value::block(body, outcome).expr
    }

    fn argument(
        &mut self,
        parameter: &Parameter,
        argument: &ast::Expr,
        frame: &mut Frame,
    ) -> Result<Expr> {
        let ty = &parameter.ty;
        let mut prelude = Vec::new();
        let passed = if matches!(ty.element(), Type::Ignored(_)) {
            self.effects_within(argument, &mut prelude)?;
            Expr::Int(0)
        } else if parameter.by_reference || ty.is_aggregate() {
            self.argument_address(parameter, argument, frame, &mut prelude)?
        } else {
            let value = self.value(argument)?;
            self.convert(value, ty, argument.span).expr
        };
        Ok(passed.with_prelude(prelude))
    }

    /// The address of the argument, or of a copy if the callee cannot tell the difference.
    fn argument_address(
        &mut self,
        parameter: &Parameter,
        argument: &ast::Expr,
        frame: &mut Frame,
        prelude: &mut Vec<Stmt>,
    ) -> Result<Expr> {
        let ty = &parameter.ty;
        let span = argument.span;
        let is_writable_reference = parameter.by_reference && !parameter.constant;
        let term = match argument.kind {
            Kind::Assign(..) if is_writable_reference => {
                Term::Place(self.writable(argument, prelude)?)
            }
            _ => self.term(argument)?,
        };
        match term {
            Term::Place(place) if can_refer_to(parameter, &place) => {
                let access = if is_writable_reference && frame.callee.writes_references {
                    Access::Writable
                } else {
                    Access::ReadOnly
                };
                self.lend(place, access, frame, span)
            }
            Term::Place(place) if is_writable_reference => {
                let found = if place.read_only {
                    "a constant".into()
                } else {
                    place.ty.describe()
                };
                let message = format!("expected a reference to {}, found {found}", ty.describe());
                Err(span.error(message))
            }
            Term::Place(place) => Ok(self.copied(place, ty, prelude, span)?.at.pointer()),
            Term::Value(value) if parameter.constant && ty.range().is_some() => {
                let temporary = self.temporary(ty, span)?;
                prelude.push(self.store(&temporary, value, span));
                Ok(temporary.at.pointer())
            }
            Term::Value(_) => {
                Err(span.error(format!("expected a variable that is {}", ty.describe())))
            }
        }
    }

    /// The address of a place that is passed by reference.
    fn lend(
        &mut self,
        place: Place,
        access: Access,
        frame: &mut Frame,
        span: Span,
    ) -> Result<Expr> {
        self.effects.reads_state |= place.home == Home::State;
        if access == Access::Writable {
            self.note_write(place.home);
            self.mark_lent(&place);
        }
        let Home::Local(local) = place.home else {
            return Ok(place.at.pointer());
        };
        // A local that is passed twice has one cell, so that the two references are aliases.
        let cell = match frame.loans.iter().find(|loan| loan.local == local) {
            Some(loan) => loan.cell.clone(),
            None => self.temporary(&place.ty, span)?,
        };
        if access == Access::Writable {
            let value = self.load(&cell, span)?;
            frame.copy_back.push(self.store(&place, value, span));
        }
        let pointer = cell.at.clone().pointer();
        frame.loans.push(Loan { local, cell });
        Ok(pointer)
    }

    /// Tells the analysis of ranges that a store through a reference may reach these cells.
    fn mark_lent(&mut self, place: &Place) {
        let in_cells = place.home == Home::State && *place.ty.element() != Type::Clock;
        if !in_cells || self.model.is_some() {
            return;
        }
        // The last place at which it may start is one before the end of its address.
        let end = place.at.end().saturating_add(place.size()) - 1;
        let cells = self.program.to_mut().cells.iter_mut();
        for cell in cells.take(end as usize).skip(place.at.base as usize) {
            cell.lent = true;
        }
    }
}

/// Whether the parameter is a reference that may point to the place itself.
fn can_refer_to(parameter: &Parameter, place: &Place) -> bool {
    let is_table = matches!(place.home, Home::Table(_));
    // A function's result is overwritten by its next call.
    let is_result = place.home == Home::Scratch && place.read_only;
    parameter.by_reference
        && !is_table
        && !is_result
        && parameter.ty.refers_to(&place.ty)
        && (parameter.constant || !place.read_only)
}
