//! Sieves the stored states 64 at a time, so that a repeated query costs microseconds.
//!
//! Comparing a cell with a constant is a few logical operations on its [`Planes`]. A filter may
//! pass too much but never too little, so whatever it cannot express passes every state.

use crate::model::System;
use crate::store::{Planes, States};
use tagen_lang::arithmetic::Range;
use tagen_lang::eval::Interpreter;
use tagen_lang::field::Field;
use tagen_lang::ir::{Address, Expr, Formula, Node, Program, Storage};

const STATES_A_WORD: usize = u64::BITS as usize;
/// How many words are sieved in one go: few enough to stop soon after a hit.
const STRIDE: usize = 128;
/// An expression of no known shape is tried on each value of its cell, if there are at most these.
const MOST_VALUES_TRIED: u64 = 256;

/// A bit for each state of a stride, set if it passes. Those beyond the last state mean nothing.
type Words = [u64; STRIDE];
const ALL_PASS: Words = [u64::MAX; STRIDE];
const NONE_PASS: Words = [0; STRIDE];

/// A condition that is true wherever some predicate may be.
pub(crate) enum Filter {
    /// The field's bits, as a number, lie in `low..=high`.
    Between {
        field: Field,
        low: u64,
        high: u64,
    },
    All(Vec<Filter>),
    Any(Vec<Filter>),
}

impl Filter {
    /// Passes every state.
    pub const ALL: Self = Self::All(Vec::new());
    const NONE: Self = Self::Any(Vec::new());

    /// For a formula that cannot fail.
    pub(super) fn new(formula: &Formula, program: &Program, system: &System) -> Self {
        Builder { program, system }.formula(formula)
    }

    /// Sieves some of the states from number `from` on into `passed`, which has a bit for each
    /// state. Gives the number at which it stopped.
    pub fn extend(
        &self,
        passed: &mut Vec<u64>,
        from: usize,
        planes: &mut Planes,
        states: &States,
    ) -> usize {
        debug_assert!(from < states.len());
        debug_assert_eq!(passed.len(), from.div_ceil(STATES_A_WORD));
        // A word that was only partly filled is sieved again.
        let first_word = from / STATES_A_WORD;
        let end = states.len().min((first_word + STRIDE) * STATES_A_WORD);
        let words = self.sieve(planes, states, first_word, end);
        passed.truncate(first_word);
        passed.extend_from_slice(&words[..end.div_ceil(STATES_A_WORD) - first_word]);
        if let Some(last) = passed.last_mut() {
            // Clears the high bits, which belong to no state yet.
            let unused = end.next_multiple_of(STATES_A_WORD) - end;
            *last &= u64::MAX >> unused;
        }
        end
    }

    /// The stride that begins with `first_word`, for the states before number `end`.
    fn sieve(&self, planes: &mut Planes, states: &States, first_word: usize, end: usize) -> Words {
        match self {
            // A field without bits has one value, which is in every range.
            Self::Between { field, .. } if field.mask == 0 => ALL_PASS,
            Self::Between { field, low, high } => {
                between(planes.of(field, states, end), first_word, *low, *high)
            }
            Self::All(operands) => {
                let mut words = ALL_PASS;
                for operand in operands {
                    let passed = operand.sieve(planes, states, first_word, end);
                    merge(&mut words, &passed, |a, b| a & b);
                    if words == NONE_PASS {
                        break;
                    }
                }
                words
            }
            Self::Any(operands) => {
                let mut words = NONE_PASS;
                for operand in operands {
                    let passed = operand.sieve(planes, states, first_word, end);
                    merge(&mut words, &passed, |a, b| a | b);
                }
                words
            }
        }
    }
}

#[inline]
fn merge(words: &mut Words, others: &[u64], combine: impl Fn(u64, u64) -> u64) {
    for (word, &other) in words.iter_mut().zip(others) {
        *word = combine(*word, other);
    }
}

/// The states whose number in `planes`, which begin with the lowest bit, lies in `low..=high`.
fn between(planes: &[Vec<u64>], first_word: usize, low: u64, high: u64) -> Words {
    // Both comparisons are of the bits so far. A higher bit decides where it differs from the
    // constant's, and elsewhere leaves the result of the lower ones.
    let mut at_least = ALL_PASS;
    let mut at_most = ALL_PASS;
    for (bit, plane) in planes.iter().enumerate() {
        let plane = &plane[first_word..];
        if low >> bit & 1 == 1 {
            merge(&mut at_least, plane, |lower, set| lower & set);
        } else {
            merge(&mut at_least, plane, |lower, set| lower | set);
        }
        if high >> bit & 1 == 1 {
            merge(&mut at_most, plane, |lower, set| lower | !set);
        } else {
            merge(&mut at_most, plane, |lower, set| lower & !set);
        }
    }
    merge(&mut at_least, &at_most, |a, b| a & b);
    at_least
}

/// Turns the formulas of a program into filters.
struct Builder<'a> {
    program: &'a Program,
    system: &'a System,
}

impl Builder<'_> {
    fn formula(&self, formula: &Formula) -> Filter {
        let each = |operands: &[Formula]| operands.iter().map(|one| self.formula(one)).collect();
        match formula {
            Formula::Discrete(expr) => self.expression(expr, true),
            Formula::All(operands) => Filter::All(each(operands)),
            Formula::Any(operands) => Filter::Any(each(operands)),
            Formula::Clock(_) | Formula::Deadlock | Formula::NoDeadlock => Filter::ALL,
        }
    }

    /// Passes the states where `expr` may have the truth value `wanted`. Negations move inwards,
    /// since the complement of a filter that passes too much would pass too little.
    fn expression(&self, expr: &Expr, wanted: bool) -> Filter {
        let each = |operands: &[Expr]| {
            let filters = operands.iter().map(|one| self.expression(one, wanted));
            filters.collect()
        };
        match expr {
            Expr::Int(value) if (*value != 0) != wanted => Filter::NONE,
            Expr::Not(inner) => self.expression(inner, !wanted),
            Expr::All(operands) if wanted => Filter::All(each(operands)),
            Expr::All(operands) => Filter::Any(each(operands)),
            Expr::Any(operands) if wanted => Filter::Any(each(operands)),
            Expr::Any(operands) => Filter::All(each(operands)),
            _ => self.on_one_cell(expr, wanted).unwrap_or(Filter::ALL),
        }
    }

    /// An expression that reads one cell is tried on each value at which its truth can change.
    fn on_one_cell(&self, expr: &Expr, wanted: bool) -> Option<Filter> {
        let index = only_cell(expr)?;
        let field = *self.system.fields.get(index)?;
        let cell = &self.program.cells[index];
        if cell.storage == Storage::Scratch {
            return None;
        }
        let starts = interval_starts(expr, cell.reached)?;
        let mut state = vec![0; self.system.words];
        let mut intervals = Vec::new();
        for (at, &first) in starts.iter().enumerate() {
            field.write(&mut state, first);
            let mut interpreter = Interpreter::new(self.program, self.system.fields, &state);
            if interpreter.holds(expr).ok()? != wanted {
                continue;
            }
            let last = starts.get(at + 1).map_or(cell.reached.max, |next| next - 1);
            // A field holds the distance from its least value.
            debug_assert!(field.min <= first && last <= field.max);
            let low = first.abs_diff(field.min);
            let high = last.abs_diff(field.min);
            match intervals.last_mut() {
                Some(Filter::Between { high: end, .. }) if *end + 1 == low => *end = high,
                _ => intervals.push(Filter::Between { field, low, high }),
            }
        }
        Some(Filter::Any(intervals))
    }
}

/// The cell that `expr` reads, if its value depends on nothing else.
fn only_cell(expr: &Expr) -> Option<usize> {
    let mut cell = None;
    let mut reads_more = false;
    Node::Expr(expr).each(&mut |node| match node {
        Node::Expr(Expr::Load(Address {
            base, offset: None, ..
        })) => {
            reads_more |= cell.is_some_and(|other| other != *base);
            cell = Some(*base);
        }
        Node::Expr(Expr::Load(_) | Expr::Call(..)) | Node::Stmt(_) => reads_more = true,
        _ => {}
    });
    if reads_more {
        return None;
    }
    Some(cell? as usize)
}

/// Cuts the `range` of the one cell that `expr` reads into intervals, in each of which `expr` has
/// one truth value. Gives the least value of each, in order, unless there would be too many.
fn interval_starts(expr: &Expr, range: Range) -> Option<Vec<i64>> {
    let mut starts = match compared_constant(expr) {
        Some(constant) => vec![range.min, constant, constant.saturating_add(1)],
        None if range.count() <= MOST_VALUES_TRIED => range.values().collect(),
        None => return None,
    };
    starts.retain(|&start| range.contains(start));
    starts.sort_unstable();
    starts.dedup();
    Some(starts)
}

/// The constant, if `expr` only compares a cell with one. A cell alone stands for `cell != 0`.
fn compared_constant(expr: &Expr) -> Option<i64> {
    match expr {
        Expr::Load(_) => Some(0),
        Expr::Binary(operator, left, right, _) if operator.compares() => {
            match (&**left, &**right) {
                (Expr::Load(_), Expr::Int(constant)) => Some(*constant),
                _ => None,
            }
        }
        _ => None,
    }
}
