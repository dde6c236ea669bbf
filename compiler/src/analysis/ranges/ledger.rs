//! What all paths of one walk share: the names of values, and the record of what the walk finds.

use super::slots::{Among, Tree, Write, join};
use crate::analysis::footprint::Stretch;
use std::collections::HashMap;
use tagen_lang::arithmetic::{Operator, Range};
use tagen_lang::id::SiteId;

/// An unknown number that never changes, such as what a variable held when it was read. One that
/// is made in a loop's body stands for a number of the present round, and is not used after it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Symbol(usize);

impl Symbol {
    /// The number zero.
    pub const ZERO: Self = Self(0);
}

/// `symbol + shift`. Values with the same name are equal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Name {
    pub symbol: Symbol,
    pub shift: i64,
}

#[derive(Clone, Copy)]
pub(super) struct Value {
    pub name: Name,
    /// It holds on the path where the value was found. Later conditions may tell more.
    pub range: Range,
}

impl Value {
    pub fn constant(number: i64) -> Self {
        Self {
            name: Name {
                symbol: Symbol::ZERO,
                shift: number,
            },
            range: Range::only(number),
        }
    }

    pub fn as_constant(self) -> Option<i64> {
        (self.range.min == self.range.max).then_some(self.range.min)
    }

    /// The name of this plus `addend`, unless its shift overflows.
    fn name_plus(self, addend: i64) -> Option<Name> {
        let shift = self.name.shift.checked_add(addend)?;
        Some(Name { shift, ..self.name })
    }
}

/// What becomes of a path on which a condition cannot hold. Both are sound.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Refuted {
    Ends,
    /// That is less precise, but a chain of edges that enable each other takes a single round.
    GoesOn,
}

/// Some of the slots are compared with the constant.
pub(super) struct Comparison {
    pub slots: Stretch,
    pub constant: i64,
}

/// All that a walk finds.
#[derive(Default)]
pub(super) struct Record {
    /// The walk would find the same again while the shared ranges of these slots stay as they are.
    pub reads: Vec<Stretch>,
    /// What the shared ranges must hold.
    pub saved: Vec<Write>,
    /// Every store to a cell, even if it is soon overwritten.
    pub stored: Vec<Write>,
    /// The offsets of the assignments to clocks.
    pub offsets: Vec<(SiteId, Range)>,
    /// The assignments to cells whose values may be out of range.
    pub overflows: Vec<SiteId>,
    /// The bound of each clock constraint of the guard or the invariant, if it is ever evaluated.
    pub bounds: Vec<Option<Range>>,
    pub comparisons: Vec<Comparison>,
}

impl Record {
    /// A measure of how long the walk took.
    pub fn work(&self) -> usize {
        self.reads.len() + self.saved.len()
    }
}

pub(super) struct Ledger<'a> {
    shared: &'a Tree,
    /// How many of the slots are cells.
    pub cells: usize,
    pub refuted: Refuted,
    pub record: Record,
    /// What has been saved to each local. Reading it back at once spares a round for each loop.
    saved_locals: HashMap<usize, Range>,
    /// For each symbol, the slots from which it was read, if any.
    origins: Vec<Stretch>,
    /// The name of each result so far, so that the same operation gives the same name.
    results: HashMap<(Operator, Name, Name), Name>,
}

impl<'a> Ledger<'a> {
    pub fn new(shared: &'a Tree, cells: usize, refuted: Refuted) -> Self {
        let of_zero = Stretch::default();
        Self {
            shared,
            cells,
            refuted,
            record: Record::default(),
            saved_locals: HashMap::new(),
            origins: vec![of_zero],
            results: HashMap::new(),
        }
    }

    /// The shared range of the slots.
    pub fn read(&mut self, slots: &Stretch) -> Option<Range> {
        self.record.reads.push(slots.clone());
        let shared = self.shared.read(slots);
        if slots.start < self.cells {
            return shared;
        }
        join(shared, self.saved_locals.get(&slots.start).copied())
    }

    /// Has the shared ranges hold `write`.
    pub fn save(&mut self, write: Write) {
        if write.slots.start >= self.cells {
            let saved = self.saved_locals.entry(write.slots.start);
            let saved = saved.or_insert(write.range);
            *saved = saved.join(write.range);
        }
        self.record.saved.push(write);
    }

    pub fn save_to_slot(&mut self, slot: usize, range: Range) {
        self.save(Write {
            slots: slot..slot + 1,
            among: Among::All,
            range,
        });
    }

    /// A value with a new name.
    pub fn unknown(&mut self, range: Range) -> Value {
        self.unknown_from(Stretch::default(), range)
    }

    /// The same for what one of the slots holds.
    pub fn unknown_from(&mut self, slots: Stretch, range: Range) -> Value {
        let symbol = Symbol(self.origins.len());
        self.origins.push(slots);
        let name = Name { symbol, shift: 0 };
        Value { name, range }
    }

    /// The result of an operation that does not fail. So it has not wrapped either.
    pub fn operate(&mut self, operator: Operator, left: Value, right: Value) -> Value {
        let range = operator.image(left.range, right.range).range;
        let shifted = match (operator, left.as_constant(), right.as_constant()) {
            (_, Some(a), Some(b)) => match operator.apply(a, b) {
                Some(result) => return Value::constant(result),
                None => None,
            },
            (Operator::Add, _, Some(addend)) => left.name_plus(addend),
            (Operator::Add, Some(addend), _) => right.name_plus(addend),
            (Operator::Subtract, _, Some(subtrahend)) => {
                let addend = subtrahend.checked_neg();
                addend.and_then(|addend| left.name_plus(addend))
            }
            _ => None,
        };
        let operation = (operator, left.name, right.name);
        if let Some(name) = shifted.or_else(|| self.results.get(&operation).copied()) {
            return Value { name, range };
        }
        let result = self.unknown(range);
        self.results.insert(operation, result.name);
        result
    }

    /// Notes that `value` is compared with `other`, which tells where widening might stop.
    pub fn note_comparison(&mut self, value: Value, other: Value) {
        let slots = &self.origins[value.name.symbol.0];
        if let Some(constant) = other.as_constant()
            && !slots.is_empty()
        {
            self.record.comparisons.push(Comparison {
                slots: slots.clone(),
                constant: constant.saturating_sub(value.name.shift),
            });
        }
    }
}
