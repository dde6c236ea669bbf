//! The normal form of expressions.

use super::junction::{Kind, Operand};
use super::value::{Computed, Value};
use super::{Access, Normaliser, Resource, Result, Unproved};
use crate::arithmetic::{Operator, Range};
use crate::id::{FunctionId, LocalId};
use crate::ir::{Expr, Node, Quantifier, Stmt};
use crate::symmetry::renaming::Exchange;
use crate::symmetry::terms::{Head, TermId};

fn is_commutative(operator: Operator) -> bool {
    use Operator::*;
    matches!(
        operator,
        Add | Multiply | BitAnd | BitOr | BitXor | Min | Max | Equal | Unequal
    )
}

/// The terms of a sum that cannot overflow.
fn addends<'e>(expr: &'e Expr, found: &mut Vec<&'e Expr>) {
    match expr {
        Expr::Binary(Operator::Add, left, right, None) => {
            addends(left, found);
            addends(right, found);
        }
        _ => found.push(expr),
    }
}

impl Normaliser<'_> {
    pub fn term_of(&mut self, expr: &Expr) -> Result<TermId> {
        let value = self.value(expr)?;
        Ok(self.finish(&value))
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Result<Value> {
        if self.terms.is_exhausted() {
            return Err(Unproved);
        }
        match expr {
            Expr::Int(value) => Ok(Value::Constant(*value)),
            Expr::Local(local) => {
                let (depth, value) = self.local(*local)?;
                self.accesses.push(Access::Read(Resource::Local(depth)));
                Ok(value)
            }
            Expr::Load(address) => self.load(address),
            Expr::Table(table, address) => {
                let offset = self.value(address.offset.as_deref().unwrap_or(&Expr::Int(0)))?;
                Ok(self.entry(table.index(), address.base, &offset))
            }
            Expr::Not(inner) => {
                let inner = self.value(inner)?;
                Ok(self.against_zero(Operator::Equal, &inner))
            }
            Expr::All(_) | Expr::Fold(Quantifier::All, ..) => {
                self.junction(Kind::All, Operand::Expr(expr))
            }
            Expr::Any(_) | Expr::Fold(Quantifier::Any, ..) => {
                self.junction(Kind::Any, Operand::Expr(expr))
            }
            Expr::Binary(Operator::Add, .., None) | Expr::Fold(Quantifier::Sum, ..) => {
                self.sum(expr)
            }
            Expr::Binary(operator, left, right, site) => {
                self.binary(*operator, left, right, site.is_some())
            }
            Expr::If(test, then, otherwise) => self.choice(test, [then, otherwise], Self::value),
            Expr::Within(inner, range, _) => {
                let inner = self.value(inner)?;
                Ok(self.within(&inner, *range))
            }
            Expr::Call(function, arguments) => self.call(*function, arguments),
            Expr::Block(body, value) => self.scoped(|this| {
                let before = this.statements(body)?;
                let value = this.value(value)?;
                Ok(this.after(before, value))
            }),
        }
    }

    /// The value with its names exchanged, which is done in each branch of a `?:`.
    pub(super) fn exchanged_value(&mut self, expr: &Expr, exchange: &Exchange) -> Result<Value> {
        if let Expr::If(test, then, otherwise) = expr {
            let branch = |this: &mut Self, expr: &Expr| this.exchanged_value(expr, exchange);
            return self.choice(test, [then, otherwise], branch);
        }
        let value = self.value(expr)?;
        self.exchanged(value, exchange)
    }

    pub(super) fn truth(&mut self, expr: &Expr) -> Result<Value> {
        let value = self.value(expr)?;
        Ok(self.against_zero(Operator::Unequal, &value))
    }

    fn against_zero(&mut self, comparison: Operator, value: &Value) -> Value {
        if let Some(mapped) = self.map(value, |value| comparison.apply(value, 0)) {
            return mapped;
        }
        let parts = [self.finish(value), self.int(0)];
        Value::plain(
            self.terms.make(Head::Binary(comparison), &[], &parts),
            Range::BOOL,
        )
    }

    fn entry(&mut self, table: usize, base: u32, offset: &Value) -> Value {
        let entries = &self.program.tables[table];
        let look_up = |offset: i64| {
            let at = usize::try_from(offset.checked_add(base.into())?).ok()?;
            entries.values.get(at).copied()
        };
        if let Some(mapped) = self.map(offset, look_up) {
            return mapped;
        }
        let parts = [self.finish(offset)];
        let numbers = &entries.values[base as usize..];
        Value::plain(self.terms.make(Head::Table, numbers, &parts), entries.range)
    }

    fn within(&mut self, value: &Value, range: Range) -> Value {
        if let Some(mapped) = self.map(value, |value| range.contains(value).then_some(value)) {
            return mapped;
        }
        self.accesses.push(Access::Fail);
        let parts = [self.finish(value)];
        let term = self
            .terms
            .make(Head::Within, &[range.min, range.max], &parts);
        Value::plain(term, range)
    }

    fn choice(
        &mut self,
        test: &Expr,
        branches: [&Expr; 2],
        mut value_of: impl FnMut(&mut Self, &Expr) -> Result<Value>,
    ) -> Result<Value> {
        let test = self.truth(test)?;
        if let Value::Constant(holds) = test {
            return value_of(self, branches[usize::from(holds == 0)]);
        }
        let then = value_of(self, branches[0])?;
        let otherwise = value_of(self, branches[1])?;
        let parts = [&test, &then, &otherwise].map(|value| self.finish(value));
        let range = then.range().join(otherwise.range());
        Ok(Value::plain(self.terms.make(Head::If, &[], &parts), range))
    }

    fn binary(
        &mut self,
        operator: Operator,
        left: &Expr,
        right: &Expr,
        checks: bool,
    ) -> Result<Value> {
        let mark = self.mark();
        let mut left = self.value(left)?;
        let mut right = self.value(right)?;
        let mapped = match (&left, &right) {
            (&Value::Constant(a), _) => self.map(&right, |b| operator.apply(a, b)),
            (_, &Value::Constant(b)) => self.map(&left, |a| operator.apply(a, b)),
            _ => None,
        };
        if let Some(mapped) = mapped {
            return Ok(mapped);
        }
        // Two names are equal before a renaming exactly if they are after it.
        if matches!(operator, Operator::Equal | Operator::Unequal)
            && let (Value::Computed(a), Value::Computed(b)) = (&mut left, &mut right)
            && self.is_narrow(a.domain)
            && self.is_narrow(b.domain)
            && a.is_renamed_like(b)
        {
            a.table = None;
            b.table = None;
        }
        let mut parts = [self.finish(&left), self.finish(&right)];
        if is_commutative(operator) && !self.writes_since(mark) {
            parts.sort_unstable();
        }
        self.accesses.extend(checks.then_some(Access::Fail));
        let range = operator.image(left.range(), right.range()).range;
        Ok(Value::plain(
            self.terms.make(Head::Binary(operator), &[], &parts),
            range,
        ))
    }

    /// For a sum that cannot overflow.
    fn sum(&mut self, expr: &Expr) -> Result<Value> {
        let mark = self.mark();
        let mut operands = Vec::new();
        addends(expr, &mut operands);
        let mut values = Vec::new();
        for operand in operands {
            match operand {
                Expr::Fold(Quantifier::Sum, local, range, body) if self.is_narrow(*range) => {
                    self.for_each_choice(&[(*local, *range)], &mut |this| {
                        values.push(this.value(body)?);
                        Ok(())
                    })?;
                }
                Expr::Fold(Quantifier::Sum, local, range, body) => {
                    let round = self.long_fold(Head::Sum, *local, *range, body)?;
                    values.push(Value::plain(round, Range::ALL));
                }
                _ => values.push(self.value(operand)?),
            }
        }
        let mut constant = 0_i64;
        let mut range = Range::only(0);
        for value in &values {
            range = Operator::Add.image(range, value.range()).range;
            if let Value::Constant(addend) = value {
                constant = constant.checked_add(*addend).ok_or(Unproved)?;
            }
        }
        values.retain(|value| matches!(value, Value::Computed(_)));
        let mapped = match &values[..] {
            [] => Some(Value::Constant(constant)),
            [only] => self.map(only, |value| value.checked_add(constant)),
            _ => None,
        };
        if let Some(mapped) = mapped {
            return Ok(mapped);
        }
        let mut parts: Vec<_> = values.iter().map(|value| self.finish(value)).collect();
        if !self.writes_since(mark) {
            parts.sort_unstable();
        }
        Ok(Value::plain(
            self.terms.make(Head::Sum, &[constant], &parts),
            range,
        ))
    }

    /// A quantifier of this kind, with too many values to write out.
    pub(super) fn long_fold(
        &mut self,
        kind: Head,
        local: LocalId,
        range: Range,
        body: &Expr,
    ) -> Result<TermId> {
        let numbers = self.loop_numbers(range);
        let variable = self.variable(range);
        let body = self.with_local(local, variable, |this| this.term_of(body))?;
        let round = self.terms.make(kind, &[], &[body]);
        Ok(self.terms.make(Head::Loop, &numbers, &[round]))
    }

    /// The value, once the statements `before` have run.
    fn after(&mut self, mut before: Vec<TermId>, value: Value) -> Value {
        if before.is_empty() {
            return value;
        }
        let computed = match value {
            Value::Computed(computed) => computed,
            Value::Constant(constant) => Computed {
                term: self.int(0),
                domain: Range::only(0),
                table: (constant != 0).then(|| [Some(constant)].into()),
            },
        };
        before.push(computed.term);
        Value::Computed(Computed {
            term: self.terms.make(Head::Sequence, &[], &before),
            ..computed
        })
    }

    fn call(&mut self, function: FunctionId, arguments: &[Expr]) -> Result<Value> {
        let function = &self.program.functions[function.index()];
        let mut values = Vec::new();
        for argument in arguments {
            values.push(self.value(argument)?);
        }
        let is_return = &mut |node: Node| matches!(node, Node::Stmt(Stmt::Return(_)));
        let returns = |stmt| Node::Stmt(stmt).any(is_return);
        let first_return = function.body.iter().position(returns);
        self.scoped(|this| {
            let depth = this.scope.len() as i64;
            let mut bindings = Vec::new();
            for (&parameter, value) in function.parameters.iter().zip(values) {
                bindings.extend(this.declare(parameter, value));
            }
            // All arguments are evaluated before any is bound, so they get a head of their own.
            let mut parts = Vec::new();
            if !bindings.is_empty() {
                parts.push(this.terms.make(Head::Call, &[depth], &bindings));
            }
            if let Some(at) = first_return
                && let Stmt::Return(result) = &function.body[at]
            {
                // The only way out, so the result may keep its table.
                parts.extend(this.statements(&function.body[..at])?);
                let result = this.value(result)?;
                return Ok(this.after(parts, result));
            }
            let mark = this.mark();
            parts.extend(this.statements(&function.body)?);
            this.forget_since(mark, |access| matches!(access, Access::Return(_)));
            Ok(Value::plain(
                this.terms.make(Head::Call, &[], &parts),
                Range::ALL,
            ))
        })
    }
}
