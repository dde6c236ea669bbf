//! Rewrites code for a renamed state, and brings it into a normal form.
//!
//! Constants are folded, calls are inlined and short loops are written out. Whatever is a function
//! of one small value becomes a table, in which an exchange of names can cancel against another.
//! Operands and rounds are sorted where their order cannot matter.

mod access;
mod expression;
mod junction;
mod place;
mod statement;
mod value;

pub use access::{Access, Mark, commute};
pub use place::Row;

use super::Renaming;
use super::terms::{Head, TermId, Terms};
use crate::arithmetic::Range;
use crate::id::LocalId;
use crate::ir::{Atom, Program};
use access::Resource;
use value::Value;

/// The code is too large, or does something with a name or a moved place that has no normal form.
#[derive(Debug)]
pub struct Unproved;

type Result<T> = std::result::Result<T, Unproved>;

pub struct Normaliser<'a> {
    program: &'a Program,
    renaming: &'a Renaming,
    terms: &'a mut Terms,
    /// The locals in scope, the innermost last, and what each stands for.
    scope: Vec<(LocalId, Value)>,
    /// What the code so far may do.
    accesses: Vec<Access>,
}

impl<'a> Normaliser<'a> {
    pub fn new(program: &'a Program, renaming: &'a Renaming, terms: &'a mut Terms) -> Self {
        Self {
            program,
            renaming,
            terms,
            scope: Vec::new(),
            accesses: Vec::new(),
        }
    }

    /// A term for a part of a network.
    pub fn tuple(&mut self, numbers: &[i64], parts: &[TermId]) -> TermId {
        self.terms.make(Head::Tuple, numbers, parts)
    }

    /// Counts work that the caller is about to do, and fails if there is too much.
    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.terms.spend(work);
        if self.terms.is_exhausted() {
            Err(Unproved)
        } else {
            Ok(())
        }
    }

    pub fn atom(&mut self, atom: &Atom) -> Result<TermId> {
        let left = self.place(Row::Clocks, &atom.left)?.term;
        let right = self.place(Row::Clocks, &atom.right)?.term;
        let bound = self.term_of(&atom.bound)?;
        let numbers = [atom.strict.into(), atom.denominator];
        Ok(self.terms.make(Head::Atom, &numbers, &[left, right, bound]))
    }

    /// Calls `each` for every combination of values of these locals. A local with too many values
    /// stays a variable, so the caller must put its range into the term.
    pub fn for_each_choice(
        &mut self,
        locals: &[(LocalId, Range)],
        each: &mut dyn FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let Some((&(local, range), others)) = locals.split_first() else {
            return each(self);
        };
        if !self.is_narrow(range) {
            let variable = self.variable(range);
            return self.with_local(local, variable, |this| this.for_each_choice(others, each));
        }
        for value in range.values() {
            let constant = Value::Constant(value);
            self.with_local(local, constant, |this| this.for_each_choice(others, each))?;
        }
        Ok(())
    }

    /// Whether there are few enough values for a table.
    fn is_narrow(&self, range: Range) -> bool {
        range.count() <= self.terms.widest
    }

    /// The value of the next local to come into scope.
    fn variable(&mut self, range: Range) -> Value {
        let depth = self.scope.len() as i64;
        Value::plain(self.terms.make(Head::Local, &[depth], &[]), range)
    }

    /// What a loop over the next local says of it. A constant takes a depth but leaves no term, so
    /// only the depth tells which of two nested loops a variable belongs to.
    fn loop_numbers(&self, range: Range) -> [i64; 3] {
        [self.scope.len() as i64, range.min, range.max]
    }

    fn with_local<T>(
        &mut self,
        local: LocalId,
        value: Value,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.scoped(|this| {
            this.scope.push((local, value));
            work(this)
        })
    }

    /// Runs `work`, and forgets the locals that it has declared.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.spend(1)?;
        let depth = self.scope.len();
        let mark = self.mark();
        let result = work(self);
        self.scope.truncate(depth);
        self.forget_since(
            mark,
            |access| matches!(access.resource(), Some(Resource::Local(own)) if own >= depth),
        );
        result
    }

    /// The depth of a local in scope, and what it stands for.
    fn local(&self, local: LocalId) -> Result<(usize, Value)> {
        let depth = self.scope.iter().rposition(|(known, _)| *known == local);
        let depth = depth.ok_or(Unproved)?;
        Ok((depth, self.scope[depth].1.clone()))
    }
}
