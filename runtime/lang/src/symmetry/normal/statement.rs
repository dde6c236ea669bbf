//! The normal form of statements.

use super::value::{Computed, Value};
use super::{Access, Normaliser, Resource, Result, Row, Unproved, commute};
use crate::arithmetic::Range;
use crate::id::LocalId;
use crate::ir::{Address, Expr, Node, Stmt};
use crate::symmetry::terms::{Head, TermId};

impl Normaliser<'_> {
    /// Statements in a scope of their own.
    pub fn block(&mut self, body: &[Stmt]) -> Result<TermId> {
        let parts = self.scoped(|this| this.statements(body))?;
        Ok(self.terms.make(Head::Sequence, &[], &parts))
    }

    /// The locals that these declare stay in scope.
    pub(super) fn statements(&mut self, body: &[Stmt]) -> Result<Vec<TermId>> {
        let mut parts = Vec::new();
        for (at, stmt) in body.iter().enumerate() {
            if let (
                [
                    ..,
                    Stmt::Let(counter, Expr::Int(first)) | Stmt::Set(counter, Expr::Int(first)),
                ],
                Stmt::While(test, rounds, _),
            ) = (&body[..at], stmt)
                && let Some(term) = self.counted_rounds(*counter, *first, test, rounds)?
            {
                parts.push(term);
            } else {
                parts.extend(self.statement(stmt)?);
            }
        }
        Ok(parts)
    }

    /// A `While` written out, if its `counter` alone decides that it takes few rounds: as in
    /// `for (i = first; i < 5; i++)`.
    fn counted_rounds(
        &mut self,
        counter: LocalId,
        first: i64,
        test: &Expr,
        body: &[Stmt],
    ) -> Result<Option<TermId>> {
        let Some((Stmt::Set(stepped, next), body)) = body.split_last() else {
            return Ok(None);
        };
        let sets_counter =
            &mut |node: Node| matches!(node, Node::Stmt(Stmt::Set(local, _)) if *local == counter);
        let others = body
            .iter()
            .map(Node::Stmt)
            .chain([test, next].map(Node::Expr));
        if *stepped != counter || others.into_iter().any(|node| node.any(sets_counter)) {
            return Ok(None);
        }
        let mut rounds = Vec::new();
        let mut accesses = Vec::new();
        let mut value = first;
        // An attempt that is given up leaves accesses of the loop itself, which does no harm.
        while let Some(holds) = self.constant_with(counter, value, test) {
            if holds == 0 {
                let (depth, _) = self.local(counter)?;
                self.accesses
                    .push(Access::Write(Resource::Local(depth), None));
                let last = self.int(value);
                let parts = [
                    self.in_any_order(rounds, &accesses),
                    self.terms.make(Head::Set, &[depth as i64], &[last]),
                ];
                return Ok(Some(self.terms.make(Head::Sequence, &[], &parts)));
            }
            let mark = self.mark();
            rounds.push(self.with_local(counter, Value::Constant(value), |this| this.block(body))?);
            accesses.push(self.accesses_since(mark).to_vec());
            match self.constant_with(counter, value, next) {
                Some(next) if (rounds.len() as u64) <= self.terms.widest => value = next,
                _ => break,
            }
        }
        Ok(None)
    }

    /// The value of `expr` where `local` has this value, if that makes it a constant.
    fn constant_with(&mut self, local: LocalId, value: i64, expr: &Expr) -> Option<i64> {
        // The step of a loop may use a local that its body has declared.
        match self.with_local(local, Value::Constant(value), |this| this.value(expr)) {
            Ok(Value::Constant(constant)) => Some(constant),
            Ok(Value::Computed(_)) | Err(Unproved) => None,
        }
    }

    /// The rounds of a loop one after the other, and sorted if that makes no difference.
    fn in_any_order(&mut self, mut rounds: Vec<TermId>, accesses: &[Vec<Access>]) -> TermId {
        if commute(accesses) {
            rounds.sort_unstable();
        }
        self.terms.make(Head::Sequence, &[], &rounds)
    }

    /// Brings a local into scope, and gives the term that binds it, unless it is a constant.
    pub(super) fn declare(&mut self, local: LocalId, value: Value) -> Option<TermId> {
        let declared = &self.program.locals[local.index()];
        let depth = self.scope.len() as i64;
        let (first, meaning) = match value {
            _ if declared.mutable => (self.finish(&value), self.variable(declared.range)),
            Value::Constant(_) => {
                self.scope.push((local, value));
                return None;
            }
            // The local holds the table's argument, and the table is applied wherever it is read.
            Value::Computed(computed) => {
                let term = self.terms.make(Head::Local, &[depth], &[]);
                let first = self.argument(&computed);
                (first, Value::Computed(Computed { term, ..computed }))
            }
        };
        self.scope.push((local, meaning));
        Some(self.terms.make(Head::Let, &[depth], &[first]))
    }

    /// `None` if it does nothing.
    fn statement(&mut self, stmt: &Stmt) -> Result<Option<TermId>> {
        let term = match stmt {
            Stmt::Let(local, value) => {
                let value = self.value(value)?;
                return Ok(self.declare(*local, value));
            }
            Stmt::Set(local, value) => {
                debug_assert!(self.program.locals[local.index()].mutable);
                let mark = self.mark();
                let term = self.term_of(value)?;
                let (depth, _) = self.local(*local)?;
                let unchecked = match value {
                    Expr::Within(inner, range, _)
                        if *range == self.program.locals[local.index()].range =>
                    {
                        inner
                    }
                    _ => value,
                };
                self.note_assignment(
                    mark,
                    Resource::Local(depth),
                    &Expr::Local(*local),
                    unchecked,
                )?;
                self.terms.make(Head::Set, &[depth as i64], &[term])
            }
            Stmt::Store(address, value, site) => self.store(address, value, site.is_some())?,
            Stmt::Reset {
                clock,
                from,
                offset,
                ..
            } => self.reset(clock, from, offset)?,
            Stmt::Eval(expr) => match self.value(expr)? {
                Value::Constant(_) => return Ok(None),
                Value::Computed(computed) => self.argument(&computed),
            },
            Stmt::If(test, then, otherwise) => match self.truth(test)? {
                Value::Constant(0) => self.block(otherwise)?,
                Value::Constant(_) => self.block(then)?,
                test => {
                    let parts = [
                        self.finish(&test),
                        self.block(then)?,
                        self.block(otherwise)?,
                    ];
                    self.terms.make(Head::If, &[], &parts)
                }
            },
            Stmt::While(test, body, _) => {
                let test = self.truth(test)?;
                let parts = [self.finish(&test), self.block(body)?];
                self.accesses.push(Access::Fail);
                self.terms.make(Head::While, &[], &parts)
            }
            Stmt::For(local, range, body) => self.rounds(*local, *range, body)?,
            Stmt::Return(value) => {
                let value = self.value(value)?;
                let term = self.finish(&value);
                let constant = matches!(value, Value::Constant(_)).then_some(term);
                self.accesses.push(Access::Return(constant));
                self.terms.make(Head::Return, &[], &[term])
            }
        };
        Ok(Some(term))
    }

    fn reset(&mut self, clock: &Address, from: &Address, offset: &Expr) -> Result<TermId> {
        let is_reset = *from == Address::ZERO;
        let clock = self.place(Row::Clocks, clock)?;
        let from = self.place(Row::Clocks, from)?;
        let offset = self.value(offset)?;
        let constant = match offset {
            Value::Constant(constant) if is_reset => Some(constant),
            _ => None,
        };
        let read = |&clock: &u32| Access::Read(Resource::Clock(clock));
        let write = |&clock: &u32| Access::Write(Resource::Clock(clock), constant);
        self.accesses.extend(from.candidates.iter().map(read));
        self.accesses.extend(clock.candidates.iter().map(write));
        if offset.range().min < 0 {
            self.accesses.push(Access::Fail);
        }
        let parts = [clock.term, from.term, self.finish(&offset)];
        Ok(self.terms.make(Head::Reset, &[], &parts))
    }

    fn rounds(&mut self, local: LocalId, range: Range, body: &[Stmt]) -> Result<TermId> {
        if self.program.locals[local.index()].mutable {
            return Err(Unproved);
        }
        let mut rounds = Vec::new();
        let mut accesses = Vec::new();
        self.for_each_choice(&[(local, range)], &mut |this| {
            let mark = this.mark();
            rounds.push(this.block(body)?);
            accesses.push(this.accesses_since(mark).to_vec());
            Ok(())
        })?;
        if !self.is_narrow(range) {
            let numbers = self.loop_numbers(range);
            return Ok(self.terms.make(Head::Loop, &numbers, &rounds));
        }
        Ok(self.in_any_order(rounds, &accesses))
    }
}
