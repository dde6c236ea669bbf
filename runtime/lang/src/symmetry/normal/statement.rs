//! The normal form of statements.

use super::value::{Computed, Value};
use super::{Access, Normaliser, Resource, Result, Row, commute};
use crate::arithmetic::Range;
use crate::id::LocalId;
use crate::ir::{Address, Expr, Stmt};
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
        for stmt in body {
            parts.extend(self.statement(stmt)?);
        }
        Ok(parts)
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
                let value = self.term_of(value)?;
                let (depth, _) = self.local(*local)?;
                self.accesses
                    .push(Access::Write(Resource::Local(depth), None));
                self.terms.make(Head::Set, &[depth as i64], &[value])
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
            return Err(super::Unproved);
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
            return Ok(self
                .terms
                .make(Head::Loop, &[range.min, range.max], &rounds));
        }
        if commute(&accesses) {
            rounds.sort_unstable();
        }
        Ok(self.terms.make(Head::Sequence, &[], &rounds))
    }
}
