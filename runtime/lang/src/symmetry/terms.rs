//! Code in normal form. Each term is stored once, so equal terms have equal ids.

use crate::arithmetic::Operator;
use std::collections::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(u32);

/// What a term does with its numbers and its parts. Most stand for the code of the same name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Head {
    Int,
    /// By its depth among the locals that are in scope.
    Local,
    Load,
    Table,
    /// A function of its part, given by a table.
    Map,
    All,
    Any,
    Sum,
    Binary(Operator),
    If,
    Within,
    /// With a depth, binds the arguments of a call. Without, runs its parts up to a `Return`.
    Call,
    /// Runs its parts in order, and has the value of the last.
    Sequence,
    /// A `Fold` or a `For` that is too long to write out, around the term for one round.
    Loop,
    Let,
    Set,
    Store,
    Reset,
    While,
    Return,
    Atom,
    Deadlock,
    NoDeadlock,
    /// Its meaning is the caller's.
    Tuple,
}

#[derive(PartialEq, Eq, Hash)]
struct Term {
    head: Head,
    numbers: Box<[i64]>,
    parts: Box<[TermId]>,
}

/// Only terms of the same store can be compared.
pub struct Terms {
    ids: HashMap<Term, TermId>,
    /// What may still be spent, roughly in numbers handled.
    work_left: u64,
    /// The most values that a table covers, or that a loop is written out for.
    pub(super) widest: u64,
}

impl Terms {
    /// What making one term costs, beside its numbers.
    const WORK_OF_TERM: usize = 16;

    /// A store for the proofs about classes of up to so many `members`.
    pub fn new(members: usize, work: u64) -> Self {
        /// Room for names that start at 1 or have gaps, and for the small arrays of any model.
        const SPARE: u64 = 32;
        Self {
            ids: HashMap::new(),
            work_left: work,
            widest: 2 * members as u64 + SPARE,
        }
    }

    pub fn is_exhausted(&self) -> bool {
        self.work_left == 0
    }

    pub(super) fn spend(&mut self, work: usize) {
        self.work_left = self.work_left.saturating_sub(work as u64);
    }

    pub(super) fn make(&mut self, head: Head, numbers: &[i64], parts: &[TermId]) -> TermId {
        self.spend(Self::WORK_OF_TERM + numbers.len() + parts.len());
        let next = TermId(u32::try_from(self.ids.len()).expect("the work is limited"));
        let term = Term {
            head,
            numbers: numbers.into(),
            parts: parts.into(),
        };
        *self.ids.entry(term).or_insert(next)
    }
}
