//! The dispatch on the kind of an expression, and arithmetic with its checks.

use super::conditional::assignment_by_cases;
use super::{Lowerer, Term, nested_query};
use crate::arithmetic::{Operator, Range};
use crate::ast;
use crate::ast::Kind;
use crate::diagnostic::{Result, Span};
use crate::ir::Expr;
use crate::lexer::Dialect;
use crate::symbols::Type;
use crate::value::{Junction, Value};

impl Lowerer<'_> {
    /// An expression that must be an integer or a boolean.
    pub fn value(&mut self, expr: &ast::Expr) -> Result<Value> {
        let term = self.term(expr)?;
        self.read(term, expr.span)
    }

    pub(super) fn read(&mut self, term: Term, span: Span) -> Result<Value> {
        match term {
            Term::Value(value) => Ok(value),
            Term::Place(place) => self.load(&place, span),
        }
    }

    pub(super) fn term(&mut self, expr: &ast::Expr) -> Result<Term> {
        let span = expr.span;
        self.spend(1, span)?;
        if let Some(cases) = assignment_by_cases(expr) {
            return self.term(&cases);
        }
        let value = match &expr.kind {
            // These may be places.
            Kind::Name(name) => return self.name(name, span),
            Kind::Text(text) => return Ok(Term::Place(self.string(text))),
            Kind::Index(array, index) => return self.index(array, index).map(Term::Place),
            Kind::Field(base, field) => return self.field(base, field),
            Kind::Call(name, arguments) => return self.call(name, arguments, span),
            Kind::Method(owner, name, arguments) => {
                return self.method(owner, name, arguments, span);
            }
            Kind::If(test, then, otherwise) => return self.conditional(test, then, otherwise),
            Kind::Assign(operator, target, source) => {
                return self.assignment(*operator, target, source, span);
            }

            // These are values.
            Kind::Int(value) => Ok(Value::int(*value)),
            Kind::Label(name) => self.label(name, span),
            Kind::Postfix(operator, target) => self.postfix(*operator, target, span),
            Kind::Not(inner) => self.not(inner),
            Kind::ShortNot(inner) => {
                let warning = span.error("`not` covers only this, as `!` would");
                self.warn(warning.note("write `not (a == b)`, or `(not a) == b` if that is meant"));
                self.not(inner)
            }
            Kind::Negate(inner) => {
                let inner = self.value(inner)?;
                Ok(self.binary(Operator::Subtract, Value::int(0), inner, span))
            }
            Kind::Binary(operator, left, right) => self.operation(*operator, left, right, span),
            Kind::All(operands) => self.junction(Junction::All, operands),
            Kind::Any(operands) => self.junction(Junction::Any, operands),
            Kind::Sequence(earlier, last) => self.sequence(earlier, last),
            Kind::Quantified(quantifier, name, domain, body) => {
                self.quantified(*quantifier, name, domain, body)
            }

            // These are no integers.
            Kind::Decimal(..) if self.dialect == Dialect::Query => {
                Err(span.error("a decimal can only be compared; an integer is needed here"))
            }
            Kind::Decimal(..) => {
                Err(span.unsupported("doubles are not supported; an integer is needed here"))
            }
            Kind::Nested(..) => Err(nested_query(span)),
            Kind::Rate(_) => {
                Err(span.error("a rate can only be given as `x' == e`, in an invariant"))
            }
        };
        value.map(Term::Value)
    }

    fn not(&mut self, operand: &ast::Expr) -> Result<Value> {
        let operand = self.value(operand)?;
        Ok(Value::truth(operand.expr.negated()))
    }

    /// `&&` or `||`. Under a written-out quantifier the operands after one that settles the result
    /// are skipped, so that `i > 0 imply P(i - 1).cs` does not look for `P(-1)`.
    fn junction(&mut self, junction: Junction, operands: &[ast::Expr]) -> Result<Value> {
        let mut lowered = Vec::new();
        for operand in operands {
            let expr = self.value(operand)?.expr;
            let settles = junction.is_settled_by(&expr);
            lowered.push(expr);
            if settles && self.unrolling > 0 {
                break;
            }
        }
        Ok(Value::truth(Expr::junction(junction, lowered)))
    }

    fn sequence(&mut self, earlier: &[ast::Expr], last: &ast::Expr) -> Result<Value> {
        let mut body = Vec::new();
        for expr in earlier {
            self.effect(expr, &mut body)?;
        }
        Ok(Value::block(body, self.value(last)?))
    }

    /// An operator on two integers, or `==` or `!=` on two aggregates.
    pub(super) fn operation(
        &mut self,
        operator: Operator,
        left: &ast::Expr,
        right: &ast::Expr,
        span: Span,
    ) -> Result<Value> {
        let is_equality = matches!(operator, Operator::Equal | Operator::Unequal);
        match self.term(left)? {
            Term::Place(place) if is_equality && place.ty.is_aggregate() => {
                let equal = self.equal_aggregates(place, right, span)?;
                Ok(Value::truth(match operator {
                    Operator::Equal => equal,
                    _ => equal.negated(),
                }))
            }
            term => {
                let left = self.read(term, left.span)?;
                let right = self.value(right)?;
                Ok(self.binary(operator, left, right, span))
            }
        }
    }

    /// The operation, folded where that is possible, and with a site if the ranges let it fail.
    pub(super) fn binary(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
        span: Span,
    ) -> Value {
        use Operator::*;
        match (operator, left.constant(), right.constant()) {
            (Add, Some(0), _) | (Multiply, Some(1), _) => return right,
            (Add | Subtract, _, Some(0)) | (Multiply | Divide, _, Some(1)) => return left,
            (_, Some(a), Some(b)) => {
                // One that fails is left for run time, which may never come to it.
                if let Some(result) = operator.apply(a, b) {
                    return Value::int(result);
                }
            }
            (Subtract, Some(0), None) => {
                if let Some(operand) = operand_of_negation(&right) {
                    return operand;
                }
            }
            _ => {}
        }
        let image = operator.image(left.range, right.range);
        let mut site = None;
        if image.can_fail {
            site = Some(self.new_site(span, failure_message(operator)));
        }
        Value {
            expr: Expr::Binary(operator, left.expr.into(), right.expr.into(), site),
            range: image.range,
        }
    }

    /// The value, checked to lie in `range` unless it must. `what` names it, with `{}` for the
    /// number.
    pub(super) fn within(&mut self, value: Value, range: Range, what: &str, span: Span) -> Value {
        if range.covers(value.range) {
            return value;
        }
        let message = format!("{what} is outside {}..{}", range.min, range.max);
        let site = self.new_site(span, message);
        Value {
            expr: Expr::Within(value.expr.into(), range, site),
            range: value.range.within(range),
        }
    }

    /// An expression that fails with `message` unless `test` holds.
    pub fn require(&mut self, test: Expr, message: &str, span: Span) -> Expr {
        let holds = Value::truth(test).expr;
        Expr::Within(holds.into(), Range::only(1), self.new_site(span, message))
    }

    /// The value as an integer or a boolean of type `ty`.
    pub fn convert(&mut self, value: Value, ty: &Type, span: Span) -> Value {
        match ty {
            Type::Int(range) => self.within(value, *range, "the value {}", span),
            _ if Range::BOOL.covers(value.range) => value,
            _ => Value::truth(value.expr),
        }
    }
}

/// The `x` of a `0 - x` that cannot fail.
fn operand_of_negation(value: &Value) -> Option<Value> {
    let Expr::Binary(Operator::Subtract, left, operand, None) = &value.expr else {
        return None;
    };
    if **left != Expr::Int(0) || value.range.min == i64::MIN {
        return None;
    }
    Some(Value {
        expr: (**operand).clone(),
        range: Range::new(-value.range.max, -value.range.min),
    })
}

/// `{}` stands for the right operand.
fn failure_message(operator: Operator) -> &'static str {
    match operator {
        Operator::Divide | Operator::Remainder => "division by {}",
        Operator::Power => "the exponent {} is negative, or the power overflows",
        Operator::ShiftLeft | Operator::ShiftRight => "a shift by {} is negative or overflows",
        _ => "the result does not fit in 64 bits",
    }
}
