//! Calls of the model's functions and of the built-in ones.

use super::{Lowerer, Term};
use crate::arithmetic::{Operator, Range};
use crate::ast;
use crate::ast::Name;
use crate::diagnostic::{Result, Span};
use crate::id::LocalId;
use crate::ir::{Address, Expr, Stmt, Storage};
use crate::symbols::{Home, Parameter, Place, Signature, Symbol, Type};
use crate::value::Value;

/// How deep calls may nest. Each function's own depth is limited too, which bounds the stack.
const DEEPEST_CALL: u32 = 64;

/// UPPAAL's functions over doubles, known so that they are refused by name.
const REAL_FUNCTIONS: &str = "fabs fmod fma fmax fmin fdim exp exp2 expm1 ln log log10 log2 log1p pow sqrt cbrt \
    hypot sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf erfc tgamma lgamma ceil floor \
    trunc round fint ldexp ilogb logb nextafter copysign signbit fpclassify isfinite isinf isnan isnormal \
    isunordered";

/// The statements around a call.
#[derive(Default)]
struct Frame {
    before: Vec<Stmt>,
    after: Vec<Stmt>,
    /// The caller's locals that are passed by reference, each through a cell that is copied back.
    lent: Vec<(LocalId, Place)>,
}

impl Lowerer<'_> {
    pub(super) fn changes_state(&self, name: &str) -> bool {
        let Some(Symbol::Function(signature)) = self.lookup(name) else {
            return matches!(self.lookup(name), Some(Symbol::Refused(_)));
        };
        let effects = self.program.functions[signature.function.index()].effects;
        effects.writes_state || effects.writes_references || effects.resets_clocks
    }

    pub(super) fn call(
        &mut self,
        name: &Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Result<Term> {
        let text = name.text.as_str();
        match (self.lookup(text).cloned(), text, arguments) {
            (Some(symbol), ..) => self.call_symbol(&symbol, name, arguments, span),
            (None, "abs", [argument]) => {
                let Value { expr, range } = self.value(argument)?;
                if let Some(value) = (Value {
                    expr: expr.clone(),
                    range,
                })
                .constant()
                .and_then(i64::checked_abs)
                {
                    return Ok(Term::Value(Value::int(value)));
                }
                let local = self.program.to_mut().local("value", range);
                let value = Value {
                    expr: Expr::Local(local),
                    range,
                };
                let negated = self.binary(Operator::Subtract, Value::int(0), value.clone(), span);
                let larger = self.binary(Operator::Max, value, negated, span);
                let expr = Expr::Block(vec![Stmt::Let(local, expr)], larger.expr.into());
                Ok(Term::Value(Value {
                    expr,
                    range: larger.range.within(Range::new(0, i64::MAX)),
                }))
            }
            _ if text.starts_with("random")
                || REAL_FUNCTIONS.split(' ').any(|known| known == text) =>
            {
                Err(name.span.unsupported(format!(
                    "`{text}` works on doubles, which are not supported"
                )))
            }
            _ => Err(self.unknown(text, name.span)),
        }
    }

    /// `Process.function(…)` in a query.
    pub(super) fn method(
        &mut self,
        owner: &ast::Expr,
        name: &Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Result<Term> {
        let owner = self
            .owner(owner)?
            .ok_or_else(|| owner.span.error("expected a process"))?;
        self.of_owner(&owner, span, &mut |this, process| {
            let Some(symbol) = process.symbols.get(&name.text) else {
                let error = name.span.error(format!(
                    "`{}` has no function `{}`",
                    process.name, name.text
                ));
                return Err(error.suggest(&name.text, process.symbols.keys().map(String::as_str)));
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
        let Signature {
            function,
            parameters,
            result,
        } = match symbol {
            Symbol::Function(signature) => signature,
            Symbol::Refused(reason) => return Err(self.refusal(&name.text, reason, name.span)),
            _ => {
                return Err(name
                    .span
                    .error(format!("`{}` is not a function", name.text)));
            }
        };
        if parameters.len() != arguments.len() {
            let (expected, found) = (parameters.len(), arguments.len());
            return Err(span.error(format!(
                "`{}` takes {expected} arguments, but has {found}",
                name.text
            )));
        }
        let callee = self.program.functions[function.index()].effects;
        if callee.depth >= DEEPEST_CALL {
            return Err(span.error(format!("calls nest deeper than {DEEPEST_CALL}, the limit")));
        }
        self.effects.depth = self.effects.depth.max(callee.depth + 1);
        self.effects.reads_state |= callee.reads_state;
        self.effects.writes_state |= callee.writes_state;
        self.effects.resets_clocks |= callee.resets_clocks;

        let mut frame = Frame::default();
        let mut values = Vec::new();
        for (parameter, argument) in parameters.iter().zip(arguments) {
            values.push(self.argument(
                parameter,
                argument,
                callee.writes_references,
                &mut frame,
            )?);
        }
        let range = result.range().unwrap_or(Range::ALL);
        let mut call = Expr::Call(*function, values);
        if !frame.lent.is_empty() {
            // Every argument is evaluated before a local is lent, since one of them may change it.
            let Expr::Call(_, values) = &mut call else {
                unreachable!()
            };
            for value in values
                .iter_mut()
                .filter(|value| !matches!(value, Expr::Int(_)))
            {
                let local = self.program.to_mut().local("argument", Range::ALL);
                frame.before.push(Stmt::Let(
                    local,
                    std::mem::replace(value, Expr::Local(local)),
                ));
            }
            for (local, cell) in &frame.lent {
                frame
                    .before
                    .push(Stmt::Store(cell.at.clone(), Expr::Local(*local), None));
            }
            let outcome = self.program.to_mut().local("outcome", range);
            frame.before.push(Stmt::Let(outcome, call));
            call = Expr::Local(outcome);
        }
        frame.before.append(&mut frame.after);
        if !frame.before.is_empty() {
            call = Expr::Block(frame.before, call.into());
        }
        Ok(if result.range().is_some() {
            Term::Value(Value { expr: call, range })
        } else {
            // An array or a record comes back as the address of the function's own copy.
            Term::Place(Place {
                ty: result.clone(),
                home: Home::Scratch,
                at: Address::indirect(call),
                read_only: true,
            })
        })
    }

    fn argument(
        &mut self,
        parameter: &Parameter,
        argument: &ast::Expr,
        written: bool,
        frame: &mut Frame,
    ) -> Result<Expr> {
        let (ty, span) = (&parameter.ty, argument.span);
        let mut prelude = Vec::new();
        let passed = if matches!(ty.element(), Type::Ignored(_)) {
            self.effects_within(argument, &mut prelude)?;
            Expr::Int(0)
        } else if !parameter.by_reference && !ty.is_aggregate() {
            let value = self.value(argument)?;
            self.convert(value, ty, span).expr
        } else {
            let lendable = |place: &Place| {
                let result = place.home == Home::Scratch && place.read_only;
                let addressed = !matches!(place.home, Home::Table(_)) && !result;
                addressed && ty.refers_to(&place.ty) && (parameter.constant || !place.read_only)
            };
            let term = match argument.kind {
                ast::Kind::Assign(..) if parameter.by_reference && !parameter.constant => {
                    Term::Place(self.writable(argument, &mut prelude)?)
                }
                _ => self.term(argument)?,
            };
            match term {
                Term::Place(place) if parameter.by_reference && lendable(&place) => {
                    self.lend(place, written && !parameter.constant, frame, span)?
                }
                Term::Place(place) if parameter.by_reference && !parameter.constant => {
                    let found = if place.read_only {
                        "a constant".into()
                    } else {
                        place.ty.describe()
                    };
                    return Err(span.error(format!(
                        "expected a reference to {}, found {found}",
                        ty.describe()
                    )));
                }
                Term::Place(place) => self.copied(place, ty, &mut prelude, span)?.at.pointer(),
                Term::Value(value) if parameter.constant && ty.range().is_some() => {
                    let temporary =
                        self.allocate("temporary", ty.clone(), Storage::Scratch, span)?;
                    prelude.push(self.store(&temporary, value, span));
                    temporary.at.pointer()
                }
                Term::Value(_) => {
                    return Err(
                        span.error(format!("expected a variable that is {}", ty.describe()))
                    );
                }
            }
        };
        Ok(if prelude.is_empty() {
            passed
        } else {
            Expr::Block(prelude, passed.into())
        })
    }

    /// The address of a place that the callee reads and, if `written`, may write.
    fn lend(&mut self, place: Place, written: bool, frame: &mut Frame, span: Span) -> Result<Expr> {
        self.effects.reads_state |= place.home == Home::State;
        self.effects.writes_state |= written && place.home == Home::State;
        self.effects.writes_references |= written && place.home == Home::Reference;
        if written
            && place.home == Home::State
            && *place.ty.element() != Type::Clock
            && self.model.is_none()
        {
            let cells = &mut self.program.to_mut().cells;
            let reach = place
                .at
                .reach
                .saturating_add(place.ty.size() as u32)
                .saturating_sub(1);
            let lent = Address {
                reach,
                ..Address::fixed(place.at.base)
            }
            .candidates(cells.len());
            cells
                .get_mut(lent)
                .into_iter()
                .flatten()
                .for_each(|cell| cell.lent = true);
        }
        let Home::Local(local) = place.home else {
            return Ok(place.at.pointer());
        };
        let known = frame
            .lent
            .iter()
            .find(|(lent, _)| *lent == local)
            .map(|(_, cell)| cell.clone());
        let cell = known.map_or_else(
            || self.allocate("temporary", place.ty.clone(), Storage::Scratch, span),
            Ok,
        )?;
        if written {
            let value = self.load(&cell, span)?;
            frame.after.push(self.store(&place, value, span));
        }
        frame.lent.push((local, cell.clone()));
        Ok(cell.at.pointer())
    }
}
