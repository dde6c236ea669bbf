//! The walk through expressions and calls.

use super::value::Value;
use super::{Read, Vertex, Walk};
use crate::arithmetic::{Operator, Range};
use crate::id::{CellId, FunctionId, LocalId};
use crate::ir::{Address, Expr, Node, Quantifier};
use std::iter::zip;
use std::mem::{replace, take};

impl Walk<'_> {
    pub(super) fn value(&mut self, expr: &Expr) -> Value {
        let value = self.nested(|walk| walk.evaluate(expr));
        value.unwrap_or(Value::constant(0))
    }

    fn evaluate(&mut self, expr: &Expr) -> Value {
        match expr {
            Expr::Int(number) => Value::constant(*number),
            Expr::Local(local) => self.local(*local),
            Expr::Load(address) => self.load(address),
            Expr::Table(table, address) => {
                let table = &self.program.tables[table.index()];
                let (entries, index) = self.places(address, table.values.len());
                let values = entries.iter().map(|&at| Range::only(table.values[at]));
                Value::new(index, values.reduce(Range::join).unwrap_or(table.range))
            }
            Expr::Not(inner) => {
                let inner = self.value(inner);
                match inner.truth() {
                    Some(holds) => Value::constant((!holds).into()),
                    None => Value::new(inner.source, Range::BOOL),
                }
            }
            Expr::All(operands) | Expr::Any(operands) => {
                let neutral = matches!(expr, Expr::All(_));
                self.junction(neutral, operands.len(), |walk, at| {
                    walk.value(&operands[at])
                })
            }
            Expr::Binary(operator, left, right, site) => {
                let left = self.value(left);
                let right = self.value(right);
                if site.is_some() {
                    self.check_operation(*operator, left, right);
                }
                self.operate(*operator, left, right)
            }
            Expr::If(test, then, otherwise) => {
                let test = self.value(test);
                self.branch(test, |walk, holds| {
                    walk.value(if holds { then } else { otherwise })
                })
            }
            Expr::Within(inner, range, _) => {
                let value = self.value(inner);
                if range.covers(value.range) {
                    return value;
                }
                self.acts_on(value.source);
                Value::new(value.source, value.range.within(*range))
            }
            Expr::Call(function, arguments) => self.call(*function, arguments),
            Expr::Fold(quantifier, local, domain, body) => {
                self.fold(*quantifier, *local, *domain, body)
            }
            Expr::Block(body, value) => {
                self.run(body);
                self.value(value)
            }
        }
    }

    fn local(&self, local: LocalId) -> Value {
        let binding = self.path.locals.get(&local);
        binding.expect("a local is declared before its use").value
    }

    fn operate(&mut self, operator: Operator, left: Value, right: Value) -> Value {
        let source = self.both(left.source, right.source);
        Value::of_operation(source, operator, left, right)
    }

    fn check_operation(&mut self, operator: Operator, left: Value, right: Value) {
        let divides = matches!(operator, Operator::Divide | Operator::Remainder);
        if !operator.image(left.range, right.range).can_fail {
            return;
        }
        self.acts_on(right.source);
        // Only the least dividend can overflow.
        if !divides || left.range.min == i64::MIN {
            self.acts_on(left.source);
        }
    }

    /// The places that an address may be in a row of `len`, and what decides between them.
    pub(super) fn places(&mut self, address: &Address, len: usize) -> (Vec<usize>, Option<Vertex>) {
        let mut number = Value::constant(address.base.into());
        if let Some(offset) = &address.offset {
            let offset = self.value(offset);
            number = self.operate(Operator::Add, number, offset);
            self.link(self.behaviour, number.source);
        }
        let places = number.among(address.candidates(len));
        self.work += places.len() * number.stride.clamp(1, len as i64 + 1) as usize;
        (places, number.source)
    }

    fn load(&mut self, address: &Address) -> Value {
        let (cells, index) = self.places(address, self.program.cells.len());
        let vertex = self.vertex(cells.iter().copied().chain(index));
        let ids = cells.iter().map(|&cell| CellId(cell as u32));
        let unwritten = ids.filter(|cell| !self.path.written.contains(cell));
        self.reads
            .extend(unwritten.map(|cell| Read { cell, vertex }));
        let ranges = cells.iter().map(|&cell| self.program.cells[cell].range);
        let range = ranges.reduce(Range::join).unwrap_or(Range::ALL);
        Value::new(Some(vertex), range)
    }

    /// Evaluates up to `count` operands, as long as they are `neutral`.
    fn junction(
        &mut self,
        neutral: bool,
        count: usize,
        mut operand: impl FnMut(&mut Self, usize) -> Value,
    ) -> Value {
        let mut goes_on = Value::constant(1);
        for at in 0..count {
            let mut latest = Value::constant(0);
            self.branch(goes_on, |walk, is_evaluated| {
                if is_evaluated {
                    latest = operand(walk, at);
                }
                Value::constant(0)
            });
            match latest.truth() {
                Some(holds) if holds == neutral => {}
                Some(holds) => return Value::constant(holds.into()),
                None => goes_on = Value::new(self.both(goes_on.source, latest.source), Range::BOOL),
            }
        }
        match goes_on.truth() {
            Some(_) => Value::constant(neutral.into()),
            None => goes_on,
        }
    }

    fn fold(
        &mut self,
        quantifier: Quantifier,
        local: LocalId,
        domain: Range,
        body: &Expr,
    ) -> Value {
        let term = |walk: &mut Self, range| {
            walk.bind(local, Value::new(None, range));
            walk.value(body)
        };
        if domain.count() > self.most_rounds {
            let source = self.summarise(Node::Expr(body), |walk| term(walk, domain).source);
            return match quantifier {
                Quantifier::All | Quantifier::Any => Value::new(Some(source), Range::BOOL),
                Quantifier::Sum => Value::new(Some(source), Range::ALL),
            };
        }
        if quantifier == Quantifier::Sum {
            let mut sum = Value::constant(0);
            for index in domain.values() {
                let next = term(self, Range::only(index));
                sum = self.operate(Operator::Add, sum, next);
            }
            return sum;
        }
        let neutral = quantifier == Quantifier::All;
        self.junction(neutral, domain.count() as usize, |walk, at| {
            term(walk, Range::only(domain.min + at as i64))
        })
    }

    fn call(&mut self, function: FunctionId, arguments: &[Expr]) -> Value {
        let function = &self.program.functions[function.index()];
        let values: Vec<_> = arguments.iter().map(|expr| self.value(expr)).collect();
        let control = self.controlled(None);

        let conditions = replace(&mut self.conditions, control);
        let locals = take(&mut self.path.locals);
        for (&parameter, value) in zip(&function.parameters, values) {
            self.bind(parameter, value);
        }
        let caller = take(&mut self.frame);
        self.run(&function.body);
        if !self.path.has_returned {
            self.leave(Value::constant(0));
        }
        let callee = replace(&mut self.frame, caller);
        self.conditions = conditions;
        self.path.locals = locals;
        self.path.has_returned = false;

        self.path.written = callee.written.expect("the function has returned");
        callee.result.expect("the function has returned")
    }

    /// A value that is one of two, as `choice` decides.
    pub(super) fn either(&mut self, choice: Option<Vertex>, a: Value, b: Value) -> Value {
        let operands = self.both(a.source, b.source);
        Value::new(self.both(choice, operands), a.range.join(b.range))
    }
}
